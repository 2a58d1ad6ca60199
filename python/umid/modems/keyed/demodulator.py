"""Follows a frequency-keyed signal: by the trellis, or by plain matched filters if it is strong."""

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.pulses import Pulse
from ...dsp.resampling import Tuner, matched_bank
from ...dsp.statistics import clipped, quantile
from ...dsp.streaming import Backlog
from ...schemes import Scheme
from ...schemes.bits import group
from ..coding import Coding, ToneDemapper
from ..protocol import Demodulator, Output, symbols_before_signal
from .model import STRONG_SNR, ToneModel
from .multipath import Multipath

# A signal that held still while it was fitted may yet drift; these loops cost next to nothing.
LEAST_CLOCK_BANDWIDTH, LEAST_FREQUENCY_RATE = 2e-4, 3e-4
SUREST_BIT = 1e-6
# The first symbols show the usual error; one this many times larger is far, unless harmless.
CALIBRATION_SYMBOLS, FAR_ERRORS, HARMLESS_ERROR = 512, 4.0, 0.012
# Matched filters alone do for strong tones that are this many symbol rates apart, little shaped,
# and steady enough for loops that move seldom.
ORTHOGONAL_SPACING, MILD_INVERSE_BT, SLOW_LOOP = 0.9, 1.5, 2e-3


class _SequenceDetector:
    def __init__(self, model: ToneModel, scheme: Scheme, labels: Integers) -> None:
        self.kernel, self._width = model.tempered().trellis(labels), scheme.bits_per_symbol
        self._level_of_label = scheme.points.real[np.argsort(labels)].astype(np.float32)
        # A coherent interval ends in the middle of its symbol, the other kind at its end.
        middle = model.period * (1 if model.is_coherent else 0.5)
        # From the kernel's position to the middle of the next symbol that it will give out.
        self.ahead = middle - self.kernel.lag * model.period
        self._to_skip = self.kernel.lag + (self.kernel.position + middle < 0)

    def run(self, samples: Samples, until: float) -> tuple[Floats, Integers, Floats, Floats]:
        """Soft bits, labels, soft levels and matches."""
        _, ones, matches = self.kernel.run(samples, until)
        skipped = min(self._to_skip, len(matches))
        self._to_skip -= skipped
        ones = clipped(ones.reshape(-1, self._width)[skipped:], SUREST_BIT, 1 - SUREST_BIT)
        # The level to expect, if the bits of a symbol are independent.
        levels = self._level_of_label[:, None]
        for chance in ones.T[::-1]:
            levels = levels[::2] + (levels[1::2] - levels[::2]) * chance
        labels = group((ones > 0.5).ravel(), self._width)
        return np.log(ones / (1 - ones)), labels, levels[0], matches[skipped:]


class _FilterDetector:
    ahead = 0.0

    def __init__(self, model: ToneModel, scheme: Scheme, labels: Integers) -> None:
        self._width = scheme.bits_per_symbol
        self._level_of_label = scheme.points.real[np.argsort(labels)].astype(np.float32)
        self.kernel = _kernels.ToneBank(
            matched_bank(Pulse(), model.period),
            model.centre + self._level_of_label.astype(float) * model.spacing / model.period,
            (model.edge + model.period / 2) % model.period,
            model.period,
            2 * model.amplitude * model.period / model.noise,
        )
        self.kernel.set_loops(model.clock_bandwidth, model.frequency_rate)

    def run(self, samples: Samples, until: float) -> tuple[Floats, Integers, Floats, Floats]:
        soft_bits, labels, matches = self.kernel.run(samples, until)
        return (
            soft_bits.reshape(-1, self._width),
            labels,
            self._level_of_label.take(labels),
            matches,
        )


class KeyedDemodulator(Demodulator):
    """`model` is in input samples."""

    def __init__(
        self, scheme: Scheme, model: ToneModel, multipath: Multipath | None, coding: Coding
    ) -> None:
        is_strong = _is_strong(model)
        self._step = max(int(model.period / ((3 if is_strong else 1.6) * model.width)), 1)
        band = min(1.1 * model.width / model.period, 0.7) if self._step > 1 else 1.0
        # The matched filters tune for themselves.
        is_tuned = self._step > 1 or multipath is not None or not is_strong
        self._tuner = Tuner(model.centre, band, self._step) if is_tuned else None
        self._canceller = multipath.canceller(model.centre, self._step) if multipath else None
        self._amplitude, self.period = np.float32(model.amplitude), model.period
        model = model._replace(
            period=model.period / self._step,
            edge=model.edge / self._step,
            centre=0.0 if is_tuned else model.centre,
            noise=model.noise / self._step,
            clock_bandwidth=max(model.clock_bandwidth, LEAST_CLOCK_BANDWIDTH),
            frequency_rate=max(model.frequency_rate, LEAST_FREQUENCY_RATE),
        )
        labels = scheme.labels(coding.labels)
        self._detector: _FilterDetector | _SequenceDetector
        self._detector = (_FilterDetector if is_strong else _SequenceDetector)(
            model, scheme, labels
        )
        self._demapper, self._width = ToneDemapper(scheme, coding), scheme.bits_per_symbol
        self._usual_error: float | None = None
        self._stream = Backlog()

    def process(self, chunk: Samples) -> Output:
        self._hold(self._tuner.process(chunk) if self._tuner else chunk)
        return self._run(self._detector.kernel.reach)

    def flush(self) -> Output:
        return self.finish(np.empty(0, np.complex64))

    def finish(self, chunk: Samples) -> Output:
        if self._tuner or len(chunk):
            self._hold(self._tuner.finish(chunk) if self._tuner else chunk)
        if self._canceller:
            self._stream.append(self._canceller.flush())
        return self._run(self._detector.ahead)

    def silence(self, output: Output) -> int:
        return symbols_before_signal(output.presence)

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._demapper.process(output.symbols, output.soft_bits.reshape(-1, self._width))

    def _hold(self, tuned: Samples) -> None:
        self._stream.append(self._canceller.process(tuned) if self._canceller else tuned)

    def _run(self, kept_back: float) -> Output:
        kernel, samples = self._detector.kernel, self._stream.samples
        soft_bits, labels, levels, matches = self._detector.run(samples, len(samples) - kept_back)
        kernel.position -= self._stream.drop(kernel.position - kernel.reach)
        self.period = kernel.period * self._step
        next_middle = self._stream.dropped + kernel.position + self._detector.ahead
        self.position = next_middle * self._step - self.period / 2

        amplitudes, errors = matches[:, 0], matches[:, 1].copy()
        if self._usual_error is None and len(errors):
            harmless = HARMLESS_ERROR * float(self._amplitude) ** 2
            self._usual_error = max(quantile(errors[:CALIBRATION_SYMBOLS], 0.5), harmless)
        usual, presence = self._usual_error or 0.0, amplitudes - self._amplitude / 2
        is_far = (errors > FAR_ERRORS * usual) | (presence < 0)
        misses = is_far.view(np.int8) + (is_far | (errors > usual)).view(np.int8)
        return Output(levels.astype(np.complex64), labels, misses, soft_bits, presence)


def _is_strong(model: ToneModel) -> bool:
    is_plain = model.spacing > ORTHOGONAL_SPACING and model.inverse_bt < MILD_INVERSE_BT
    return is_plain and model.snr > STRONG_SNR and model.clock_bandwidth <= SLOW_LOOP
