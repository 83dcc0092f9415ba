"""The choices within wave propagation."""

from dataclasses import dataclass

# A limiter's position is its number in Clawpack, up to "mc".
LIMITERS = ("none", "minmod", "superbee", "vanleer", "mc", "mp5")
COUPLINGS = ("higher", "paper")


@dataclass(frozen=True)
class Scheme:
    """The settings of the transport step, most of them as in PyClaw."""

    limiter: str = "mc"
    order: int = 2
    transverse: int = 2  # as PyClaw's transverse_waves, for the unsplit step
    split: bool = False  # one axis after another; always so in 1D and 3D
    coupling: str = "higher"  # whose waves correct a face between two orders
    is_binding: bool = False  # whether the user has ruled out steppers that sweep in their own way
