"""A cheap look at each window, which tells when detection has nothing new to find."""

import numpy as np

from ..._kernels import cut_bands
from ...arrays import Floats, Samples
from ...dsp.spectra import TINY, mean_power, moving_mean, pool, spectrogram
from .emission import Emission, distance
from .window import frame_size

FRAMES_POOLED = 4
# The remembered spectrum is itself noisy, so a new signal must rise this far above it.
MARGIN = 1.35
# A signal has stayed if each of this many stretches keeps this part of its power.
STRETCHES, STAYING = 32, 0.4
# A signal's sidelobes come and go with its keying, this many bandwidths around it.
GUARD = 1.5


class Watch:
    """Remembers the spectrum of a window in which nothing began or ended."""

    def __init__(self, samples: Samples, claims: list[Emission], only_stronger: bool) -> None:
        # A signal as strong as the only one followed cannot come, nor that one go, unnoticed in
        # the total power.
        self._tolerance = STAYING * claims[0].power if only_stronger and len(claims) == 1 else 0
        self._power = mean_power(samples)
        self._size = frame_size(len(samples))
        self._background = moving_mean(self._cells(samples).mean(axis=0), 1).astype(np.float32)
        self._background += TINY
        frequencies = np.arange(self._size) / self._size
        self._bands, self._floor = [], self._background.copy()
        for claim in claims:
            for side in (1,) if np.iscomplexobj(samples) else (-1, 1):
                away = distance(frequencies, side * claim.centre) - 1 / self._size
                self._floor[away <= GUARD * claim.width / 2] = np.inf
            self._bands.append(np.flatnonzero(away <= claim.width / 2))

    def is_surely_calm(self, samples: Samples) -> bool:
        if not self._tolerance:
            return False
        length = len(samples) // (4 * STRETCHES)
        parts = samples[len(samples) % length :].reshape(-1, 1, length).view(np.float32)
        energies = parts @ parts.transpose(0, 2, 1)
        least, most = ((self._power + side * self._tolerance) * length for side in (-1, 1))
        return bool(least < energies.min() and energies.max() < most)

    def sees_change(self, samples: Samples) -> bool:
        cells = self._cells(samples)
        if len(cells) < 4:
            return True
        stretches = np.concatenate([pool(cells, max(len(cells) // STRETCHES, 1)), cells[-1:]])
        for band in self._bands:
            # A matrix product would wake BLAS's threads, which then spin on the trackers' cores.
            levels = stretches[:, band].sum(axis=1) / self._background[band].sum()
            if not STAYING < levels.min() <= levels.max() < 1 / STAYING:
                return True
        return bool(cut_bands(cells, FRAMES_POOLED, self._floor, MARGIN))

    def _cells(self, samples: Samples) -> Floats:
        """Frames do not overlap here, and are transformed a few at a time to stay in the cache."""
        run = self._size * FRAMES_POOLED
        batch = run * max((1 << 16) // run, 1)
        parts = (
            samples[start : start + batch] for start in range(0, len(samples) - run + 1, batch)
        )
        rows = [pool(spectrogram(part, self._size, self._size), FRAMES_POOLED) for part in parts]
        return np.concatenate(rows) if rows else np.ones((1, self._size), np.float32)
