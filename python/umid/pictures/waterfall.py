"""A spectrogram of any stretch of a recording, at a cost that does not grow with its length."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..dsp.spectra import TINY, clamp, spectrogram
from .box import Box
from .store import Progress, SampleStore

COLUMNS, USUAL_ROWS, MOST_ROWS = 1024, 512, 1024
SIZES = tuple(2**power for power in range(5, 17))
# Of a longer stretch, each column shows only its first samples.
MOST_SAMPLES_A_COLUMN = 1 << 13
FLOOR_QUANTILE = 0.2
LEAST_RANGE_DB, MOST_RANGE_DB = 20.0, 70.0
_SHADES = [(12, 14, 22), (24, 42, 88), (28, 104, 150), (72, 190, 180), (240, 244, 176)]
PALETTE = np.transpose(
    [np.interp(np.linspace(0, 4, 256), range(5), part) for part in np.transpose(_SHADES)]
).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Waterfall:
    box: Box
    levels: Floats  # dB: a row a frequency, lowest first; a column a time
    size: int  # of the transform
    # The levels that the palette's ends stand for, unless the user moves them.
    floor: float
    top: float

    @property
    def shades(self) -> Integers:
        """Indices into PALETTE."""
        shares = (self.levels - self.floor) / (self.top - self.floor)
        return (255 * shares.clip(0, 1)).astype(np.uint8)

    @classmethod
    def of(
        cls, store: SampleStore, box: Box, progress: Progress, size: int | None = None
    ) -> "Waterfall":
        """Without a `size`, the box is resolved about as finely in time as in frequency."""
        box = box.within(store.origin, store.step)
        length = max(box.length, 1)
        rows = min(math.sqrt(length * box.width), USUAL_ROWS)
        size = size or clamp(2 ** round(math.log2(rows / box.width)), SIZES[1], SIZES[-1])
        lowest, highest = -size // 2 * store.is_complex, size // 2 - 1
        first = clamp(math.floor(box.low * size), lowest, highest)
        bins = np.arange(first, clamp(math.ceil(box.high * size), first, highest) + 1)
        # Where bins outnumber rows, a row shows the strongest of its own.
        group = math.ceil(len(bins) / MOST_ROWS)
        bins = np.pad(bins, (0, -len(bins) % group), "edge").reshape(-1, group)
        columns = min(COLUMNS, length)
        span = clamp(length // columns + size // 2, size, max(MOST_SAMPLES_A_COLUMN, size))
        powers = np.empty((columns, len(bins)), np.float32)
        for column in range(columns):
            progress(column / columns)
            middle = box.start + (2 * column + 1) * length // (2 * columns)
            start = clamp(middle - span // 2, 0, max(store.length - span, 0))
            samples = store.read(start, start + span)
            spectrum = spectrogram(np.pad(samples, (0, span - len(samples))), size).mean(0)
            powers[column] = spectrum[bins].max(axis=1)
        levels = 10 * np.log10(powers.T + TINY)
        top = float(levels.max())
        floor = max(float(np.quantile(levels, FLOOR_QUANTILE)), top - MOST_RANGE_DB)
        shown = replace(box, low=(first - 0.5) / size, high=(first + bins.size - 0.5) / size)
        top = max(top, floor + LEAST_RANGE_DB)
        return cls(shown.moved(store.origin, store.step), levels, size, floor, top)
