"""An array from a SOFA file (AES69). Its `ReceiverPosition` is often wrong, and is not used.

sofar would replace only the calls of h5py, since it leaves units, views and emitters to its caller.
"""

import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from nfbf_core.common import SPEED_OF_SOUND, FilePath, FloatArray
from nfbf_core.coordinates import spherical

from ..responses import MeasuredArray, array_from_responses
from .columns import Column, read_heading

MOST_VALUES = 100_000_000  # in one variable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_LONGEST_DELAY = 0.05  # s between two responses
_ACROSS = 0.002  # s, more than sound takes from a device's centre to any microphone
_log = logging.getLogger(__name__)


def _text(holder: Any, name: str) -> str:
    """An attribute, in lower case. Some files have Latin-1, where the standard asks for UTF-8."""
    value = holder.attrs.get(name, "")
    if isinstance(value, np.ndarray) and value.size == 1:  # netCDF's type NC_STRING
        value = value.item()
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip().lower()


class _Sofa:
    """The variables of an open file."""

    def __init__(self, file: Any) -> None:
        self.file = file

    def variable(self, name: str) -> Any:
        """None if it is absent. One that is stored in another file is refused."""
        import h5py

        link = self.file.get(name, getlink=True)
        if link is None:
            return None
        found = self.file[name] if isinstance(link, h5py.HardLink) else None
        if not isinstance(found, h5py.Dataset) or found.external or found.is_virtual:
            raise ValueError(f"its {name} is a link to other data, which is not followed.")
        if (found.size or 0) > MOST_VALUES:
            raise ValueError(f"its {name} has {found.size} values; the limit is {MOST_VALUES}.")
        return found

    def values(self, name: str, default: object = None) -> FloatArray:
        found = self.variable(name)
        if found is None or not found.size:
            if default is None:
                raise ValueError(f"it has no {name}.")
            return np.array(default, float)
        values = np.asarray(found.astype("f4" if found.ndim > 2 else "f8")[()])
        if not np.isfinite(values).all():
            raise ValueError(f"its {name} holds NaN or infinity.")
        return values

    def points(self, name: str, default: object = None, described_by: str = "") -> FloatArray:
        """Rows of x, y, z in metres. `ListenerUp` is described by `ListenerView`.

        A variable of shape (emitters, 3, measurements) gives all of one emitter's rows first.
        """
        values = self.values(name, default)
        values = (np.moveaxis(values, 1, 2) if values.ndim == 3 else values).reshape(-1, 3)
        if (found := self.variable(name)) is None:
            return values
        if "Type" not in found.attrs and described_by and self.variable(described_by):
            if (values == [0, 0, 1]).all():  # the default, which writers leave as it is
                return values
            found = self.variable(described_by)
        if "harmonics" in _text(found, "Type"):
            raise ValueError(
                f"its {name} is of the type spherical harmonics, but nfbf needs a response for "
                "each direction. Evaluate the harmonics on a grid first."
            )
        words = re.findall(r"[a-z]+", _text(found, "Units"))
        units = [read_heading(word).unit for word in words]
        if not all(units) or "unsupported" in units:
            raise ValueError(f"its {name} is in {_text(found, 'Units')}, which nfbf does not read.")
        length, angle = (
            next((scales[unit] for unit in units if unit in scales), 1)
            for scales in (Column("x", "").scales, Column("azimuth", "").scales)
        )
        if _text(found, "Type") != "spherical" and not {"deg", "rad"} & set(units):
            return values * length
        azimuth, elevation = angle * values.T[:2]
        if elevation.min() >= 0 and 90.5 < elevation.max() < 180.5:
            _log.info(f"the elevations of {name} pass 90°, so they are taken for colatitudes.")
            elevation = 90 - elevation
        directions = spherical(1, 90, azimuth) * np.cos(np.radians(elevation))[:, None]
        directions[:, 2] = np.sin(np.radians(elevation))
        return length * values[:, 2:] * directions


def _axes(sofa: _Sofa, owner: str) -> FloatArray:
    """The listener's or the source's own x, y and z, for each measurement: (measurements, 3, 3)."""
    view = sofa.points(f"{owner}View", [1, 0, 0])
    left = np.cross(sofa.points(f"{owner}Up", [0, 0, 1], f"{owner}View"), view)
    if not np.linalg.norm(left, axis=1).all():
        raise ValueError(f"its {owner}View and {owner}Up give no orientation.")
    axes = np.stack(np.broadcast_arrays(view, left, np.cross(view, left)), axis=1)
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def _emitters(sofa: _Sofa, measurements: int, count: int) -> FloatArray:
    """Where each emitter is in the listener's frame, shape (measurements, `count`, 3).

    The file gives them in their source's frame. All may move from measurement to measurement.
    """
    own, stored = sofa.points("EmitterPosition", [0, 0, 0]), sofa.variable("EmitterPosition")
    moves = stored is not None and stored.ndim == 3
    own = own.reshape(-1, stored.shape[2] if moves else 1, 3).swapaxes(0, 1)
    if count == 1:  # one response stands for all the drivers of a loudspeaker
        own = own.mean(axis=1, keepdims=True)
    sources, listener = sofa.points("SourcePosition"), sofa.points("ListenerPosition", [0, 0, 0])
    listener_axes = _axes(sofa, "Listener")
    source_axes = _axes(sofa, "Source") if own.any() else np.eye(3)[None]
    rows = {len(each) for each in (own, sources, listener, listener_axes, source_axes)}
    if not rows <= {1, measurements} or own.shape[1] not in (1, count):
        raise ValueError(f"the shape of its positions does not fit {measurements} measurements.")
    in_room = (sources - listener)[:, None] + own @ source_axes
    return np.broadcast_to(in_room @ listener_axes.swapaxes(1, 2), (measurements, count, 3))


def _flight_times(spectra: np.ndarray, f: FloatArray, ranges: FloatArray) -> FloatArray:
    """The delay that best explains each response's phases, shape (points, receivers)."""
    phases, step = spectra / (abs(spectra) + 1e-30), 0.25 / f[-1]
    travel = (ranges - ranges.min()) / SPEED_OF_SOUND

    def matches(point: int, lags: FloatArray) -> FloatArray:
        return abs(phases[point] @ np.exp(2j * np.pi * np.outer(f, travel[point] + lags)))

    latencies = np.arange(-_ACROSS, min(_LONGEST_DELAY, 1 / np.diff(f).min()) - _ACROSS, step)
    some = np.linspace(0, len(spectra) - 1, 12).astype(int)
    shared = np.sum([matches(point, latencies).sum(axis=0) for point in some], axis=0)
    lags = latencies[shared.argmax()] + np.arange(-_ACROSS, _ACROSS, step)
    return travel[:, None] + lags[[matches(p, lags).argmax(axis=1) for p in range(len(spectra))]]


def _from_spectra(
    spectra: np.ndarray, f: FloatArray, ranges: FloatArray
) -> tuple[FloatArray, float]:
    """Impulse responses and their rate. Uneven frequencies are interpolated in level and phase.

    The time of flight can turn the phase many times between two, so it is taken out for that.
    """
    if f.size != spectra.shape[-1] or f.size < 8 or (np.diff(f) <= 0).any() or f[-1] > 384000:
        raise ValueError("its frequencies N must rise, and be one for each value.")
    step = max(np.diff(f).min(), 10)
    even = step * np.arange(round(f[-1] / step) + 1)
    if len(spectra) * spectra.shape[1] * even.size > MOST_VALUES / 2:
        raise ValueError(f"as impulse responses, it would have more than {MOST_VALUES} values.")
    is_coarse = np.diff(f).max() > 1.01 * step
    flights = _flight_times(spectra, f, ranges) if is_coarse else np.zeros(spectra.shape[:2])
    responses = np.empty((*spectra.shape[:2], 2 * even.size - 2), np.float32)
    for index in np.ndindex(spectra.shape[:2]):
        turn = 2 * np.pi * flights[index]
        phase = np.interp(even, f, np.unwrap(np.angle(spectra[index]) + turn * f)) - turn * even
        responses[index] = fft.irfft(np.interp(even, f, abs(spectra[index])) * np.exp(1j * phase))
    return responses, 2 * even[-1]


def _delayed(responses: FloatArray, delays: FloatArray, rate: float) -> FloatArray:
    """`delays` are in samples, for each receiver or for each response, and need not be whole."""
    delays = np.broadcast_to(delays - delays.min(), responses.shape[:2])
    if not delays.any():
        return responses
    if delays.max() > _LONGEST_DELAY * rate:
        raise ValueError(
            f"its Data.Delay varies by {delays.max() / rate:.2g} s, as no array's does."
        )
    size = fft.next_fast_len(responses.shape[2] + int(delays.max()) + 32, real=True)
    turns = -2j * np.pi * fft.rfftfreq(size)
    shifted = (
        fft.rfft(h, size) * np.exp(np.outer(d, turns))
        for h, d in zip(responses, delays, strict=True)
    )
    return np.array([fft.irfft(each, size).astype(np.float32) for each in shifted])


def _read(sofa: _Sofa) -> tuple[FloatArray, FloatArray, float]:
    convention, kind = _text(sofa.file, "SOFAConventions"), _text(sofa.file, "DataType")
    if _text(sofa.file, "Conventions") != "sofa":
        raise ValueError("it is an HDF5 file, but not SOFA.")
    if re.search("room|[bds]rir", convention):
        raise ValueError(f"it holds a room's responses ({convention}), and not the array's own.")
    if kind not in ("fir", "fir-e", "fire", "tf", "tf-e"):
        raise ValueError(f"its DataType is {kind!r}, but must be FIR or TF.")
    is_spectra = kind.startswith("tf")
    data = (
        sofa.values("Data.Real") + 1j * sofa.values("Data.Imag")
        if is_spectra
        else sofa.values("Data.IR")
    )
    delays = sofa.values("Data.Delay", [[0]])
    if data.ndim not in (3, 4):
        raise ValueError(f"its data have shape {data.shape}, not (measurements, receivers, N).")
    measurements = len(data)
    if data.ndim == 4:  # each emitter is a source; the older FIRE has them before the taps
        data = np.moveaxis(data, 2 if kind == "fire" else 3, 1)
        delays = np.broadcast_to(np.moveaxis(np.atleast_3d(delays), 2, 1), data.shape[:3])
        data, delays = data.reshape(-1, *data.shape[2:]), delays.reshape(-1, data.shape[2])
    points = _emitters(sofa, measurements, len(data) // measurements).reshape(-1, 3)
    if is_spectra:
        ranges = np.linalg.norm(points, axis=1)
        responses, rate = _from_spectra(data, sofa.values("N").ravel(), ranges)
    else:
        rate = float(sofa.values("Data.SamplingRate").flat[0])
        responses = _delayed(data, delays, rate)
    return responses, points, rate


def read_responses(path: FilePath) -> tuple[FloatArray, FloatArray, float]:
    """A file's impulse responses, their points and their rate, for `array_from_responses`."""
    try:
        import h5py
    except ImportError:
        raise ValueError(f'{path} is a SOFA file, which needs: pip install "nfbf[sofa]"') from None
    try:
        with h5py.File(path, "r") as file:
            return _read(_Sofa(file))
    except (OSError, KeyError, TypeError, RuntimeError) as error:
        cause = (
            "it is cut short" if "truncated" in str(error) else "it is missing, damaged or no HDF5"
        )
        raise ValueError(f"cannot read {path} as SOFA: {cause}.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_measured(path: Path, **options: object) -> MeasuredArray | None:
    """None unless it is an HDF5 file, or named as SOFA. No option of a geometry applies to one."""
    try:
        with path.open("rb") as raw:
            if raw.read(8) != _HDF5 and path.suffix.lower() != ".sofa":
                return None
    except OSError:
        return None  # the reader of geometry names the cause
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"{path} is a measurement, so it takes no {given[0]}.")
    measurement = read_responses(path)
    try:
        return array_from_responses(*measurement, name=path.name)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
