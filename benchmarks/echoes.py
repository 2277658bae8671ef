"""A board that plays one human voice or two while another speaks. The tests use these too."""

import ctypes
import ctypes.util
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

import nfbf as nf
from nfbf.audio.take import Samples
from nfbf.recordings.reading import Recording
from nfbf_core.common import FloatArray

from .meetings import Room, at_table, human_voices
from .recorded import data_folder
from .scenes import FS
from .timing import Table, best_times

BOARD, REFERENCE, TALKER_DEG = nf.load_array("respeaker6"), (7, 8), 60

_LOUDSPEAKERS = np.array([[0.12, 0.02, 0.05], [-0.12, 0.02, 0.05]])  # m
_TALKER_DB = -20  # relative to the echo
_NOISE_DB = -30  # relative to the talker

CASES: dict[str, dict[str, float]] = {
    "Mono": {},
    "Stereo": {"loudspeakers": 2},
    "Stereo, 250 ms late": {"loudspeakers": 2, "delay": 0.25},
    "The volume steps by 10 dB": {"step_db": 10},
    "The loudspeaker distorts": {"overdrive": 0.3},
    "A drift of 5 ppm": {"drift_ppm": 5},
    "A drift of 200 ppm": {"drift_ppm": 200},
    "A drift of −200 ppm": {"drift_ppm": -200},
    "The reference drops 10 ms every 2 s": {"dropped": 0.01},
    "The echo is 0.8 s late": {"delay": 0.8},
    "The reference is 0.2 s late": {"delay": -0.2},
    "A DC offset": {"offset": 0.05},
}


@dataclass(frozen=True)
class Playing:
    """The board's eight channels, and what its six microphones would hear with no echo."""

    x: FloatArray
    without_echo: FloatArray

    talker: FloatArray
    """The direct sound at the centre. The talker starts after a quarter of the time."""

    def removed_db(self, y: FloatArray, part: slice) -> float:
        """How far the echo in microphone 1 is down in `y`. Harm to the talker counts as echo."""
        before, after = ((each - self.without_echo[:, 0])[part] for each in (self.x[:, 0], y))
        return float(nf.db(before.std() / after.std()))


def _faster(sound: FloatArray, ppm: float) -> FloatArray:
    """By the FFT, and so by another road than the canceller's. It is exact to 0.5 ppm."""
    size = 1_000_000
    return (
        signal.resample(np.pad(sound, (0, size - len(sound))), size - round(ppm)) if ppm else sound
    )


def playing(
    data: Path,
    seed: int,
    seconds: float = 16,
    loudspeakers: float = 1,
    delay: float = 0,
    step_db: float = 0,
    overdrive: float = 0,
    drift_ppm: float = 0,
    dropped: float = 0,
    offset: float = 0,
) -> Playing:
    """The reference holds neither the `delay`, the step in volume, the distortion nor the drift.

    It lacks `dropped` seconds of every two. All channels have the DC `offset`.
    """
    rng, frames = np.random.default_rng(seed), round(seconds * FS)
    place, voices = Room.draw(rng), [np.resize(v, frames) for v in human_voices(data, seed)]
    references = np.transpose([voices[0], voices[0] + (loudspeakers - 1) * voices[1]])
    references[frames + round(min(delay, 0) * FS) :] = 0  # a late reference could not hold its end
    times, echo = np.arange(frames) / FS, np.zeros((frames, BOARD.channels))
    for point, sound in zip(_LOUDSPEAKERS[: int(loudspeakers)], references.T, strict=False):
        sound = np.tanh(overdrive * sound / 3) if overdrive else sound
        sound = sound * np.where(times > 0.6 * seconds, 10 ** (step_db / 20), 1)
        sound = np.pad(_faster(sound, drift_ppm), (round(max(delay, 0) * FS), frames))
        echo += place.hear(BOARD, point, sound[:frames])[:frames, :-1]
    echo *= 0.03 / echo.std()

    seat = at_table(np.array(1.3), np.array(TALKER_DEG))
    near = place.hear(BOARD, seat, voices[2] * (times > seconds / 4))[:frames]
    near *= 0.03 * 10 ** (_TALKER_DB / 20) / near[:, :-1].std()
    noise = 0.03 * 10 ** ((_TALKER_DB + _NOISE_DB) / 20) * rng.standard_normal(echo.shape)
    rest = near[:, :-1] + noise
    kept = references[times % 2 < 2 - dropped]
    recorded = np.pad(0.03 * kept, ((round(max(-delay, 0) * FS), frames), (0, 0)))[:frames]
    return Playing(np.hstack([echo + rest, recorded]) + offset, rest + offset, near[:, -1])


def in_the_classroom(data: Path, seconds: int = 10) -> Playing:
    """Through the measured responses of a room with a T60 of 1.1 s, from 1.5 m away."""
    played, said = (np.resize(each, seconds * FS) for each in human_voices(data, 0)[:2])
    files = sorted((data / "measured/metu_em32").glob("*.wav"))[:12]
    measured = np.column_stack([soundfile.read(each)[0] for each in files])
    responses = signal.resample_poly(measured[9000:70000], 1, 3)
    echo = signal.fftconvolve(played[:, None], responses[:, :6], axes=0)[: len(played)]
    near = signal.fftconvolve(said[:, None], responses[:, 6:], axes=0)[: len(said)]
    echo, near = 0.03 * echo / echo.std(), 0.03 * 10 ** (_TALKER_DB / 20) * near / near.std()
    return Playing(np.column_stack([echo + near, 0.03 * played, 0.03 * played]), near, said)


def cancelled(x: FloatArray) -> FloatArray:
    """Microphone 1, after our canceller."""
    return Recording(Samples(x, FS), BOARD, reference=REFERENCE).read(0, len(x))[:, 0]


def _by_speex(x: FloatArray) -> FloatArray:
    """Microphone 1, after SpeexDSP's canceller, with frames of 16 ms and a tail of 0.5 s."""
    name = ctypes.util.find_library("speexdsp") or sys.exit("This needs libspeexdsp1.")
    speex, frame = ctypes.CDLL(name), 256
    speex.speex_echo_state_init_mc.restype = ctypes.c_void_p
    state = ctypes.c_void_p(speex.speex_echo_state_init_mc(frame, 8192, 1, 2))
    speex.speex_echo_ctl(state, 24, ctypes.byref(ctypes.c_int(FS)))  # SPEEX_ECHO_SET_SAMPLING_RATE
    whole = np.rint(32767 * x.clip(-1, 1)).astype(np.int16)
    heard, played, y = whole[:, 0].copy(), whole[:, 6:].copy(), np.zeros(len(x), np.int16)
    for at in range(0, len(x) - frame + 1, frame):
        speex.speex_echo_cancellation(state, heard[at:].ctypes, played[at:].ctypes, y[at:].ctypes)
    speex.speex_echo_state_destroy(state)
    return y / 32767


def _removed_db(scene: Playing) -> tuple[float, float]:
    """In the second half, by us and by Speex."""
    late = slice(len(scene.x) // 2, None)
    # Speex high-passes its input, so it is held against what it makes of no echo at all.
    quiet = _by_speex(np.pad(scene.without_echo, ((0, 0), (0, 2))))
    theirs = _by_speex(scene.x) - quiet + scene.without_echo[:, 0]
    return scene.removed_db(cancelled(scene.x), late), scene.removed_db(theirs, late)


def echoes() -> Table:
    """Echo removed in the last 8 s of 16, while a person talks, in dB: the worse of two rooms."""
    for case, settings in CASES.items():
        ours, theirs = np.transpose(
            [_removed_db(playing(data_folder(), s, **settings)) for s in (0, 1)]
        )
        yield {"Case": case, "nfbf": f"{ours.min():.0f}", "SpeexDSP": f"{theirs.min():.0f}"}
    by_us, by_speex = _removed_db(in_the_classroom(data_folder(), 16))
    yield {"Case": "One measured classroom", "nfbf": f"{by_us:.0f}", "SpeexDSP": f"{by_speex:.0f}"}


CALLS = (
    "double_talk_1",
    "double_talk_2",
    "double_talk_2_moving",
    "double_talk_3",
    "double_talk_3_moving",
)


def real_call(data: Path, name: str) -> tuple[FloatArray, FloatArray]:
    """The microphone and the reference, at one length."""
    files = (data / f"measured/echo/{name}_{each}.flac" for each in ("microphone", "reference"))
    heard, played = (soundfile.read(each)[0] for each in files)
    return heard, np.pad(played, (0, len(heard)))[: len(heard)]


def _as_board(heard: FloatArray, played: FloatArray) -> FloatArray:
    return np.column_stack([*[heard] * BOARD.channels, played, 0 * played])


def ours_on_one(heard: FloatArray, played: FloatArray) -> FloatArray:
    """Our canceller, for a single microphone."""
    pair, x = nf.line_array(2, 0.06), np.column_stack([heard, heard, played])
    return Recording(Samples(x, FS), pair, reference=[3]).read(0, len(x))[:, 0]


def speex_on_one(heard: FloatArray, played: FloatArray) -> FloatArray:
    """SpeexDSP's."""
    return _by_speex(_as_board(heard, played))


def removed_with_harm_db(
    data: Path, name: str, canceller: Callable[[FloatArray, FloatArray], FloatArray]
) -> float:
    """How much quieter a real call becomes, with all harm to a known talker counted as echo.

    Nobody knows the call's own talker alone. So a further voice is added, as loud as the whole
    call, and taken away again afterwards. A canceller that gains by harming the first talker
    loses at least as much on the second. With no reference, a canceller shows its own high-pass.
    """
    heard, played = real_call(data, name)
    voice = np.resize(human_voices(data, 0)[0], len(heard))
    heard, voice = heard / 4, voice * heard.std() / voice.std() / 4  # so that the sum cannot clip
    before, added = (canceller(each, 0 * played) for each in (heard, voice))
    return float(nf.db(before.std() / (canceller(heard + voice, played) - added).std()))


def real_echoes() -> Table:
    """Calls on people's own devices: by how many dB the microphone becomes quieter."""
    data, cancellers = data_folder(), {"nfbf": ours_on_one, "SpeexDSP": speex_on_one}
    warnings.simplefilter("ignore", nf.RecordingWarning)
    heard, played = real_call(data, "far_end_drifting")
    levels = {
        n: each(heard, 0 * played).std() / each(heard, played).std()
        for n, each in cancellers.items()
    }
    yield {"Call": "far_end_drifting"} | {n: f"{nf.db(each):.1f}" for n, each in levels.items()}
    for call in CALLS:
        removed = {n: removed_with_harm_db(data, call, each) for n, each in cancellers.items()}
        yield {"Call": call} | {name: f"{each:.1f}" for name, each in removed.items()}


def echo_cost() -> Table:
    """`separate` on a minute with two clocks: its time with the reference, over that without."""
    x = soundfile.read(data_folder() / "troubles/echo/two_clocks.flac")[0]
    separate = partial(nf.separate_signal, np.tile(x, (6, 1)), FS, nf.load_array("respeaker4"))
    warnings.simplefilter("ignore", nf.RecordingWarning)
    for jobs in (1, 2):
        plain = partial(separate, jobs=jobs)
        times = best_times({"plain": plain, "reference": partial(plain, reference=[6])}, 3)
        ratio = times["reference"] / times["plain"]
        yield {"Jobs": jobs, "Plain (s)": f"{times['plain']:.1f}", "Ratio": f"{ratio:.1f}"}
