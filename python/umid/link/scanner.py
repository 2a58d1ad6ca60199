"""Finds the frequency: which channel the sender is on, and where each burst begins and ends."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Floats, Integers, Samples
from ..dsp.resampling import Mixer, Resampler
from ..dsp.spectra import spectrogram
from .plan import GUARD_CYCLES, SYMBOLS_PER_CYCLE, Band

# Power is measured in cells this long, and averaged over so many to each side as fit in a guard.
CELL_CYCLES = 32
REACH_CELLS = (GUARD_CYCLES // CELL_CYCLES - 3) // 2
# So a burst has surely begun this long after it is seen to.
BLUR_CYCLES = (REACH_CELLS + 1) * CELL_CYCLES
# A channel is on at this many times its least power, which its guards keep down at the noise.
# A steady signal of some other kind has no guards, and so is never on.
ON_RATIO = 2.2
# However low that least power is, a guard shows as a dip to this part of the power around it.
DIP_RATIO, AROUND_CELLS = 1 / 8, 12
# No burst is shorter, nor longer than this many of the longest dwell.
FEWEST_CELLS, MOST_DWELLS = 16, 1.1
MOST_STEP_SAMPLES, FEWEST_STEP_CELLS = 1 << 21, 64
# In channel spacings: what is kept to each side of the centre, and the least rate of that.
KEPT, OVERSAMPLING = 0.75, 2.5
OFF = -1


@dataclass(frozen=True)
class Burst:
    """One channel while it was on, brought to zero frequency."""

    samples: Samples
    sample_rate: float  # Hz, of `samples`
    carrier: float  # Hz, of the channel
    start: int  # in samples of the input
    step: int  # samples of the input to each of `samples`


class _Capture:
    """A burst that has not ended yet."""

    def __init__(self, band: Band, channel: int, carrier: float, start: int) -> None:
        self.channel, self.cells = channel, 0
        self._band, self._carrier, self._start = band, carrier, start
        self._mixer = Mixer(-carrier / band.sample_rate)
        edge = KEPT * band.spacing / band.sample_rate
        self._step = max(int(band.sample_rate / band.spacing / OVERSAMPLING), 1)
        self._filter = (
            Resampler.lowpass(self._step, edge, 1 / self._step - edge) if self._step > 1 else None
        )
        self._parts: list[Samples] = []

    def add(self, cells: Samples) -> None:
        self.cells += len(cells)
        mixed = self._mixer.process(cells.ravel())
        self._parts.append(self._filter.process(mixed) if self._filter else mixed)

    def burst(self) -> Burst:
        samples = np.concatenate(self._parts + ([self._filter.flush()] if self._filter else []))
        return Burst(
            samples, self._band.sample_rate / self._step, self._carrier, self._start, self._step
        )


class Scanner:
    """Follows the channel that stands highest above its own floor. Chunk sizes do not matter."""

    def __init__(self, band: Band) -> None:
        self._band, self._carriers = band, band.carriers()
        self._cell = fft.next_fast_len(math.ceil(CELL_CYCLES * band.sample_rate / band.spacing))
        centres = np.round(np.array(self._carriers) / band.sample_rate * self._cell).astype(int)
        half = int(SYMBOLS_PER_CYCLE * CELL_CYCLES / 2)
        self._bins = (centres[:, None] + np.arange(-half, half + 1)) % self._cell
        self._longest = math.ceil(MOST_DWELLS * band.longest_dwell * band.sample_rate / self._cell)
        step = max(min(self._longest, MOST_STEP_SAMPLES // self._cell), FEWEST_STEP_CELLS)
        self._minima: deque[Floats] = deque(maxlen=math.ceil(self._longest / step) + 1)
        self._buffer = np.empty((step + 2 * AROUND_CELLS) * self._cell, np.complex64)
        self._filled = self._origin = self._decided = 0
        self._capture: _Capture | None = None

    def process(self, chunk: Samples) -> list[Burst]:
        bursts = []
        while len(chunk):
            taken, chunk = np.split(chunk, [len(self._buffer) - self._filled])
            self._buffer[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            if self._filled == len(self._buffer):
                bursts += self._step(undecided=AROUND_CELLS)
        return bursts

    def flush(self) -> list[Burst]:
        """The scanner may then be fed again."""
        end = self._origin + self._filled
        bursts = self._step(undecided=0) if self._filled >= self._cell else []
        self._filled, self._origin, self._decided = 0, end, 0
        return bursts + self._close()

    def _step(self, undecided: int) -> list[Burst]:
        cells = self._buffer[: self._filled - self._filled % self._cell].reshape(-1, self._cell)
        channels, stop = self._channels(cells), len(cells) - undecided
        changes = np.flatnonzero(np.diff(channels[self._decided : stop])) + self._decided + 1
        # Between two channels, zero frequency holds nothing but a radio's own offset.
        offset = cells.mean() if self._carriers[0] else 0
        bursts = []
        for first, end in zip([self._decided, *changes], [*changes, stop], strict=True):
            channel, capture = channels[first], self._capture
            if capture and (capture.channel != channel or capture.cells > self._longest):
                bursts += self._close()
            may_be_long = self._capture or end == stop or end - first >= FEWEST_CELLS
            if channel != OFF and may_be_long:
                start = self._origin + int(first) * self._cell
                self._capture = self._capture or _Capture(
                    self._band, channel, self._carriers[channel], start
                )
                self._capture.add(cells[first:end] - offset)
        spent = max(stop - AROUND_CELLS, 0) * self._cell
        self._buffer[: self._filled - spent] = self._buffer[spent : self._filled]
        self._filled, self._origin, self._decided = (
            self._filled - spent,
            self._origin + spent,
            AROUND_CELLS,
        )
        return bursts

    def _channels(self, cells: Samples) -> Integers:
        """The channel that is on in each cell, or OFF."""
        spectra = spectrogram(cells.ravel(), self._cell, hop=self._cell)
        powers = spectra.take(self._bins, axis=1) @ np.ones(self._bins.shape[1], np.float32)
        levels = _averaged(powers, REACH_CELLS)
        self._minima.append(levels.min(axis=0))
        floors = ON_RATIO * np.stack([*self._minima]).min(axis=0)
        best = (levels - floors).argmax(axis=1)
        own = np.arange(len(cells)), best
        least = np.maximum(floors[best], DIP_RATIO * _averaged(powers, AROUND_CELLS)[own])
        return np.where(levels[own] > least, best, OFF)

    def _close(self) -> list[Burst]:
        capture, self._capture = self._capture, None
        return [capture.burst()] if capture and capture.cells >= FEWEST_CELLS else []


def _averaged(powers: Floats, reach: int) -> Floats:
    """Over `reach` rows to each side."""
    totals = np.pad(powers, ((reach + 1, reach), (0, 0)), "symmetric").cumsum(axis=0, dtype=float)
    return (totals[2 * reach + 1 :] - totals[: len(powers)]) / (2 * reach + 1)
