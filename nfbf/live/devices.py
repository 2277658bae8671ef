"""The sound cards, through PortAudio."""

from collections.abc import Sequence
from typing import Any

from nfbf_core.arrays import AnyArray

from ..recordings.channels import pick_channels

Device = dict[str, Any]


def portaudio() -> Any:
    """The sounddevice module, or an error that says what is missing."""
    try:
        import sounddevice
    except ImportError:
        raise OSError('this needs sounddevice. In a clone: pip install ".[live]".') from None
    except OSError:
        raise OSError(
            "the PortAudio library is missing. On Debian: apt install libportaudio2."
        ) from None
    return sounddevice


def listing() -> str:
    """A line for each device."""
    return str(portaudio().query_devices()) or "There are no sound devices."


def find_device(wanted: str | None, kind: str) -> Device:
    """The "input" or "output" with this number or part of a name, or else the system's default."""
    sd = portaudio()
    try:
        return sd.query_devices(int(wanted) if wanted and wanted.isdecimal() else wanted, kind)
    except (sd.PortAudioError, ValueError, OverflowError):
        what = f"no {kind} device" + ("" if wanted is None else f" that {wanted!r} singles out")
        raise OSError(f"there is {what}. See nfbf live --list-devices.") from None


def device_channels(device: Device, array: AnyArray, chosen: Sequence[int] | None) -> list[int]:
    """The device's channel, from 0, for each of the array's. A larger one gives its first."""
    count = device["max_input_channels"]
    if chosen is None and count > array.channels and count not in (array.device_channels or ())[:1]:
        count = array.channels
    return pick_channels(f"the input {device['name']!r}", count, array, chosen)
