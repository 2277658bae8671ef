"""An ODAS configuration: the microphones' positions, and their channels on the device."""

import logging
import re

from nfbf_core.arrays.base import MAX_SENSORS
from nfbf_core.common import SPEED_OF_SOUND

from .matrix import Table, read_matrix

_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|(?:#|//)[^\n]*|/\*(?s:.*?)(?:\*/|\Z)')


def _without_comments(text: str) -> str:
    """With the same count of lines."""
    return _STRING_OR_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n") + " ", text)


def is_odas(text: str) -> bool:
    """Whether the text has one of its sections, or names another such file."""
    signs = r"\b(general\s*[:=]\s*\{|mics\s*[:=]\s*\()|^[ \t]*(@include|general[ \t]*[:=])"
    return bool(re.search(signs, _without_comments(text), re.MULTILINE))


def read_odas(text: str, names: str | None) -> tuple[Table, tuple[int, ...]]:
    """The positions, and the array's `device_channels`."""
    import libconf

    text = _without_comments(text)
    if "@include" in text:
        raise ValueError("it has an @include, which is not followed. Paste that file's text in.")
    try:
        settings = libconf.loads(text)
        positions = [each["mu"] for each in settings["general"]["mics"]]
        count, mapped = settings["raw"]["nChannels"], list(settings["mapping"]["map"])
        if count > 2 * MAX_SENSORS:
            raise ValueError(f"it claims {count} channels, but the limit is {2 * MAX_SENSORS}.")
        fits = len({*mapped}) == len(mapped) == len(positions)
        if not (fits and all(each in range(1, count + 1) for each in mapped)):
            raise ValueError(f"its map needs one of the {count} channels for each microphone.")
        speed = float(settings["general"].get("speedofsound", {}).get("mu", SPEED_OF_SOUND))
    except (libconf.ConfigParseError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"as an ODAS configuration, it lacks or garbles this: {error}") from None
    if speed != SPEED_OF_SOUND:
        logging.getLogger(__name__).warning(
            f"the ODAS file's speed of sound, {speed:g} m/s, is not used unless you give "
            f"--speed-of-sound {speed:g}."
        )
    return read_matrix(positions, names or "x_m,y_m,z_m"), (count, *(int(n) - 1 for n in mapped))
