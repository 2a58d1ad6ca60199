"""The waveform: a sweep of 2**SF chips crosses the band once, from where its shift puts it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.lines import phasors

SPREADING_FACTORS = range(5, 13)


def sweep_cycles(time: Floats, shift: Floats | float, chips: float) -> Floats:
    """The phase of a rising sweep, `time` chips after its start."""
    return time * (time / (2 * chips) + shift / chips - 0.5) - np.maximum(time - chips + shift, 0)


@lru_cache(maxsize=16)
def base_sweep(chips: int) -> Samples:
    """The rising sweep without a shift, one sample a chip."""
    return phasors(sweep_cycles(np.arange(chips), 0, chips) % 1)


@dataclass(frozen=True)
class Sweeps:
    """Those found in some samples, with a value for each. One may be cut short by the next."""

    starts: Floats  # samples
    shifts: Integers
    signs: Integers  # 1 if rising, -1 if falling
    carriers: Floats  # cycles a sample
    duration: float  # samples
    chips: float

    def __len__(self) -> int:
        return len(self.starts)

    def drawn(self, times: Floats) -> tuple[Samples, Integers, Floats, Floats]:
        """The waveform; each time's sweep; and from 0 to 1, its place in the band and the sweep."""
        number = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        since = times - self.starts[number]
        time, shifts = since * (self.chips / self.duration), self.shifts[number]
        cycles = self.signs[number] * sweep_cycles(time, shifts, self.chips)
        cycles += self.carriers[number] * since
        place = self.signs[number] * (time + shifts) / self.chips
        is_inside = (since >= 0) & (since < self.duration)
        waveform = phasors(cycles - np.floor(cycles)) * is_inside
        return waveform, number, place - np.floor(place), time / self.chips
