"""Arrays from real SOFA files, held against responses that their fit never saw."""

import time
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.spatial import SphericalVoronoi

import nfbf as nf
from nfbf.geometry.sofa import read_responses
from nfbf_core.common import ComplexArray, FloatArray

from .meetings import human_voices
from .recorded import data_folder
from .scenes import FS
from .timing import Table

FREQUENCIES = np.array([400.0, 1000, 2000, 3000])
_FILES = "em32_iem", "ku100_150cm", "ku100_circle_50cm", "kemar"


def sofa(data: Path, name: str) -> Path:
    """One of the real files."""
    return data / "measured/sofa" / f"{name}.sofa"


def spectra_at(responses: FloatArray, rate: float, f: FloatArray) -> ComplexArray:
    """Shape (points, frequencies, channels)."""
    turns = np.exp(-2j * np.pi * np.outer(np.arange(responses.shape[2]), f) / rate)
    return np.asarray(responses @ turns, complex).swapaxes(1, 2)


class HeldOut:
    """The em32, fitted on 380 of its directions."""

    def __init__(self, data: Path) -> None:
        responses, self.points, rate = read_responses(sofa(data, "em32_iem"))
        self.unseen, seen = np.split(np.random.default_rng(0).permutation(480), [100])
        self.array = nf.array_from_responses(responses[seen], self.points[seen], rate)
        self._spectra = spectra_at(responses, rate, FREQUENCIES)
        directions = self.points / np.linalg.norm(self.points, axis=1, keepdims=True)
        self._areas = SphericalVoronoi(directions).calculate_areas() / (4 * np.pi)

    def directivity_db(self, array: nf.AnyArray, index: int, floor_db: float) -> FloatArray:
        """Of the stream towards one of the points, on the measured responses."""
        stream = nf.FittedBeam(array, self.points[index], min_wng_db=floor_db).stream(FS)
        gains = abs(np.sum(self._spectra * stream.channel_weights(FREQUENCIES), axis=2)) ** 2
        return 10 * np.log10(gains[index] / (self._areas @ gains))


def ear_errors_db(data: Path, head: nf.AnyArray, f: FloatArray, distance: float) -> FloatArray:
    """The RMS error of the level difference at `distance`, against the KU100's at 50 cm."""
    responses, points, rate = read_responses(sofa(data, "ku100_circle_50cm"))
    heard = spectra_at(responses, rate, f), head.transfer(points * distance / 0.5, f)
    true, ours = (nf.db(each[..., 0] / each[..., 1]) for each in heard)
    return np.sqrt(np.mean((ours - true) ** 2, axis=0))


def through_a_head(data: Path, name: str, azimuths: list[int], seed: int) -> FloatArray:
    """Human voices at once, by the measured responses nearest to these azimuths, with noise."""
    responses, points, rate = read_responses(sofa(data, name))
    x = np.zeros((6 * FS, 2))
    for azimuth, voice in zip(azimuths, human_voices(data, seed), strict=False):
        nearest = np.argmax(points @ nf.spherical(1, 90, azimuth))
        ears = signal.resample_poly(
            np.pad(responses[nearest].T, ((64, 64), (0, 0))), FS, round(rate)
        )
        x += signal.fftconvolve(np.resize(voice, len(x))[:, None], ears, axes=0)[: len(x)]
    return 0.03 * (x / x.std() + 0.03 * np.random.default_rng(seed).standard_normal(x.shape))


def lateral_deg(point: FloatArray) -> float:
    """From the plane between the ears, towards the left."""
    return float(np.degrees(np.arcsin(point[1] / np.linalg.norm(point))))


def measured_files() -> Table:
    """What each array says of itself."""
    for name in _FILES:
        array = nf.load_array(sofa(data_folder(), name))
        errors = np.interp([1000, 4000, 8000], array.frequencies, array.error_db)
        yield {
            "File": name,
            "Order": array.fit_order,
            "Radius (cm)": f"{100 * array.outer_radius:.1f}",
            "Error at 1, 4, 8 kHz (dB)": ", ".join(f"{each:.0f}" for each in errors),
            "True up to (kHz)": f"{array.true_up_to / 1000:.1f}",
        }


def measured_beams() -> Table:
    """The directivity index on the real em32, in dB: the median of ten unseen directions."""
    held = HeldOut(data_folder())
    for floor_db in (0, -10, -20):
        for name, array in {
            "the model": nf.load_array("em32"),
            "the measurement": held.array,
        }.items():
            indices = [held.directivity_db(array, each, floor_db) for each in held.unseen[:10]]
            medians = zip(FREQUENCIES, np.median(indices, axis=0), strict=True)
            row = {f"{f:g} Hz": f"{index:.1f}" for f, index in medians}
            yield {"Floor (dB)": floor_db, "Designed from": name, **row}


def measured_ranges() -> Table:
    """The RMS error of the KU100's level difference at 50 cm, in dB."""
    head, f = nf.load_array(sofa(data_folder(), "ku100_150cm")), np.array([200, 500, 1000, 2000.0])
    for name, distance in {"As measured at 1.5 m": 1.5, "Carried to 50 cm": 0.5}.items():
        errors = zip(f, ear_errors_db(data_folder(), head, f, distance), strict=True)
        yield {"The array": name, **{f"{hertz:g} Hz": f"{error:.1f}" for hertz, error in errors}}


def heads() -> Table:
    """Human voices through a head, from twelve azimuths all around."""
    for name in ("ku100_150cm", "kemar"):
        head, errors, parted = nf.load_array(sofa(data_folder(), name)), [], 0
        for seed, azimuth in enumerate(range(0, 360, 30)):
            found = nf.locate_signal(through_a_head(data_folder(), name, [azimuth], seed), FS, head)
            true = lateral_deg(nf.spherical(1, 90, azimuth))
            errors.append(abs(lateral_deg(found[0].position) - true))
        for seed, azimuth in enumerate(range(-90, 31, 30)):
            x = through_a_head(data_folder(), name, [azimuth, azimuth + 60], seed)
            parted += len(nf.separate_signal(x, FS, head)) == 2
        yield {
            "Head": name,
            "Lateral error, median and most (°)": f"{np.median(errors):.0f}, {max(errors):.0f}",
            "Pairs 60° apart with two sources": f"{parted} of 5",
        }


def measured_cost() -> Table:
    """The time to load the em32, and to design a stream at 48 kHz."""
    for source in ("em32", sofa(data_folder(), "em32_iem")):
        start = time.perf_counter()
        array = nf.load_array(source)
        loaded = time.perf_counter()
        nf.FittedBeam(array, [1, 0, 0], min_wng_db=-10).stream(48000)
        seconds = f"{loaded - start:.1f}", f"{time.perf_counter() - loaded:.1f}"
        yield {"Array": array.name, "Load (s)": seconds[0], "Design (s)": seconds[1]}
