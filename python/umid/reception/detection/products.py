"""Images and clipping products: copies of a signal with a multiple of its phase."""

import math

import numpy as np

from ...arrays import Samples
from ...dsp.fourier import around, fast_size, inverse, transform
from ...dsp.lines import phasors
from ...dsp.spectra import TINY, cycles_of, magnitude, mean_power
from .emission import Emission

# An image has the negated phase; a square's corners add 4 k + 1 times it, and real inputs any.
MULTIPLES = (-1, -3, 5, -7, 9, -11, 13, 2, 3, -2, 4, -5, 7)
STRONGEST_PRODUCT = 0.2
CORRELATED_SAMPLES, CORRELATION_TIME_BANDWIDTH = 1 << 16, 64
# A product is one when the copy explains this part of its power.
EXPLAINED = 0.2


def is_product(samples: Samples, emission: Emission, source: Emission) -> bool:
    if (
        emission.power > STRONGEST_PRODUCT * source.power
        or emission.shared_time(source) < emission.length / 2
        or emission.shared_band(source) > source.width / 2
    ):
        return False
    multiples = [
        times
        for times in MULTIPLES
        if emission.holds(times * source.centre, abs(times) * source.width / 8)
    ]
    if not multiples:
        return False
    start = max(emission.start, source.start)
    part = samples[start : start + min(emission.shared_time(source), CORRELATED_SAMPLES)]
    if len(part) * max(emission.width, source.width) < CORRELATION_TIME_BANDWIDTH:
        return False
    spectrum = transform(part, fast_size(len(part)))
    # At this rate, no copy folds onto the suspect.
    rate = 2 * (max(map(abs, multiples)) * source.width + emission.width)
    size = min(fast_size(math.ceil(rate * len(spectrum))), len(spectrum))
    length = len(part) * size // len(spectrum)
    original, suspect = (_band(spectrum, band, size)[:length] for band in (source, emission))
    sizes = magnitude(original)
    is_on = sizes > sizes.mean() / 2
    cycles, suspect = cycles_of(original)[is_on], suspect[is_on]
    own_power = max(mean_power(suspect) - emission.noise * emission.width, mean_power(suspect) / 4)
    copies = (
        abs(np.vdot(phasors(times * cycles), suspect)) / (len(suspect) + TINY)
        for times in multiples
    )
    return any(copy**2 > EXPLAINED * own_power for copy in copies)


def _band(spectrum: Samples, emission: Emission, size: int) -> Samples:
    """At `size` instants, evenly spread."""
    first = math.ceil(emission.low * len(spectrum))
    count = min(math.floor(emission.high * len(spectrum)) + 1 - first, size)
    bins = np.concatenate([around(spectrum, first, count), np.zeros(size - count, np.complex64)])
    return inverse(around(bins, -first, size), 1 / len(spectrum))
