"""A spectrogram of any stretch of a recording, at a cost that does not grow with its length."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Integers
from ..dsp.spectra import TINY, clamp, spectrogram
from .box import Box
from .store import Progress, SampleStore

COLUMNS = 1024
FEWEST_BINS, MOST_BINS = 64, 1024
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
    shades: Integers  # indices into PALETTE: a row a frequency, lowest first; a column a time

    @classmethod
    def of(cls, store: SampleStore, start: int, stop: int, progress: Progress) -> "Waterfall":
        length = stop - start
        size = clamp(2 ** round(np.log2(length) / 2), FEWEST_BINS, MOST_BINS)
        columns = min(COLUMNS, length)
        span = clamp(length // columns + size // 2, size, MOST_SAMPLES_A_COLUMN)
        powers = np.empty((columns, size), np.float32)
        for column in range(columns):
            progress(column / columns)
            middle = start + (2 * column + 1) * length // (2 * columns)
            first = clamp(middle - span // 2, 0, max(store.length - span, 0))
            samples = store.read(first, first + span)
            powers[column] = spectrogram(np.pad(samples, (0, span - len(samples))), size).mean(0)
        shown = np.fft.fftshift(powers, 1) if store.is_complex else powers[:, : size // 2]
        levels = 10 * np.log10(shown.T + TINY)
        top = levels.max()
        floor = max(np.quantile(levels, FLOOR_QUANTILE), top - MOST_RANGE_DB)
        shades = 255 * np.clip((levels - floor) / max(top - floor, LEAST_RANGE_DB), 0, 1)
        box = Box(start, stop, -0.5 * store.is_complex - 0.5 / size, 0.5 - 0.5 / size)
        return cls(box, shades.astype(np.uint8))
