"""The verdict on a recording's channels."""

from dataclasses import dataclass, field

from nfbf_core.common import FloatArray


@dataclass(frozen=True, eq=False)
class Health:
    """Channels are the array's, counted from 0."""

    levels: FloatArray
    """Each channel's RMS about its mean, before any gain."""

    corrections: FloatArray
    """The factors that even out the channels. All are 1 unless some are `uneven`."""

    uneven: list[int] = field(default_factory=list)
    """Far too quiet or too loud, but otherwise sound."""

    dead: list[int] = field(default_factory=list)

    odd: list[int] = field(default_factory=list)
    """At odds with the rest: inverted, noisy or swapped."""

    clipped: list[int] = field(default_factory=list)

    distorted: list[int] = field(default_factory=list)
    """They crackle, or clip often while most others do not."""

    copies: list[int] = field(default_factory=list)

    fits: bool = True
    """False if the whole recording does not fit the array, and not just a few channels."""

    @property
    def left_out(self) -> list[int]:
        """The channels that do more harm than good."""
        return sorted({*self.dead, *self.odd, *self.distorted, *self.copies}) if self.fits else []
