"""Fits a known transmitter's next burst: only its clock, carrier and gain are sought afresh."""

import math
from dataclasses import dataclass

from ...dsp.lines import sharpen
from ...dsp.pulses import Pulse
from ...dsp.spectra import power
from ...dsp.statistics import mean
from ...schemes import UNKNOWN, Scheme
from ..options import Options
from ..protocol import AS_CLEAN, Fit
from ..segment import Segment
from .fit import LinearFit
from .timing import synchronise
from .views import plain_view


@dataclass(frozen=True)
class Repeat:
    """Frequencies are in Hz."""

    scheme: Scheme
    pulse: Pulse
    symbol_rate: float
    carrier: float
    snr: float

    @classmethod
    def of(cls, fit: LinearFit) -> "Repeat | None":
        """Only clean points tell by their noise alone whether they are still the same."""
        pulse, is_plain = fit.sampling.pulse, fit.name != UNKNOWN and not fit.sampling.staggered
        if not (is_plain and fit.is_resolved and pulse and fit.scheme and fit.symbol_rate):
            return None
        return cls(fit.scheme, pulse, fit.symbol_rate, fit.carrier or 0.0, fit.snr or 0.0)

    def __call__(self, segment: Segment, options: Options) -> list[Fit]:
        rate = self.symbol_rate / segment.sample_rate
        if not options.symbol_rate:
            powers = power(segment.whitened)
            rate = sharpen(powers - mean(powers), rate)
        sampling = synchronise(segment, rate, [self.pulse], segment.frequency_of(self.carrier))
        view = plain_view(sampling, options)
        [fit] = view.fits(view.prospects([self.scheme]), -math.inf)
        if (fit.snr or 0) < AS_CLEAN * self.snr:
            fit = fit.refined()
        return [fit] if (fit.snr or 0) > AS_CLEAN * self.snr and fit.is_adequate else []
