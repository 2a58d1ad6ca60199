"""On-off keying at one sample a chip, as Mode S is at 2 MS/s.

Each sample then mixes two chips, in shares that differ from burst to burst, and no edge shows.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import fast_size, periodogram
from ...dsp.resampling import interpolate, lowpass_bank, mix
from ...dsp.spectra import TINY, clamp, magnitude, mean_power, noise_likelihood
from ...dsp.statistics import quantile, variance
from ...dsp.switching import bridge, runs
from ...schemes import Scheme
from ..coding import Coding, Demapper
from ..options import Options
from ..protocol import Demodulator, Fit, Output
from ..segment import WORST_FIDELITY, Segment
from .model import real_likelihood

# A burst ends after this many samples below that part of the RMS amplitude.
SILENT_SAMPLES, SILENCE = 12, 0.25
# Fewer samples than this fit any chips; more are read in parts, since the two clocks drift.
SHORTEST_BURST, LONGEST_BURST = 48, 1024
# The chips whose mixture a sample is taken to be.
TAPS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class SingleSampleFit(Fit):
    @property
    def is_conclusive(self) -> bool:
        return self.noise * self.segment.fill < WORST_FIDELITY

    @property
    def is_on_off(self) -> bool:
        return True

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        assert self.scheme is not None
        noise = clamp(1 / (self.snr or 1), 1e-3, 1)
        return _Demodulator(SILENCE / self.segment.scale, self.scheme, options.coding, noise)


def single_sample_fit(segment: Segment, scheme: Scheme) -> Fit | None:
    """Of a segment that holds the input's whole band."""
    count = round(len(segment) * segment.step)
    if segment.is_passband or abs(segment.time_bandwidth - count) > count / SHORTEST_BURST:
        return None
    # On the input's own times: aliased chips cannot be shifted.
    samples = interpolate(segment.samples, lowpass_bank(0.25, 0.75), 0, 1 / segment.step, count)
    floor, between, done = segment.noise_floor * segment.fill, [], 0
    likelihood = errors = 0.0
    for start, stop in _bursts(magnitude(samples), SILENCE):
        if stop - start >= SHORTEST_BURST:
            explained = _explained(samples[start:stop], floor)
            if explained is None:
                return None
            likelihood, errors = likelihood + explained[0], errors + explained[1]
            between.append(samples[done:start])
            done = stop
    gaps = [(mean_power(gap) * len(gap), len(gap)) for gap in [*between, samples[done:]]]
    if sum(energy for energy, _ in gaps) > count / 2 or not between:
        return None
    likelihood += sum(noise_likelihood(*gap, floor) - 1 for gap in gaps if gap[1])
    noise = errors / (count - sum(length for _, length in gaps)) + TINY
    return SingleSampleFit(
        segment=segment,
        name=scheme.name,
        scheme=scheme,
        log_likelihood=likelihood + count * math.log(segment.fill),
        noise=noise / segment.fill,
        snr=1 / noise,
        symbol_rate=segment.input_rate,
        carrier=segment.hertz(
            cmath.phase(np.vdot(samples[:-1], samples[1:])) / math.tau * segment.step
        ),
        details={"pulse": "rectangular"},
    )


def _bursts(envelope: Floats, silence: float) -> list[tuple[int, int]]:
    spans = runs(envelope > silence)
    if not len(spans):
        return []
    spans = bridge(spans, spans[1:, 0] - spans[:-1, 1] < SILENT_SAMPLES)
    return [
        (at, min(at + LONGEST_BURST, stop))
        for start, stop in spans.tolist()
        for at in range(start, stop, LONGEST_BURST)
    ]


def _explained(burst: Samples, floor: float) -> tuple[float, float] | None:
    """Its log-likelihood and the energy left over, if it is chips of one sample on a carrier."""
    size = fast_size(8 * len(burst))
    turned = mix(burst, -int(periodogram(burst, size).argmax()) / size)
    turned *= cmath.rect(1, -cmath.phase(turned.sum()))
    along, across = turned.real.copy(), turned.imag.copy()
    chips, error = _likeliest_chips(along)
    # Random chips switch at every other sample; longer ones, at every fourth or less.
    switching = np.count_nonzero(chips[1:] != chips[:-1]) / (len(chips) - 1)
    if switching < 3 / 8 or mean_power(error) > WORST_FIDELITY * variance(along):
        return None
    likelihood = real_likelihood(error, floor) + real_likelihood(across, floor)
    penalty = (TAPS + 4) * math.log(len(burst)) / 2 + _entropy(chips)
    return likelihood - penalty, (mean_power(error) + mean_power(across)) * len(burst)


def _likeliest_chips(envelope: Floats) -> tuple[Integers, Floats]:
    """By maximum-likelihood sequence estimation; and what they leave unexplained."""
    return _kernels.likeliest_chips(envelope, quantile(envelope, 0.97) + TINY)


def _entropy(chips: Integers) -> float:
    """In nats, of all of them, each given the two before (the Krichevsky-Trofimov estimate)."""
    counts = np.bincount(4 * chips[:-2] + 2 * chips[1:-1] + chips[2:], minlength=8).reshape(4, 2)
    return sum(
        math.lgamma(off + on + 1)
        - math.lgamma(off + 0.5)
        - math.lgamma(on + 0.5)
        + math.log(math.pi)
        for off, on in counts.tolist()
    )


class _Demodulator(Demodulator):
    """Reads each burst once it has ended."""

    def __init__(self, silence: float, scheme: Scheme, coding: Coding, noise: float) -> None:
        self._silence, self._noise, self._on = silence, noise, scheme.points[1].real
        self._demapper = Demapper(scheme, coding)
        self._held = np.empty(0, np.float32)

    def process(self, chunk: Samples) -> Output:
        self._held = np.concatenate([self._held, magnitude(chunk)])
        bursts, done = _bursts(self._held, self._silence), len(self._held)
        while bursts and bursts[-1][1] + SILENT_SAMPLES > len(self._held):
            done = bursts.pop()[0]
        return self._read(bursts, done)

    def flush(self) -> Output:
        return self._read(_bursts(self._held, self._silence), len(self._held))

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._demapper.process(output.symbols, self._noise)

    def _read(self, bursts: list[tuple[int, int]], count: int) -> Output:
        symbols = np.zeros(count, np.complex64)
        for start, stop in bursts:
            symbols[start:stop] = self._on * _likeliest_chips(self._held[start:stop])[0]
        self._held, self.position = self._held[count:], self.position + count
        return Output(symbols)
