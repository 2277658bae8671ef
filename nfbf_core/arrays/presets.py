"""Arrays by name, from a file, or with enough sensors for a given order."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import lebedev_rule

from .._released import moved_names
from ..common import MAX_ORDER, FilePath, whole
from ..coordinates import spherical
from .ambisonics import Ambisonics
from .layouts import BOARDS, SPHERES
from .positions import KINDS, array_from_positions, sphere
from .sphere import Array

__getattr__ = moved_names(__name__)

PRESETS = tuple(SPHERES)
"""The spherical presets."""

OPEN_PRESETS = tuple(BOARDS)
AMBISONIC_PRESETS = tuple(f"ambix{order}" for order in range(1, 8))
ALL_PRESETS = PRESETS + OPEN_PRESETS + AMBISONIC_PRESETS

# Lebedev's rules whose weights are all positive; those of degree 13, 25 and 27 are not.
_LEBEDEV_DEGREES = (3, 5, 7, 9, 11, 15, 17, 19, 21, 23, 29, 31, 35)


def load_array(
    source: FilePath,
    *,
    kind: str | None = None,
    radius: float | None = None,
    spacing: float | None = None,
    columns: str | None = None,
) -> Any:
    """An array by its name, or from a file.

    Parameters
    ----------
    source
        One of `ALL_PRESETS`, or a file: text, XML, JSON, .npy, ODAS or SOFA.
    kind
        One of `ALL_KINDS`, in place of the array's own. A file's is as in `array_from_positions`.
    radius, spacing
        In metres, in place of the array's own. Only pairs have a spacing.
    columns
        What a file's columns hold, as in "x_mm,y_mm,z_mm".

    Returns
    -------
    An `AnyArray`, which for a sphere is an `Array`.

    Examples
    --------
    >>> import nfbf_core as nf
    >>> array = nf.load_array("em32")
    >>> array.channels, array.max_order, array.radius
    (32, 4, 0.042)
    """
    if not isinstance(columns, str | None):
        raise ValueError(f'columns must be one string, as in "x_mm,y_mm,z_mm", not {columns!r}.')
    name = source.lower() if isinstance(source, str) else ""
    if name not in PRESETS and isinstance(source, str | PathLike) and Path(source).is_file():
        name, path = Path(source).name, Path(source)
        read_measured = __getattr__("read_measured")  # the toolbox reads files, and loads only now
        if found := read_measured(path, kind=kind, radius=radius, spacing=spacing, columns=columns):
            return found
        positions, device_channels = __getattr__("read_geometry")(path, columns, radius)
    elif name not in ALL_PRESETS:
        raise ValueError(
            f"array {str(source)[:200]!r} is neither a file nor one of "
            f"{', '.join(PRESETS + OPEN_PRESETS)}, ambix1 to ambix7."
        )
    elif columns is not None:
        raise ValueError(f"columns are for a geometry file, but {source} is a preset.")
    elif name in AMBISONIC_PRESETS:
        for option, value in {"kind": kind, "radius": radius, "spacing": spacing}.items():
            if value is not None:
                raise ValueError(f"{name} is Ambisonics, which has no sensors, and so no {option}.")
        return Ambisonics(int(name[-1]), name)
    elif name in BOARDS:
        board, device_channels = BOARDS[name]
        positions = np.pad(np.array(board) / 1000, ((0, 0), (0, 1)))
    else:
        layout, own_kind, own_radius, order = SPHERES[name]
        positions, device_channels = spherical(1, *np.transpose(layout)), None
        radius = own_radius if radius is None else radius
        if not kind or kind in KINDS:
            return sphere(kind or own_kind, spacing, positions, radius, name, None, order)

    if device_channels and kind in KINDS:
        raise ValueError(f"{name} is a device's open array, and cannot be of the kind {kind}.")
    kind = kind or ("open" if device_channels else None)
    array: Any = array_from_positions(positions, kind, radius=radius, spacing=spacing, name=name)
    return replace(array, device_channels=device_channels) if device_channels else array


def uniform_array(
    order: int, radius: float = 0.08, *, kind: str = "vector", spacing: float | None = None
) -> Array:
    """The smallest Lebedev grid with positive weights that encodes `order` exactly.

    Parameters
    ----------
    order
        From 0 to 16.
    radius
        In metres.
    kind
        One of `KINDS`.
    spacing
        Of each pair of microphones, in metres.

    Returns
    -------
    An `Array`.
    """
    order = whole("order", order, 0, MAX_ORDER)
    points, weights = lebedev_rule(next(d for d in _LEBEDEV_DEGREES if d >= 2 * order))
    name = f"the uniform array of order {order}"
    return sphere(kind, spacing, points.T, radius, name, weights, order)
