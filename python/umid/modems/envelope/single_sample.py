"""On-off keying at one sample a chip, as Mode S is at 2 MS/s.

Each sample then mixes two chips, in shares that differ from burst to burst, and no edge shows.
"""

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ... import _kernels
from ...arrays import Floats, Samples
from ...dsp.resampling import interpolate, lowpass_bank
from ...dsp.spectra import TINY, clamp, magnitude, mean_power, noise_likelihood
from ...schemes import Scheme
from ..coding import Coding, Demapper
from ..options import Options
from ..protocol import Demodulator, Fit, Output
from ..segment import WORST_FIDELITY, Segment

# A burst ends after this many samples below that part of the RMS amplitude.
SILENT_SAMPLES, SILENCE = 12, 0.25
# Fewer samples than this fit any chips; more are read in parts, since the two clocks drift.
SHORTEST_BURST, LONGEST_BURST = 48, 1024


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
            explained = _kernels.explain_chips(samples[start:stop], floor, WORST_FIDELITY)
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
    loud = (envelope > silence).nonzero()[0]
    if not len(loud):
        return []
    lasts = (loud[1:] - loud[:-1] > SILENT_SAMPLES).nonzero()[0].tolist()
    spans = ((int(loud[a + 1]), int(loud[b]) + 1) for a, b in pairwise([-1, *lasts, -1]))
    return [
        (at, min(at + LONGEST_BURST, stop))
        for start, stop in spans
        for at in range(start, stop, LONGEST_BURST)
    ]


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

    def finish(self, chunk: Samples) -> Output:
        self._held = np.concatenate([self._held, magnitude(chunk)])
        return self.flush()

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._demapper.process(output.symbols, self._noise)

    def _read(self, bursts: list[tuple[int, int]], count: int) -> Output:
        symbols = np.zeros(count, np.complex64)
        for start, stop in bursts:
            symbols[start:stop] = self._on * _kernels.likeliest_chips(self._held[start:stop])
        self._held, self.position = self._held[count:], self.position + count
        return Output(symbols)
