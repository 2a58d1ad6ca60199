"""From samples to grids: a row for each symbol, a column for each subcarrier."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import fast_size, transform
from ...dsp.lines import phasors
from ...dsp.resampling import Mixer, Resampler, Tuner, through
from ...dsp.spectra import frames
from .timing import Burst, find_bursts

# The transform is this many times as wide as the subcarriers, which leaves room for the filter.
TRANSFORM_MARGIN = 1.25
# Beyond this many input samples to one of the transform, a cheaper filter goes first.
LARGEST_STEP = 8


@dataclass(frozen=True)
class Layout:
    """How a signal is cut into cells. Times are in samples, frequencies in cycles a sample."""

    useful: float
    period: float
    carrier: float  # the frequency of subcarrier 0
    reach: int  # subcarriers to each side of it
    coherence: float  # of a prefix with its original
    backoff: float  # the transform's window starts this part of the prefix early
    turn: float = 0.0  # cycles by which all subcarriers turn from symbol to symbol

    @property
    def size(self) -> int:
        return fast_size(math.ceil(TRANSFORM_MARGIN * (2 * self.reach + 2)))

    @property
    def step(self) -> float:
        """Samples to one of the transform."""
        return self.useful / self.size


class FrontEnd:
    """Brings the carrier to zero, and the useful time to `size` samples."""

    def __init__(self, layout: Layout) -> None:
        edge = (layout.reach + 1) / layout.useful
        first = max(int(layout.step / 3), 1) if layout.step > LARGEST_STEP else 1
        self._tuner = Tuner(layout.carrier, 2 * edge, first) if first > 1 else None
        self._mixer = Mixer(-layout.carrier)
        # Two digits, so that one transmitter's bursts share the filter.
        passband = min(float(f"{edge * first:.2g}"), 0.43)
        self._resampler = Resampler.lowpass(
            layout.step / first, passband, min(1.5 * passband, 1 - passband)
        )

    def process(self, chunk: Samples, is_last: bool) -> Samples:
        tuned = through(self._tuner, chunk, is_last) if self._tuner else self._mixer.process(chunk)
        return through(self._resampler, tuned, is_last)


@dataclass(frozen=True)
class Grid:
    cells: Samples  # subcarrier 0 is the middle column
    is_present: Integers  # for each symbol
    ends: Floats  # of each symbol, in samples of the front end

    def __len__(self) -> int:
        return len(self.cells)


def grids(samples: Samples, layout: Layout, inertia: float) -> list[Grid]:
    """One for each burst in a front end's output; see `find_bursts` for `inertia`."""
    size, period = layout.size, layout.period / layout.step
    if len(samples) < max(period, size + 1):
        return []
    density = 2 * layout.reach / size
    prefixes = _kernels.PrefixSums(samples[:-size], samples[size:], period - size, density)
    bursts = find_bursts(prefixes, period, layout.coherence, inertia)
    found = (_grid(samples, layout, burst) for burst in bursts)
    return [grid for grid in found if grid.is_present.any()]


def _grid(samples: Samples, layout: Layout, burst: Burst) -> Grid:
    size, prefix = layout.size, burst.period - layout.size
    starts = burst.positions + (prefix + 1) / 2
    windows = np.rint(starts - layout.backoff * prefix).astype(int)
    numbers = np.flatnonzero((windows >= 0) & (windows + size <= len(samples)))
    starts, windows = starts[numbers], windows[numbers]
    # The burst's own carrier offset, in subcarrier spacings.
    offset = np.angle(burst.correlation) / (2 * np.pi)
    # With it, the lowest subcarrier is moved to the first bin.
    rows = frames(samples, size, 1)[windows]
    rows *= phasors(np.arange(size) * ((layout.reach - offset) / size))
    ramps = np.array([-offset * windows / size - layout.turn * numbers, (starts - windows) / size])
    cells = transform(rows, size, size**-0.5)[:, : 2 * layout.reach + 1]
    cells = _kernels.turn_rows(cells, ramps, 1) if len(cells) else cells
    return Grid(cells, burst.is_present[numbers], starts + size)
