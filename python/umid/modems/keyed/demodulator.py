"""Follows a frequency-keyed signal through the trellis."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.resampling import Tuner
from ...dsp.streaming import Backlog
from ...schemes import Scheme
from ..coding import Coding, ToneDemapper
from ..protocol import Demodulator, Output, symbols_before_signal
from .echoes import Echoes
from .model import ToneModel

# A signal that held still while it was fitted may yet drift; these loops cost next to nothing.
LEAST_CLOCK_BANDWIDTH, LEAST_FREQUENCY_RATE = 2e-4, 3e-4
SUREST_BIT = 1e-6
# The first symbols show the usual error; one this many times larger is far, unless harmless.
CALIBRATION_SYMBOLS, FAR_ERRORS, HARMLESS_ERROR = 512, 2.5, 0.02


class KeyedDemodulator(Demodulator):
    """`model` is in input samples."""

    def __init__(
        self, scheme: Scheme, model: ToneModel, echoes: Echoes | None, coding: Coding
    ) -> None:
        self._step = max(int(model.period / (1.6 * model.width)), 1)
        band = min(1.1 * model.width / model.period, 0.7) if self._step > 1 else 1.0
        self._tuner = Tuner(model.centre, band, self._step)
        self._canceller = echoes.canceller(model.centre, self._step) if echoes else None
        self._model = replace(
            model,
            period=model.period / self._step,
            edge=model.edge / self._step,
            noise=model.noise / self._step,
            clock_bandwidth=max(model.clock_bandwidth, LEAST_CLOCK_BANDWIDTH),
            frequency_rate=max(model.frequency_rate, LEAST_FREQUENCY_RATE),
        )
        labels = scheme.labels(coding.labels)
        self._trellis = self._model.trellis(labels)
        self._demapper = ToneDemapper(scheme, coding)
        self._width = scheme.bits_per_symbol
        self._level_of_label = scheme.points.real[np.argsort(labels)].astype(np.float32)
        self._usual_error: float | None = None
        # A coherent interval ends in the middle of its symbol, the other kind at its end.
        self._middle = self._model.period * (1 if model.is_coherent else 0.5)
        self._to_skip = self._trellis.lag + (self._trellis.position + self._middle < 0)
        self._stream = Backlog()
        self.period = model.period

    def process(self, chunk: Samples) -> Output:
        self._hold(self._tuner.process(chunk))
        return self._run(self._trellis.reach)

    def flush(self) -> Output:
        self._hold(self._tuner.flush())
        if self._canceller:
            self._stream.append(self._canceller.flush())
        return self._run(self._middle - self._trellis.lag * self._trellis.period)

    def silence(self, output: Output) -> int:
        return symbols_before_signal(output.presence)

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._demapper.process(output.symbols, output.soft_bits.reshape(-1, self._width))

    def _hold(self, tuned: Samples) -> None:
        self._stream.append(self._canceller.process(tuned) if self._canceller else tuned)

    def _run(self, kept_back: float) -> Output:
        trellis, model, samples = self._trellis, self._model, self._stream.samples
        _, ones, matches = trellis.run(samples, len(samples) - kept_back)
        skipped = min(self._to_skip, len(matches))
        self._to_skip -= skipped
        ones = np.clip(ones.reshape(-1, self._width)[skipped:], SUREST_BIT, 1 - SUREST_BIT)
        trellis.position -= self._stream.drop(trellis.position - trellis.reach)
        self.period = trellis.period * self._step
        newest_middle = self._stream.dropped + trellis.position + self._middle
        self.position = newest_middle * self._step - (trellis.lag + 0.5) * self.period

        amplitudes, errors = matches[skipped:].T
        if self._usual_error is None and len(errors):
            self._usual_error = max(
                float(np.median(errors[:CALIBRATION_SYMBOLS])), HARMLESS_ERROR * model.amplitude**2
            )
        usual, presence = self._usual_error or 0, amplitudes / np.float32(model.amplitude) - 0.5
        is_far = (errors > FAR_ERRORS * usual) | (presence < 0)
        outcomes = 3 * self._labels(ones) + np.where(is_far, 2, errors > usual)
        return Output(self._mean_level(ones), outcomes, np.log(ones / (1 - ones)), presence)

    def _labels(self, ones: Floats) -> Integers:
        return sum((column > 0.5) * np.int32(1 << bit) for bit, column in enumerate(ones.T[::-1]))  # type: ignore[return-value]

    def _mean_level(self, ones: Floats) -> Samples:
        """The level to expect, if the bits of a symbol are independent."""
        levels = self._level_of_label[:, None]
        for chance in ones.T[::-1]:
            levels = levels[::2] + (levels[1::2] - levels[::2]) * chance
        return levels[0].astype(np.complex64)
