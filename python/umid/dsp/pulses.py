"""Pulse shapes. Time is in symbols from the pulse's centre, frequency in symbol rates."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats
from .statistics import clipped

RRC, RECTANGULAR = "rrc", "rectangular"


@dataclass(frozen=True)
class Pulse:
    """A pulse of unit energy: root raised cosine, or rectangular when it has no roll-off."""

    rolloff: float | None = None

    @property
    def name(self) -> str:
        return RECTANGULAR if self.rolloff is None else RRC

    @property
    def reach(self) -> int:
        """Symbols to each side beyond which the pulse is negligible even to qam256."""
        return 1 if self.rolloff is None else math.ceil(min(2.5 + 1.5 / self.rolloff, 32))

    @property
    def bandwidth(self) -> float:
        """Both sides; for a rectangle, its main lobe."""
        return 2.0 if self.rolloff is None else 1 + self.rolloff

    def shape(self, time: Floats, sample_period: float = 1e-9) -> Floats:
        """The pulse; a rectangle's edge takes one sample period, as an integrator sees it."""
        if self.rolloff is None:
            return clipped((0.5 - abs(time)) / sample_period + 0.5, 0, 1)
        # The inverse transform of its spectrum, written in sincs so that it has no 0/0.
        flat, skirt = 1 - self.rolloff, self.rolloff * time
        return flat * np.sinc(flat * time) + self.rolloff * (
            np.sinc(skirt + 0.25) * np.cos(np.pi * (time + 0.25))
            + np.sinc(skirt - 0.25) * np.cos(np.pi * (time - 0.25))
        )


def phase_ramp(time: Floats, bt: float | None) -> Floats:
    """How much of a tone's phase advance has happened, from 0 to 1, with Gaussian shaping `bt`."""
    if bt is None:
        return clipped(time + 0.5, 0, 1)
    deviation = gaussian_width(bt)
    grid, rounding = _rounded_corner()

    def corner(at: Floats) -> Floats:
        return np.maximum(at, 0) + deviation * np.interp(at / deviation, grid, rounding)

    return corner(time + 0.5) - corner(time - 0.5)


@cache
def _rounded_corner() -> tuple[Floats, Floats]:
    """What a unit Gaussian filter adds to the corner of max(t, 0)."""
    grid = np.linspace(-6, 6, 481)
    below = np.array([(1 + math.erf(u / math.sqrt(2))) / 2 for u in grid])
    return grid, grid * below + np.exp(-(grid**2) / 2) / math.sqrt(2 * np.pi) - np.maximum(grid, 0)


def gaussian_width(bt: float) -> float:
    """Standard deviation, in symbols, of the Gaussian filter with this bandwidth-time product."""
    return math.sqrt(math.log(2)) / (2 * math.pi * bt)
