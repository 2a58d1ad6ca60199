"""Puts levels on the same scale of evidence as the other families."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Samples
from ...dsp.spectra import TINY
from ...dsp.streaming import Discriminator
from ...hcmi import Features
from ...schemes import Scheme, Waveform
from ..clocks import (
    is_clear,
    narrow_clocks,
)
from ..keyed.family import name_odds
from ..options import Options
from ..polar import angle_likelihood
from ..protocol import Demodulator, Fit
from ..segment import Segment
from .demodulator import LevelsDemodulator, Tuning
from .levels import Levels, find_levels

# Nats a dimension that levels can be hoped to add to plain fm.
LEVELS_HOPE = 0.7
# A limiter ignores the envelope, but one that ripples more than this was never steady.
WORST_RIPPLE = 0.08
# A faster clock than this, in cycles per sample, needs the segment at twice its rate.
NARROW_RATE = 0.3
# Shaping that the trellis could not match is more often Gaussian than none.
SHAPING_ODDS_NATS = 1.5
SPACING_PRECISION = 0.02
# A discriminator takes in this many bandwidths, as Segment.denoised does.
PREFILTER = 1.15


@dataclass(frozen=True, kw_only=True, eq=False)
class LevelsFit(Fit):
    levels: Levels
    tuning: Tuning | None = None  # None if the input is a discriminator's output already

    @classmethod
    def of(
        cls, levels: Levels, segment: Segment, scheme: Scheme, baseline: float, **rest: Any
    ) -> Fit:
        return cls(
            segment=segment,
            name=scheme.name,
            scheme=scheme,
            log_likelihood=baseline + levels.log_likelihood,
            noise=segment.noise_floor,
            snr=levels.snr,
            symbol_rate=levels.symbol_rate,
            levels=levels,
            **rest,
        )

    def features(self) -> Features:
        symbols = self.levels.symbols
        return Features(np.ones(len(symbols), complex), symbols.real)

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        return LevelsDemodulator(self.levels, self.tuning, options, samples, lead)


def fit_audio(segment: Segment, options: Options, rival: float) -> list[Fit]:
    """The input is a discriminator's audio, which shows no spacing, so msk passes for fsk2."""
    baseline = segment.gaussian_likelihood(segment.noise_floor)
    return [
        LevelsFit.of(levels, segment, _schemes(options, levels)[0], baseline)
        for levels in find_levels(segment, options)
    ]


def fit_discriminated(segment: Segment, options: Options, rival: float) -> list[Fit]:
    """The likelihood is that of fm, plus what levels and a clock say about its message."""
    is_steady = segment.steadied.ripple < WORST_RIPPLE and segment.steadied.is_steadier_than_noise
    if not is_steady or not options.schemes_of(Waveform.KEYED):
        return []
    baseline = angle_likelihood(segment, segment.noise_floor)
    is_like_fm = baseline + segment.dimensions / 4 > segment.gaussian_likelihood(
        segment.noise_floor
    )
    if not is_like_fm or baseline + LEVELS_HOPE * segment.dimensions < rival:
        return []
    clocks = [clock for clock in narrow_clocks(segment.steadied) if is_clear(clock, segment)]
    is_narrow = bool(clocks) and clocks[0].rough_rate > NARROW_RATE
    frequency = Discriminator().process(segment.doubled if is_narrow else segment.denoised)
    spread, input_step = float(frequency.std()) + TINY, segment.step * len(segment) / len(frequency)
    # The demodulator will discriminate at about the same rate, but at a whole step.
    band = (segment.fill if is_narrow else PREFILTER * segment.bandwidth) / segment.step
    tuning = Tuning(segment.centre, min(band, 1.0), max(int(input_step), 1))
    audio = Segment(
        ((frequency - frequency.mean()) / spread).astype(np.complex64),
        bandwidth=min(1.5 * segment.bandwidth, 1.0),
        fill=1.0,
        step=input_step / tuning.step,
        centre=0.0,
        scale=input_step / tuning.step / spread,
        input_rate=segment.input_rate / tuning.step,
        is_discriminator=True,
    )
    carrier, fits = segment.hertz(frequency.mean() * segment.step / input_step), []
    for levels in find_levels(audio, options):
        spacing = levels.spacing * spread / levels.sampling.rate
        hertz = spacing * (levels.symbol_rate or 0)
        details = {"spacing": hertz, "deviation": hertz * (levels.order - 1) / 2}
        for scheme in _schemes(options, levels):
            odds = name_odds(scheme, spacing, SPACING_PRECISION, SHAPING_ODDS_NATS)
            fits.append(
                LevelsFit.of(
                    levels,
                    segment,
                    scheme,
                    baseline + odds,
                    tuning=tuning,
                    carrier=carrier,
                    details=details,
                )
            )
    return fits


def _schemes(options: Options, levels: Levels) -> list[Scheme]:
    return [scheme for scheme in options.schemes_of(Waveform.KEYED) if scheme.order == levels.order]
