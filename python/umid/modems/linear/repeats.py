"""Fits a known transmitter's next burst: only its clock, carrier and gain are sought afresh."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ... import _kernels
from ...dsp.pulses import Pulse
from ...dsp.resampling import matched_bank
from ...hcmi.usage import is_even, is_preamble, looks_like_data
from ...schemes import UNKNOWN, Scheme
from ..options import Options
from ..protocol import AS_CLEAN, Fit
from ..segment import Segment
from .demodulator import tails_felt
from .fit import LinearFit
from .timing import Sampling
from .turning import sent_points, turn_of
from .views import CARRIER_RANGE, WIDE_CARRIER_RANGE

FEWEST_SYMBOLS, HIGHEST_HARMONIC = 12, 16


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

    def __call__(self, segment: Segment, options: Options) -> Fit | None:
        period, sent = segment.sample_rate / self.symbol_rate, sent_points(self.scheme)
        if not 1 <= period <= len(segment) / FEWEST_SYMBOLS:
            return None
        harmonic, turn = _clearest_harmonic(sent), turn_of(self.scheme)
        period, first, centre, gain, noise, symbols, decided = _kernels.relock(
            segment.samples,
            matched_bank(self.pulse, period, tails_felt(sent)),
            sent.points,
            period,
            segment.frequency_of(self.carrier),
            turn,
            harmonic,
            harmonic // sent.symmetry,
            WIDE_CARRIER_RANGE if harmonic <= 2 and not turn else CARRIER_RANGE,
            bool(options.symbol_rate),
        )
        fit = LinearFit.of(
            self.scheme,
            Sampling(segment, 1 / period, centre, self.pulse, first),
            log_likelihood=-math.inf,
            noise=math.inf,
            cycles=np.arange(len(symbols)) * (centre * period) + centre * first,
            levels=np.ones(len(symbols), np.float32),
            taps=np.ones(1, complex),
            gains=np.array([gain]),
            symbols=symbols,
            symbol_noise=noise,
            penalty=0.0,
        )
        if noise * self.snr * AS_CLEAN > 1 and gain:
            # Echoes, fading and a wandering carrier are left to this.
            fit = fit.refined()
            decided = fit.decisions.indices
        is_data = is_even(decided, sent.order) and looks_like_data(decided, sent.order)
        is_as_clean = (fit.snr or 0) > AS_CLEAN * self.snr
        is_same = is_as_clean and is_data and not is_preamble(decided)
        return fit if is_same and fit.holds_data else None


@lru_cache(maxsize=64)
def _clearest_harmonic(scheme: Scheme) -> int:
    """The power of the points that holds the most in its line, for the noise that it adds."""

    def clarity(harmonic: int) -> float:
        powers = scheme.points**harmonic
        return abs(powers.mean()) ** 2 / np.mean(abs(powers) ** 2) / harmonic

    return max(
        range(scheme.symmetry, HIGHEST_HARMONIC + 1, scheme.symmetry),
        key=clarity,
        default=scheme.symmetry,
    )
