"""One window of input, with the transforms that detection looks at."""

import math
from functools import cached_property

import numpy as np

from ..._kernels import INDEPENDENT_PER_BIN
from ...arrays import Floats, Samples
from ...dsp.fourier import around, fast_size, inverse, snug_size, transform
from ...dsp.spectra import TINY, clamp, pool, spectrogram
from ...dsp.statistics import quantile
from .emission import Emission

SMALLEST_SIZE, LARGEST_SIZE = 16, 2048
# The noise floor is this quantile of cells that each average this many independent values.
FLOOR_QUANTILE, FLOOR_SIGMAS, FLOOR_AVERAGES = 0.1, 1.28, 400
# Nothing is looked for further than this below the strongest bin.
DYNAMIC_RANGE = 1e-7
# Columns are moved in so many frames at a time, which stay in the cache.
CACHED_FRAMES = 32
# A band is cut out several times over, so the latest are kept, up to so many windows in all.
KEPT_BASEBANDS = 1.5
# A stretch is brief if its band has so many times more samples in the whole window.
BRIEF_RATIO = 2


def frame_size(count: int) -> int:
    """As many bins as frames, within limits."""
    exponent = round(math.log2(2 * math.sqrt(max(count, 1))) - 0.01)
    return clamp(2**exponent, SMALLEST_SIZE, LARGEST_SIZE)


class Window:
    """Column c of `powers` lies at frequency (first_bin + c) / size."""

    def __init__(
        self, samples: Samples, is_final: bool = True, floor_share: float = FLOOR_QUANTILE
    ) -> None:
        self._floor_share = floor_share
        self.is_final = is_final  # no samples follow
        self.samples, self.is_real = samples, not np.iscomplexobj(samples)
        self.size = frame_size(len(samples))
        self.hop = self.size // 2
        self._basebands: dict[tuple[int, int], Samples] = {}  # by first bin and count, oldest first
        self._kept_count = 0
        self._turn = fast_size(len(samples) + self.size)  # the bins of the whole transform
        self._stretch: tuple[tuple[int, int], Window] | None = None  # the latest short one

    @cached_property
    def _spectrogram(self) -> tuple[int, Floats, Floats]:
        """The first bin, the powers, and their mean."""
        powers = spectrogram(self.samples, self.size)
        means = pool(powers, len(powers))[0]
        if self.is_real:
            return 0, powers[:, : self.size // 2 + 1], means[: self.size // 2 + 1]
        # Cut the circle where it is quietest, so that no signal is cut in two.
        group = max(self.size // 32, 1)
        quietest = int(pool(means, group).argmin()) * group + group // 2
        for start in range(0, len(powers), CACHED_FRAMES):
            rows = powers[start : start + CACHED_FRAMES]
            rows[:] = np.concatenate([rows[:, quietest:], rows[:, :quietest]], axis=1)
        return quietest - self.size, powers, around(means, quietest, self.size)

    @cached_property
    def first_bin(self) -> int:
        return self._spectrogram[0]

    @cached_property
    def powers(self) -> Floats:
        return self._spectrogram[1]

    def __len__(self) -> int:
        return len(self.samples)

    @cached_property
    def floor(self) -> float:
        """The noise level: what the quietest share of the frequencies holds for half of the time.

        A gain control or a clipping converter lowers the noise while a signal is on.
        """
        # Exact zeros are a recorder's padding, and say nothing of the noise.
        is_live = self.powers[:, 1] > 0
        powers = self.powers if is_live.all() or not is_live.any() else self.powers[is_live]
        frames, bins = powers.shape
        span = max(frames // 8, 1)
        group = int(clamp(FLOOR_AVERAGES / (span * INDEPENDENT_PER_BIN), 1, bins // 8))
        cells = np.sort(pool(pool(powers, span).T, group), axis=0)
        spread = 1 / np.sqrt(span * max(group * INDEPENDENT_PER_BIN, 1))
        floor = quantile(cells[int(self._floor_share * len(cells))], 0.5) / max(
            1 - FLOOR_SIGMAS * spread, 0.3
        )
        return float(max(floor, DYNAMIC_RANGE * self._spectrogram[2].max(), TINY))

    def frames(self, start: int, stop: int) -> Floats:
        """The rows of `powers` centred between these samples; always at least one."""
        first = int(clamp(round(start / self.hop - 0.5), 0, len(self.powers) - 1))
        return self.powers[first : max(round(stop / self.hop - 1.5), first + 1)]

    def spectrum(self, columns: tuple[int, int]) -> Floats:
        """The mean of these columns of `powers`."""
        return self._spectrogram[2][slice(*columns)]

    def edges(self, first: int, stop: int) -> tuple[float, float]:
        """The band of these columns."""
        return (self.first_bin + first - 0.5) / self.size, (self.first_bin + stop - 0.5) / self.size

    def columns(self, low: float, high: float) -> tuple[int, int]:
        """The inverse of `edges`."""
        size, first_bin = self.size, self.first_bin
        return round(low * size + 0.5) - first_bin, round(high * size + 0.5) - first_bin

    @cached_property
    def _spectrum(self) -> Samples:
        return transform(self.samples, self._turn)

    def _bins(self, low: float, high: float) -> tuple[int, int]:
        """The first of a band's bins in `_spectrum`, and their count."""
        count = min(snug_size(max(round((high - low) * self._turn), 8)), self._turn)
        return round((low + high) / 2 * self._turn - count / 2), count

    def baseband(self, low: float, high: float) -> tuple[Samples, float]:
        """A band's samples, scaled so that noise reads its level, and input samples to each.

        The band's lower edge is at zero frequency, unless it is the whole band.
        """
        size, (first, count) = self._turn, self._bins(low, high)
        if count == size:
            return self.samples, 1.0
        kept = self._basebands
        if (first, count) not in kept:
            self._kept_count += count
            while self._kept_count > KEPT_BASEBANDS * size:
                del kept[oldest := next(iter(kept))]
                self._kept_count -= oldest[1]
            samples = inverse(around(self._spectrum, first, count), (count * size) ** -0.5)
            samples.flags.writeable = False
            kept[first, count] = samples[: max(round(len(self) * count / size), 1)]
        return kept[first, count], size / count

    def baseband_around(
        self, low: float, high: float, start: int, stop: int
    ) -> tuple[Samples, float, int]:
        """As `baseband`, of at least this time; and the sample at which it begins.

        A short burst is transformed alone, or many would each cost as much as the window.
        """
        span = max(start - self.size, 0), min(stop + self.size, len(self))
        is_brief = 0 < BRIEF_RATIO * (span[1] - span[0]) < min(high - low, 1 / 2) * len(self)
        if not is_brief or self._bins(low, high) in self._basebands:
            return *self.baseband(low, high), 0
        if not self._stretch or self._stretch[0] != span:
            self._stretch = span, Window(self.samples[slice(*span)])
        return *self._stretch[1].baseband(low, high), span[0]

    def samples_of(self, emission: Emission) -> tuple[Samples, float]:
        """As `baseband`, of the emission's own time."""
        start, stop = emission.start, emission.stop
        samples, step, origin = self.baseband_around(emission.low, emission.high, start, stop)
        return samples[round((start - origin) / step) : round((stop - origin) / step)], step

    def excess(self, level: float, noise: float) -> float:
        """The power above the noise, for each cycle per sample of a band at this level."""
        return max((level - noise) * (1 + self.is_real), TINY)
