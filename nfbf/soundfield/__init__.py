"""The whole field at once: many beams in one pass, a map of power, and Ambisonics."""

from .bank import BankStream, BeamBank
from .encoder import Encoder
from .power import power_map

__all__ = ["BankStream", "BeamBank", "Encoder", "power_map"]
