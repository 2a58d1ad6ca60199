"""Undoes a receiver's own faults: its DC offset and its IQ imbalance."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..arrays import Samples
from ..dsp.fourier import transform
from ..dsp.spectra import TINY, frames, mean_power, pool, power
from ..dsp.statistics import quantile

EXCERPT_SAMPLES = 1 << 16
BLOCK = 32
QUIET_SHARE = 0.1
# A mean whose power is this many times its own uncertainty is no spike yet.
CHANCE_OFFSET = 8.0
# Between bursts the samples spread at most this part as much as overall.
GAP_RATIO = 0.25
# Sidebands must line up this surely and closely, and hold a part of the carrier's power within
# these bounds, to make it a signal's carrier.
GROUPS, CARRIER_SIGMAS, ALIGNMENT, SIDEBAND_SHARES = 32, 5.0, 0.25, (2e-3, 50.0)
IMBALANCE_BINS = 256
# An image stronger than this is no receiver's fault, but a signal that is real at zero frequency.
LARGEST_IMBALANCE, IMBALANCE_SIGMAS = 0.2, 4.0


@dataclass(frozen=True)
class Correction:
    offset: complex = 0
    imbalance: complex = 0

    @classmethod
    def measured(cls, samples: Samples, keeps_dc: bool) -> "Correction":
        if not np.iscomplexobj(samples):
            return cls(0 if keeps_dc else float(samples.mean()))
        if len(samples) < GROUPS * BLOCK:
            return cls()
        # Evenly spread runs stand for the whole window.
        run = min(len(samples), 1024)
        excerpt = frames(samples, run, max(run, run * len(samples) // EXCERPT_SAMPLES)).ravel()
        offset = 0j if keeps_dc else _offset(excerpt, samples)
        return cls(offset, _imbalance(excerpt - np.complex64(offset)))

    def applied(self, samples: Samples) -> Samples:
        if not (self.offset or self.imbalance):
            return samples
        if not np.iscomplexobj(samples):
            return samples - samples.dtype.type(self.offset)
        return _kernels.correct(samples, self.offset, self.imbalance)


def _offset(excerpt: Samples, samples: Samples) -> complex:
    """The mean between bursts, or overall; zero if it is a signal's own carrier."""
    middle = excerpt.mean()
    means = pool(excerpt, BLOCK)
    spreads = np.maximum(pool(power(excerpt - middle), BLOCK) - power(means - middle), 0)
    offset = 0j
    for _ in range(4):
        distances = spreads + power(means - offset)
        is_quiet = distances <= 3 * quantile(distances, QUIET_SHARE)
        offset = complex(means[is_quiet].mean())
    variance = mean_power(excerpt - middle)
    if np.mean((spreads + power(means - offset))[is_quiet]) > GAP_RATIO * variance:
        offset = complex(samples.mean())
        groups = pool(samples, len(samples) // GROUPS)
        if abs(offset) ** 2 * GROUPS < CHANCE_OFFSET * groups.var():
            return 0j
    elif abs(offset) ** 2 < variance:
        return offset
    return 0j if not offset or _is_carrier(excerpt - np.complex64(offset), offset) else offset


def _is_carrier(rest: Samples, offset: complex) -> bool:
    """A receiver's offset knows nothing of the signal; a carrier's sidebands line up with it."""
    aligned = rest * np.complex64(np.exp(-1j * np.angle(offset)))
    while len(aligned) >= 8 * GROUPS:
        powers, level = power(aligned), mean_power(aligned) + TINY**0.5
        # Amplitude keying lies along the carrier; a steady envelope circles around it.
        statistics = (aligned**2).real / level, aligned.real * (powers - level) / level**1.5
        for statistic in (
            statistics if SIDEBAND_SHARES[0] < level / abs(offset) ** 2 < SIDEBAND_SHARES[1] else ()
        ):
            groups = pool(statistic.astype(float), len(statistic) // GROUPS)
            if abs(groups.mean()) > max(ALIGNMENT, CARRIER_SIGMAS * groups.std() / np.sqrt(GROUPS)):
                return True
        aligned = pool(aligned, 4)
    return False


def _imbalance(samples: Samples) -> complex:
    """The part of each frequency that leaks into its mirror, as most frequencies tell it."""
    window = np.hanning(IMBALANCE_BINS).astype(np.float32)
    spectra = transform(frames(samples, IMBALANCE_BINS, IMBALANCE_BINS) * window, IMBALANCE_BINS)
    above, below = spectra[:, 2 : IMBALANCE_BINS // 2], spectra[:, -2 : IMBALANCE_BINS // 2 : -1]
    up, down = (pool(power(side), len(side))[0] + TINY for side in (above, below))
    leaks = pool(above * below, len(above))[0] / (up + down)
    # A strong signal opposite an empty frequency shows the leak best.
    weights = (up / down + down / up + 2) * (abs(leaks) < LARGEST_IMBALANCE)
    if not weights.any():
        return 0j
    leak = np.average(leaks, weights=weights)
    is_clear = abs(leak) ** 2 * len(spectra) * weights.sum() > 2 * IMBALANCE_SIGMAS**2
    return complex(leak) if is_clear else 0j
