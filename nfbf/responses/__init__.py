"""An array from its measured responses. Its size comes from those too. This knows no files.

`calibration` takes the loudspeaker out, `fitting` expands what is left in spherical harmonics, and
`array` carries that to any range by the paper's radial ratio.
"""

from .array import MeasuredArray
from .building import array_from_responses

__all__ = ["MeasuredArray", "array_from_responses"]
