"""Refines a constellation's fit by expectation-maximisation: phase, gain, multipath and noise."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Samples
from ...dsp.spectra import colour
from ...dsp.statistics import variance
from ...hcmi.mixture import OUTLIER_POWER, OUTLIER_SHARE

# A constellation this clean is as certain as any cleaner one.
LEAST_NOISE = 10**-2.8
# A free tap gains one nat by chance.
NATS_PER_TAP = 1.6
UNIT_GAIN = np.ones(1, np.complex64)


class Estimate(NamedTuple):
    """Symbols as a model sees them: points + noise = (equalizer output) / gains."""

    taps: Samples
    gains: Samples  # one value, or one a symbol
    reach: int  # symbols to each side over which the gain holds; 0 for all
    noise: float
    symbols: Samples
    error_power: float  # their expected squared distance from their points
    negentropy: float  # nats by which the points explain the symbols better than a Gaussian


def refine(
    equalizer: _kernels.BlockEqualizer, points: Samples, is_real: bool, taps: Samples, noise: float
) -> Estimate:
    """The better of the fits with these taps held, and with them free at a penalty.

    With `is_real`, the symbols have no imaginary part at all, not even noise.
    """
    model = equalizer, points, is_real, LEAST_NOISE, OUTLIER_SHARE, OUTLIER_POWER
    held = Estimate(*_kernels.refine(*model, taps, UNIT_GAIN, 0, noise, False))
    if len(taps) == 1:
        return held
    freed = Estimate(*_kernels.refine(*model, *held[:4], True))
    is_on_line = not is_real and abs(points.imag).max() < 1e-6
    if is_on_line and variance(freed.symbols.imag) < 0.4 * freed.noise:
        # The quiet beside a line of points makes decisions along it too sure to move.
        opened = equalizer.blind(taps * np.exp(-1j * np.angle(held.gains.sum())), True)
        reopened = Estimate(*_kernels.refine(*model, opened, UNIT_GAIN, 0, held.noise, True))
        freed = max(freed, reopened, key=lambda estimate: estimate.negentropy)
    negentropy = freed.negentropy - (tap_penalty(len(taps)) if np.count_nonzero(taps) < 2 else 0)
    if negentropy > held.negentropy:
        # A filter that colours the symbols makes them easier to predict without any point's help.
        negentropy -= max(colour(freed.symbols) - colour(held.symbols), 0) * len(held.symbols)
    return freed._replace(negentropy=negentropy) if negentropy > held.negentropy else held


def tap_penalty(taps: int) -> float:
    return NATS_PER_TAP * (taps - 1)
