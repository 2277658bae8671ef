"""Arrays: where the sensors are, what they measure, and how a field reaches them."""

from .base import AnyArray as AnyArray
from .base import ModalArray as ModalArray
from .base import require_array as require_array
from .positions import ALL_KINDS as ALL_KINDS
from .positions import KINDS as KINDS
from .positions import array_from_positions as array_from_positions
from .presets import ALL_PRESETS as ALL_PRESETS
from .presets import AMBISONIC_PRESETS as AMBISONIC_PRESETS
from .presets import OPEN_PRESETS as OPEN_PRESETS
from .presets import PRESETS as PRESETS
from .presets import load_array as load_array
from .presets import uniform_array as uniform_array
from .sphere import Array as Array
