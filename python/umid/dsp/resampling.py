"""Filtering at any instants, and streaming changes of rate and frequency."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from .. import _kernels
from ..arrays import Floats, Samples
from .pulses import Pulse
from .streaming import Backlog

# The kernels take taps four at a time.
TAP_MULTIPLE = 4
STOPBAND_DB = 60.0
# A filter that stops below this part of the output's rate is left until after the decimation.
LATE_EDGE, EDGES_AN_OCTAVE = 0.4, 64
# Before a transform, a band is decimated until it fills this part of the rate, within these limits.
ROUGH_FILL, FEWEST_DECIMATED, LONGEST_STEP = 1 / 3, 256, 256
# A neighbour may be a million times stronger than the band.
ROUGH_STOPBAND_DB = 80.0
PHASES_PER_SYMBOL, TABLE_STEPS_PER_SYMBOL = 256, 1024


def filter_bank(response: Callable[[Floats], Floats], reach: float, phases: int = 128) -> Floats:
    """An impulse response, given in samples, tabulated for `phases` fractional delays."""
    half = _taps_a_side(reach)
    delays = np.arange(phases + 1)[:, None] / phases - np.arange(1 - half, half + 1)
    # Each tap stands twice, once for each part of a complex sample.
    return response(delays).astype(np.float32).repeat(2, axis=1)


def _taps_a_side(reach: float) -> int:
    return TAP_MULTIPLE // 2 * math.ceil(reach / (TAP_MULTIPLE // 2))


def matched_bank(pulse: Pulse, samples_per_symbol: float, tails: float = 1.0) -> Floats:
    """The matched filter, scaled so that a point sent at amplitude 1 comes out at 1.

    It is cut off at the part `tails` of the pulse's reach.
    """
    # Four digits are finer than any pulse cares about, and let a clock's trials share one table.
    return _matched_bank(pulse, float(f"{samples_per_symbol:.4g}"), tails)


@lru_cache(maxsize=32)
def _matched_bank(pulse: Pulse, samples_per_symbol: float, tails: float) -> Floats:
    period = 1 / samples_per_symbol
    phases = math.ceil(PHASES_PER_SYMBOL * period)
    if pulse.rolloff is None:
        reach = samples_per_symbol / 2 + 1
        return filter_bank(lambda t: pulse.shape(t * period, period) * period, reach, phases)
    half = _taps_a_side(tails * pulse.reach / period)
    return _kernels.even_bank(_table(pulse), TABLE_STEPS_PER_SYMBOL * period, period, half, phases)


@lru_cache(maxsize=32)
def _table(pulse: Pulse) -> Floats:
    """Its shape from the middle on, which is quicker to read for the many rates of a search."""
    steps = TABLE_STEPS_PER_SYMBOL
    return pulse.shape(np.arange((pulse.reach + TAP_MULTIPLE) * steps, dtype=np.float32) / steps)


@lru_cache(maxsize=256)
def lowpass_bank(
    passband: float, stopband: float, phases: int = 128, stopband_db: float = STOPBAND_DB
) -> Floats:
    """A Kaiser-windowed sinc with these edges, in cycles per sample."""
    reach = (stopband_db - 8) / (14.36 * (stopband - passband)) / 2 + 1
    (grid, window), width = _kaiser(stopband_db), passband + stopband

    def response(delay: Floats) -> Floats:
        tapered = np.interp(abs(delay) / reach, grid, window, right=0)
        return width * np.sinc((width * delay).astype(np.float32)) * tapered

    return filter_bank(response, reach, phases)


@cache
def _kaiser(stopband_db: float) -> tuple[Floats, Floats]:
    grid, beta = np.linspace(0, 1, 1024), 0.1102 * (stopband_db - 8.7)
    return grid, np.i0(beta * np.sqrt(1 - grid**2)) / np.i0(beta)


def interpolate(samples: Samples, bank: Floats, first: float, step: float, count: int) -> Samples:
    """The filter's output at positions first + step * i, with zeros beyond the samples."""
    return _kernels.interpolate(samples, bank, first, step, max(count, 0))


def mix(samples: Samples, frequency: float, cycles: float = 0.0) -> Samples:
    """Multiply by a tone of `frequency` cycles per sample that starts at `cycles`."""
    return _kernels.mix(samples, frequency, cycles)


class Mixer:
    """A streaming `mix`."""

    def __init__(self, frequency: float) -> None:
        self._frequency = frequency
        self._cycles = 0.0

    def process(self, chunk: Samples) -> Samples:
        mixed = mix(chunk, self._frequency, self._cycles)
        self._cycles = (self._cycles + self._frequency * len(chunk)) % 1
        return mixed


class Resampler:
    """A streaming `interpolate` without delay: output i lies at input first + step * i."""

    def __init__(self, bank: Floats, step: float, first: float = 0.0) -> None:
        self._bank, self._step, self._first = bank, step, first
        self._reach = bank.shape[1] // 4
        self._stream = Backlog()
        self._produced = 0

    @classmethod
    def lowpass(cls, step: float, passband: float, stopband: float) -> "Resampler":
        """Band edges are in cycles per input sample."""
        # The narrower the filter, the less a fraction of a sample matters.
        phases = 1 if step == round(step) else math.ceil(1024 * stopband)
        return cls(lowpass_bank(passband, stopband, phases), step)

    def process(self, chunk: Samples) -> Samples:
        self._stream.append(chunk)
        return self._produce(self._reach)

    def flush(self) -> Samples:
        return self._produce(0)

    def finish(self, chunk: Samples) -> Samples:
        """`process` of the last samples, and `flush`."""
        self._stream.append(chunk)
        return self.flush()

    def _produce(self, kept_back: int) -> Samples:
        samples = self._stream.samples
        position = self._first + self._produced * self._step - self._stream.dropped
        count = max(math.ceil((len(samples) - kept_back - position) / self._step), 0)
        output = interpolate(samples, self._bank, position, self._step, count)
        self._stream.drop(position + count * self._step - self._reach)
        self._produced += count
        return output


class Tuner:
    """Brings `bandwidth` around `centre` (cycles per sample) to zero, one sample in `step`.

    Where a sharp filter follows, `is_sharp` may be false: a shorter one then only keeps aliases
    out of the band.
    """

    def __init__(self, centre: float, bandwidth: float, step: int, is_sharp: bool = True) -> None:
        # Rounding lets the bursts of one transmitter share a filter.
        edge = 2 ** (round(EDGES_AN_OCTAVE * math.log2(min(bandwidth, 1) / 2)) / EDGES_AN_OCTAVE)
        stop = min(1.5 * edge if is_sharp else 1, 1 / step - edge)
        self._mixer, self._stages = Mixer(-centre), []
        if step > 2 and stop * step < LATE_EDGE:
            # A sharp edge takes fewer taps at the lower rate.
            self._stages = [
                _kernels.Decimator(lowpass_bank(edge, 1 / step - stop, 1), -centre, step),
                _kernels.Decimator(lowpass_bank(edge * step, stop * step, 1), 0, 1),
            ]
        elif step > 1 or stop < 0.5:
            self._stages = [_kernels.Decimator(lowpass_bank(edge, stop, 1), -centre, step)]

    def process(self, chunk: Samples) -> Samples:
        for stage in self._stages:
            chunk = stage.run(chunk, False)
        return chunk if self._stages else self._mixer.process(chunk)

    def flush(self) -> Samples:
        return self.finish(np.empty(0, np.complex64))

    def finish(self, chunk: Samples) -> Samples:
        """`process` of the last samples, and `flush`."""
        for stage in self._stages:
            chunk = stage.run(chunk, True)
        return chunk if self._stages else self._mixer.process(chunk)


def decimated(samples: Samples, centre: float, width: float) -> tuple[Samples, int]:
    """Every so many samples, with `centre` at zero frequency. Only the band of this width is true,
    which a short filter ensures. If little would be gained, they are as given, with a step of 1."""
    step = min(int(ROUGH_FILL / width), len(samples) // FEWEST_DECIMATED, LONGEST_STEP)
    # Few steps are used, so that their filters are seldom made.
    step &= -1 << max(step.bit_length() - 3, 0)
    if step < 3:
        return samples, 1
    edge = ROUGH_FILL / 2
    bank = lowpass_bank(edge / step, (1 - edge) / step, 1, ROUGH_STOPBAND_DB)
    return _kernels.Decimator(bank, -centre, step).run(samples, True), step


def through(stage: Resampler | Tuner, chunk: Samples, is_last: bool) -> Samples:
    return stage.finish(chunk) if is_last else stage.process(chunk)
