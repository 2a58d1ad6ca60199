"""Samples that are already symbols."""

import math

import numpy as np

from ...arrays import Samples
from ...dsp.resampling import mix
from ...dsp.spectra import TINY, mean_power
from ...modems.segment import Input, Segment
from ..detection.emission import Emission
from ..detection.search import whole_band
from ..detection.window import Window
from .waveform import Reader

MOST_SYMBOLS = 1 << 13


class SymbolReader(Reader):
    least_time_bandwidth = 2

    @property
    def keeps_dc(self) -> bool:
        return True

    def detect(self, window: Window) -> list[Emission]:
        everything = whole_band(window.samples)
        return [everything] if everything.power else []

    def tune(self, samples: Samples, emission: Emission) -> Segment:
        symbols = samples[emission.start : emission.stop][:MOST_SYMBOLS]
        centre = (self.options.carrier or 0) / self.sample_rate
        scale = 1 / math.sqrt(mean_power(symbols) + TINY)
        tuned = mix(symbols, -centre) * np.float32(scale)
        return Segment(tuned, 1.0, 1.0, 1.0, centre, scale, self.sample_rate, input=Input.SYMBOLS)
