"""Fits a known transmitter's next burst: its tones and shaping are held, and its timing sought."""

import math

from ...hcmi.usage import is_preamble, looks_like_data
from ..protocol import AS_CLEAN
from ..segment import Segment
from .climbing import Trial, opening
from .model import STRONG_SNR, ToneModel
from .tones import find_edge

# A strong burst that shows this part of the earlier SNR needs no better timing.
ON_TIME = 0.9


class Repeat:
    def __init__(self, model: ToneModel, segment: Segment) -> None:
        self._model, self._carrier = model, segment.hertz(model.centre)
        self._seconds = model.period / segment.sample_rate

    def trial(self, segment: Segment, is_rate_known: bool) -> Trial | None:
        """None unless the model leaves about as little noise as before, and reads data."""
        steady, snr = segment.steadied, self._model.snr
        period = self._seconds * segment.sample_rate
        noise = max(period / (snr + period * segment.fill), segment.noise_floor)
        samples = opening(steady, period, snr)
        model = self._model._replace(
            period=period,
            edge=find_edge(samples, period, segment.bandwidth),
            centre=segment.frequency_of(self._carrier),
            amplitude=math.sqrt(1 - noise * segment.fill),
            noise=noise,
        )
        trial = Trial(steady, model, samples).levelled()
        if trial.model.snr < max(ON_TIME * snr, STRONG_SNR) or len(samples) < len(steady):
            trial = trial.realigned(AS_CLEAN * snr, is_rate_known)
        if trial.model.snr < AS_CLEAN * snr or is_preamble(trial.tones) or trial.has_false_tones:
            return None
        return trial if looks_like_data(trial.tones, model.tones) else None
