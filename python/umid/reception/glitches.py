"""What a recorder adds: a lead-in of constant bytes, and single wild samples."""

import numpy as np

from .. import _kernels
from ..arrays import LARGEST_SAMPLE, Samples
from ..dsp.spectra import mean_power, pool, power

# Noise never repeats a value this many times.
DEAD_SAMPLES = 256
# A sample is wild if it holds more than the first share of the energy of so many around it.
WILD_SHARE, WILD_BLOCK = 0.8, 256


def blank(samples: Samples) -> None:
    """Sets them to zero, in place; likewise NaN and absurdly large samples."""
    peak, energy = _kernels.peak_and_energy(samples.view(np.float32))
    has_changed = not energy < LARGEST_SAMPLE**2
    if has_changed:
        samples[~(abs(samples) < LARGEST_SAMPLE)] = 0
    for run in (samples, samples[::-1]):
        has_changed |= _blank_lead_in(run)
    if has_changed:
        peak, energy = _kernels.peak_and_energy(samples.view(np.float32))
    if len(samples) >= 3 * WILD_BLOCK and 2 * peak**2 >= WILD_BLOCK * energy / len(samples):
        _blank_wild(samples)


def _blank_lead_in(samples: Samples) -> bool:
    """A constant is also a noiseless carrier or level, but then the samples after it are too."""
    if len(samples) < 2 * DEAD_SAMPLES or (samples[:DEAD_SAMPLES] != samples[0]).any():
        return False
    count = int((samples != samples[0]).argmax())
    after = samples[count:][: 16 * count]
    if count and np.mean(after[1:] == after[:-1]) < 1 / 4 and abs(samples[0]) > 0:
        is_noisy = mean_power(np.diff(abs(after))) > 1e-6 * mean_power(after)
        samples[: count * is_noisy] = 0
    return True


def _blank_wild(samples: Samples) -> None:
    powers = power(samples)
    energies = np.pad(pool(powers, WILD_BLOCK), (1, 2), "edge") * WILD_BLOCK
    around = energies[:-2] + energies[1:-1] + energies[2:]
    suspects = np.flatnonzero(powers > WILD_SHARE * np.median(around))
    samples[suspects[powers[suspects] > WILD_SHARE * around[suspects // WILD_BLOCK]]] = 0
