"""Turns the input into levels around zero, and follows them as pam."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import Tuner, through
from ...dsp.streaming import Discriminator, RunningMean
from ..linear.demodulator import ACQUISITION_SYMBOLS
from ..options import Options
from ..protocol import Demodulator, Output
from .levels import Levels

# The tuning error, which is the audio's mean, is followed over this many symbols.
OFFSET_SYMBOLS = 1000


@dataclass(frozen=True)
class Prefilter:
    """For a discriminator of our own, in cycles per input sample."""

    centre: float
    band: float
    step: int


class _Audio:
    """The discriminator's output, with the tuning error still in it."""

    def __init__(self, prefilter: Prefilter | None) -> None:
        self._tuner = Tuner(prefilter.centre, prefilter.band, prefilter.step) if prefilter else None
        self._discriminator = Discriminator()

    def process(self, chunk: Samples, is_last: bool) -> Floats:
        if self._tuner is None:
            return chunk.real
        return self._discriminator.process(through(self._tuner, chunk, is_last))


class LevelsDemodulator(Demodulator):
    def __init__(
        self,
        levels: Levels,
        prefilter: Prefilter | None,
        options: Options,
        samples: Samples,
        lead: int,
    ) -> None:
        self._step, audio = prefilter.step if prefilter else 1, levels.segment
        fitted = lead + round(len(audio) * audio.step * self._step)
        opening = _Audio(prefilter).process(samples[:fitted], False)
        self._audio = _Audio(prefilter)
        self._offset = RunningMean(OFFSET_SYMBOLS * audio.step / levels.sampling.rate)
        # Backwards, so that the mean ends up being that of the start.
        self._offset.process(opening[lead // self._step :][::-1])
        opening = opening[: int(ACQUISITION_SYMBOLS * audio.step / levels.sampling.rate)]
        # A discriminator is half a sample late, and the two here have samples of different size.
        lag = (1 - audio.step) / 2 if prefilter else 0
        acquisition = opening - copy(self._offset).process(opening)
        self._inner = levels.demodulator(options, acquisition, lead / self._step + lag)

    def process(self, chunk: Samples) -> Output:
        return self._noted(self._inner.process(self._levels(chunk, False)))

    def flush(self) -> Output:
        return self.finish(np.empty(0, np.float32))

    def finish(self, chunk: Samples) -> Output:
        return self._noted(self._inner.finish(self._levels(chunk, True)))

    def _levels(self, chunk: Samples, is_last: bool) -> Floats:
        audio = self._audio.process(chunk, is_last)
        return audio - self._offset.process(audio)

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._inner.decode(output)

    def _noted(self, output: Output) -> Output:
        self.position = self._inner.position * self._step
        self.period = self._inner.period * self._step
        return output
