"""A recording's `Health` in words."""

from collections.abc import Sequence

from ..audio.audio_file import note, warn
from .health import Health


def _subject(channels: list[int], names: Sequence[str]) -> str:
    listed = ", ".join(names[each] for each in channels)
    return f"channel {listed} is" if len(channels) == 1 else f"channels {listed} are"


def advise(
    health: Health, array: str, names: Sequence[str], gains_db: str, is_mended: bool = False
) -> None:
    """Warn of each fault. Unless the recording `is_mended` already, name the option that mends it.

    `names` are the channels as the user counts them, and the list `gains_db` evens them out.
    """
    if not health.levels.any():
        warn("the recording is silent.")
    if only_clipped := [each for each in health.clipped if each not in health.left_out]:
        warn(f"{_subject(only_clipped, names)} clipped, which will blur the beam.")
    if not health.fits:
        warn(
            f"the recording does not fit {array}, so beams and directions will be wrong. "
            "The channels may be rotated or in another order, or be Ambisonics; the capsules "
            "may be cardioids; or --array may name another microphone."
        )
        return

    numbers = ",".join(names[each].split()[0] for each in health.left_out)
    remedy = (
        ", and left out." if is_mended else f", which will spoil the beam. Try --exclude {numbers}."
    )
    if len(names) - len(health.left_out) < 2:
        remedy = ", and too few others remain to tell a direction. Record the raw microphones."
    faults = {
        "dead": health.dead,
        "clipped or crackling": health.distorted,
        "at odds with the rest (inverted, noisy or swapped)": health.odd,
        "only bass, as the codec took that microphone for a subwoofer": health.bass_only,
        "copies of one signal": health.copies,
    }
    for fault, channels in faults.items():
        if channels:
            warn(f"{_subject(channels, names)} {fault}{remedy}")
    if health.uneven:
        uneven = f"{_subject(health.uneven, names)} far too quiet or too loud"
        if is_mended:
            note(f"{uneven}, so the levels are evened out, as by --gains-db {gains_db}.")
        else:
            warn(f"{uneven}, which will spoil the beam. Try --gains-db {gains_db}".rstrip() + ".")
