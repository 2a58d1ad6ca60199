"""Turns the input into levels around zero, and follows them as pam."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import Tuner, through
from ...dsp.streaming import Discriminator, RunningMean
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
    def __init__(
        self, levels: Levels, prefilter: Prefilter | None, first_samples: Samples | None
    ) -> None:
        self._tuner = Tuner(prefilter.centre, prefilter.band, prefilter.step) if prefilter else None
        self._discriminator = Discriminator()
        self._offset = RunningMean(OFFSET_SYMBOLS * levels.segment.step / levels.sampling.rate)
        if first_samples is not None:
            # Backwards, so that the mean ends up being that of the start.
            self._offset.process(
                _Audio(levels, prefilter, None).uncentred(first_samples, False)[::-1]
            )

    def uncentred(self, chunk: Samples, is_last: bool) -> Floats:
        if self._tuner is None:
            return chunk.real
        return self._discriminator.process(through(self._tuner, chunk, is_last))

    def process(self, chunk: Samples, is_last: bool = False) -> Floats:
        audio = self.uncentred(chunk, is_last)
        return audio - self._offset.process(audio)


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
        fitted = samples[lead : lead + round(len(audio) * audio.step * self._step)]
        # A discriminator is half a sample late, and the two here have samples of different size.
        lag = (1 - audio.step) / 2 if prefilter else 0
        acquisition = _Audio(levels, prefilter, fitted).process(samples[: lead + len(fitted)])
        self._inner = levels.demodulator(options, acquisition, lead / self._step + lag)
        self._audio = _Audio(levels, prefilter, fitted)

    def process(self, chunk: Samples) -> Output:
        return self._noted(self._inner.process(self._audio.process(chunk)))

    def flush(self) -> Output:
        last = self._inner.process(self._audio.process(np.empty(0, np.float32), is_last=True))
        return self._noted(Output.joined([last, self._inner.flush()]))

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._inner.decode(output)

    def _noted(self, output: Output) -> Output:
        self.position = self._inner.position * self._step
        self.period = self._inner.period * self._step
        return output
