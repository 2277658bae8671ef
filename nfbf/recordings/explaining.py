"""Words for what `sources.causes` finds in a recording."""

import numpy as np

from nfbf_core.common import FloatArray

from ..sources import causes
from .reading import Recording

_TRIED = 40  # excerpts, spread over the recording
_KEPT = 6  # the loudest of those
_SHORT = 0.5  # s
_FAR_TOO_LONG = 20  # times the possible delay; no slip in a geometry file explains more


def loud_excerpts(recording: Recording) -> list[FloatArray]:
    """A few seconds from all over the recording, each scaled to a peak of 1. None is silent."""
    size = min(round(causes.EXCERPT * recording.rate), recording.frames)
    count = min(recording.frames // size, _TRIED)
    starts = np.linspace(0, recording.frames - size, count).astype(int).tolist()
    levels = [np.diff(recording.read(at, size)[:, 0].astype(float), prepend=0)[1:] for at in starts]
    loudest = np.argsort([-each @ each for each in levels], kind="stable")[:_KEPT]
    excerpts = (recording.read(starts[index], size).astype(float) for index in loudest)
    return [x / abs(x).max() for x in excerpts if np.ptp(x, axis=0).any()]


def fault(recording: Recording, excerpts: list[FloatArray], speed_of_sound: float) -> str | None:
    """What makes directions untrustworthy, as a warning, if anything does."""
    array, rate = recording.array, recording.rate
    if recording.is_rotated or not excerpts or len(excerpts[0]) < _SHORT * rate:
        return None
    if lag := causes.impossible_lag(excerpts, rate, array, speed_of_sound):
        numbers = ",".join(str(recording.numbers[each]) for each in lag.channels)
        which = f"channel {numbers} runs" if len(lag.channels) == 1 else f"channels {numbers} run"
        measured = f"{which} up to {1000 * lag.seconds:.1f} ms apart from the rest"
        measured += f", but sound crosses {array.name} in {1000 * lag.possible:.2f} ms"
        advice = "The channels seem not to be in sync: record them with one device, or align them."
        if len(lag.channels) < array.channels / 2:
            advice += f" Or try --exclude {numbers}."
        if lag.seconds < _FAR_TOO_LONG * lag.possible:
            advice += " Or the geometry is wrong: check --array, and its units."
        return f"{measured}. {advice}"
    if recording.fits and causes.fits_no_place(excerpts, rate, array, speed_of_sound):
        return (
            f"there is a clear source, but it fits no direction on {array.name}. The channels may "
            "be in the wrong order: try --channels. Or the geometry is wrong: check --array."
        )
    return None


def why_nothing(recording: Recording, excerpts: list[FloatArray]) -> str:
    """Why a recording with no `fault` shows no source."""
    if not recording.levels.any():
        return "The recording is silent. Check the microphone, and --channels."
    if not recording.fits:
        return "It does not fit the array. Check --array, and the order of --channels."
    if not excerpts or recording.frames < _SHORT * recording.rate:
        return "The sound is too short to tell."
    if (hertz := causes.steady_tone(excerpts, recording.rate)) is not None:
        return (
            f"The sound is a steady tone near {hertz:.0f} Hz. A room's echoes give a tone a false "
            "direction, so record speech or claps from its place, or aim with enhance --focus."
        )
    if recording.array.outer_radius and causes.share_nothing(excerpts, recording.rate):
        return (
            "The channels have nothing in common, as if they held only their own noise. Check "
            "the recording's level, and that --channels names the microphones."
        )
    return (
        "The sound seems diffuse, like a room's noise or a distant crowd. If there is a talker, "
        "record from nearer, or aim by hand with enhance --focus."
    )
