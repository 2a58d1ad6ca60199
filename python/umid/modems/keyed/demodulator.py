"""Follows a frequency-keyed signal through the trellis."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import Tuner
from ...dsp.streaming import Backlog
from ...schemes import Scheme
from ...schemes.bits import group, ungroup
from ..coding import Coding, ToneDemapper
from ..protocol import Demodulator, Output, symbols_before_signal
from .echoes import Echoes
from .model import ToneModel

# A signal that held still while it was fitted may yet drift; these loops cost next to nothing.
LEAST_CLOCK_BANDWIDTH, LEAST_FREQUENCY_RATE = 2e-4, 3e-4
SUREST_BIT = 1e-6
# An outcome is the tone decided, and whether its match falls short of each of these amplitudes.
MATCH_CLASSES = (0.5, 0.93)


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
        self._tone_of_label = np.argsort(labels).astype(np.int32)
        self._level_of_bits = scheme.points.real[self._tone_of_label].astype(np.float32)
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
        return symbols_before_signal(np.where(output.outcomes % 3 < 2, 1.0, -1.0))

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

        tones = self._tone_of_label[group((ones > 0.5).ravel(), self._width)]
        classes = 2 - np.searchsorted(MATCH_CLASSES, abs(matches[skipped:]) / model.amplitude)
        return Output(self._mean_level(ones), 3 * tones + classes, np.log(ones / (1 - ones)))

    def _mean_level(self, ones: Floats) -> Samples:
        bits = ungroup(np.arange(1 << self._width), self._width).reshape(-1, self._width)
        chances = np.where(bits, ones[:, None], 1 - ones[:, None]).prod(axis=2)
        return (chances @ self._level_of_bits).astype(np.complex64)
