"""Bits to OFDM. Points fill each symbol from the lowest subcarrier up; subcarrier 0 stays empty."""

import math

import numpy as np

from ...arrays import Bits, Samples
from ...dsp.fourier import fast_size, inverse, transform
from ...dsp.lines import phasors
from ...errors import UmidError, require_choice, require_within
from ...schemes import find_scheme
from ..baseband import Baseband, SampleClock
from ..coding import Coding, Mapper
from .search import FEWEST_SUBCARRIERS, LONGEST_PREFIX, MOST_SUBCARRIERS
from .subcarriers import SCHEMES

SHORTEST_PREFIX = 1 / 32


class OfdmBaseband(Baseband):
    def __init__(self, subcarriers: int, prefix: float, scheme: str, coding: Coding) -> None:
        require_within("the subcarriers", subcarriers, FEWEST_SUBCARRIERS, MOST_SUBCARRIERS)
        if subcarriers % 2:
            raise UmidError(f"the subcarriers must be an even number, not {subcarriers:g}")
        require_within("the cyclic prefix", prefix, SHORTEST_PREFIX, LONGEST_PREFIX)
        points = find_scheme(scheme)
        require_choice("the subcarriers' scheme", points.name, SCHEMES)
        self._count, self._prefix, self._mapper = int(subcarriers), prefix, Mapper(points, coding)
        self._held, self._points = np.empty(0, complex), points.points
        self.bits_per_symbol = self._count * points.bits_per_symbol
        self.bandwidth = (self._count + 1) * (1 + prefix)
        self.lead = self._mapper.lead_symbols / self._count

    def process(self, bits: Bits, clock: SampleClock) -> Samples:
        return self._drawn(self._mapper.process(bits), clock)

    def flush(self, clock: SampleClock) -> Samples:
        points = self._mapper.flush()
        # Equal points would add up to a spike, so the last symbol is filled with random ones.
        spare = -(len(self._held) + len(points)) % self._count
        return self._drawn(
            np.r_[points, np.random.default_rng(0).choice(self._points, spare)], clock
        )

    def _drawn(self, points: Samples, clock: SampleClock) -> Samples:
        points = np.r_[self._held, points]
        whole = len(points) - len(points) % self._count
        self._held, half = points[whole:], self._count // 2
        cells = np.insert(points[:whole].reshape(-1, self._count), half, 0, axis=1)
        numbers, into = clock.advance(len(cells))
        if not len(numbers):
            return np.empty(0, np.complex64)
        # In useful times from the end of the prefix.
        times, step = into * (1 + self._prefix) - self._prefix, clock.step * (1 + self._prefix)
        firsts = np.searchsorted(numbers, np.arange(len(cells)))
        cells = cells * phasors(times[firsts, None] * np.arange(2 * half + 1) % 1)
        rows = _chirp_z(cells / math.sqrt(self._count), step, math.ceil(1 / clock.step) + 1)
        return rows[numbers, np.arange(len(numbers)) - firsts[numbers]] * phasors(-half * times % 1)


def _chirp_z(cells: Samples, step: float, count: int) -> Samples:
    """Bluestein's sum over k of cells[k] exp(2 pi j k n step), for a step of any size."""
    width = cells.shape[1]
    size = fast_size(width + count)
    chirp = phasors(step / 2 * np.arange(max(width, count)) ** 2 % 1)
    kernel = np.r_[chirp[:count], np.zeros(size - count - width + 1), chirp[1:width][::-1]].conj()
    spectra = transform(cells * chirp[:width], size) * transform(kernel, size)
    return inverse(spectra, 1 / size)[:, :count] * chirp[:count]
