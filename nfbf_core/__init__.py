"""Time-domain nearfield frequency-invariant beamforming for spherical microphone arrays.

An independent implementation of the method of Ma, Abhayapala and Samarasinghe. Start reading at
`nfbf_core.method`. The package `nfbf` is the toolbox around this core.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from . import _released  # from here on, `import` finds the old paths

if TYPE_CHECKING:
    from ._public import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """Load on first use. SciPy takes a second, and the command must catch Ctrl-C before that."""
    if name.isidentifier() and not name.startswith("__") and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    public = vars(import_module(f"{__name__}._public"))
    names = [each for each in public if not each.startswith("_")]
    if name == "__all__":
        return sorted([*names, *_released.MOVED_NAMES[__name__]])
    if name not in names:
        return _released.moved_names(__name__)(name)
    globals()[name] = public[name]
    return public[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__getattr__("__all__")})
