"""Puts levels on the same scale of evidence as the other families."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Samples
from ...dsp.spectra import TINY
from ...dsp.streaming import Discriminator
from ...hcmi import Features
from ...schemes import Scheme
from ..charts import Chart
from ..clocks import (
    is_clear,
    narrow_clocks,
)
from ..keyed.description import name_odds, tone_details
from ..keyed.family import KeyedFamily
from ..opening import FURTHER, opening_likelihood
from ..options import Options
from ..polar import angle_likelihood
from ..protocol import Demodulator, Family, Fit
from ..segment import Input, Segment
from .demodulator import LevelsDemodulator, Prefilter
from .levels import Levels, find_levels

# Nats for each independent sample that levels add to plain fm at most; and where fm explains less
# than noise does.
LEVELS_BOUND, FAINT_LEVELS_BOUND = 0.7, 0.25
# A limiter ignores the envelope, but one that ripples more than this was never steady.
WORST_RIPPLE = 0.08
# A faster clock than this, in cycles per sample, needs the segment at twice its rate.
NARROW_RATE = 0.3
# Shaping that the trellis could not match is more often Gaussian than none.
SHAPING_ODDS_NATS = 1.5
SPACING_PRECISION = 0.02
# A discriminator takes in this many bandwidths, as Segment.denoised does.
PREFILTER = 1.15
# In a discriminator's audio, a run of this many of one level is as still as silence.
STILL_SYMBOLS = 32


@dataclass(frozen=True, kw_only=True, eq=False)
class LevelsFit(Fit):
    levels: Levels
    prefilter: Prefilter | None = None  # None if the input is a discriminator's output already

    @classmethod
    def of(
        cls, levels: Levels, segment: Segment, scheme: Scheme, baseline: float, **rest: Any
    ) -> "LevelsFit":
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
        return Features(
            np.ones(len(symbols), complex), symbols.real, are_tones=True, has_amplitude=False
        )

    def charts(self) -> dict[str, Chart]:
        return {"eye": replace(self.levels.charts()["eye"], title="Eye of the frequency")}

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        return LevelsDemodulator(self.levels, self.prefilter, options, samples, lead)


class LevelsFamily(Family):
    """Tones, read as the levels of a discriminator's output."""

    inputs = (Input.WAVEFORM, Input.LEVELS)

    @property
    def schemes(self) -> list[Scheme]:
        return KeyedFamily().schemes

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        schemes = self.candidates(options)
        fits = _fits(segment, options, schemes, rival)
        if any(fit.levels.is_periodic for fit in fits) and segment.retune:
            longer = segment.longer(FURTHER * len(segment))
            fits = [_as_opening(fit, segment) for fit in _fits(longer, options, schemes, -np.inf)]
        return [fit for fit in fits if options.scheme or not fit.levels.is_periodic]

    def longest_pause(self, fit: Fit) -> float:
        is_audio = fit.segment.input is Input.LEVELS
        return STILL_SYMBOLS / fit.symbol_rate if is_audio and fit.symbol_rate else 0.0


def _fits(
    segment: Segment, options: Options, schemes: list[Scheme], rival: float
) -> list[LevelsFit]:
    if segment.input is Input.LEVELS:
        return _in_audio(segment, options, schemes)
    return _discriminated(segment, options, schemes, rival)


def _as_opening(fit: LevelsFit, opening: Segment) -> LevelsFit:
    likelihood = opening_likelihood(opening, fit.segment, fit.log_likelihood, fit.noise)
    return replace(fit, segment=opening, log_likelihood=likelihood)


def _in_audio(segment: Segment, options: Options, schemes: list[Scheme]) -> list[LevelsFit]:
    """The input is a discriminator's audio, which shows no spacing, so msk passes for fsk2."""
    baseline = segment.gaussian_likelihood(segment.noise_floor)
    return [
        LevelsFit.of(
            levels,
            segment,
            _of_order(schemes, levels)[0],
            baseline,
            details={"tones": levels.order},
        )
        for levels in find_levels(segment, options, schemes)
    ]


def _discriminated(
    segment: Segment, options: Options, schemes: list[Scheme], rival: float
) -> list[LevelsFit]:
    """The likelihood is that of fm, plus what levels and a clock say about its message."""
    is_steady = segment.steadied.ripple < WORST_RIPPLE and segment.steadied.is_steadier_than_noise
    if not is_steady or not schemes:
        return []
    baseline = angle_likelihood(segment, segment.noise_floor)
    gaussian = segment.gaussian_likelihood(segment.noise_floor)
    bound = LEVELS_BOUND if baseline > gaussian else FAINT_LEVELS_BOUND
    if baseline + bound * segment.time_bandwidth < max(rival, gaussian):
        return []
    clocks = [clock for clock in narrow_clocks(segment.steadied) if is_clear(clock, segment)]
    is_narrow = bool(clocks) and clocks[0].rough_rate > NARROW_RATE
    frequency = Discriminator().process(segment.doubled if is_narrow else segment.denoised)
    spread, input_step = float(frequency.std()) + TINY, segment.step * len(segment) / len(frequency)
    # The demodulator will discriminate at about the same rate, but at a whole step.
    band = (segment.fill if is_narrow else PREFILTER * segment.bandwidth) / segment.step
    prefilter = Prefilter(segment.centre, min(band, 1.0), max(int(input_step), 1))
    audio = Segment(
        ((frequency - frequency.mean()) / spread).astype(np.complex64),
        bandwidth=min(1.5 * segment.bandwidth, 1.0),
        fill=1.0,
        step=input_step / prefilter.step,
        centre=0.0,
        scale=input_step / prefilter.step / spread,
        input_rate=segment.input_rate / prefilter.step,
        input=Input.LEVELS,
    )
    carrier, fits = segment.hertz(frequency.mean() * segment.step / input_step), []
    for levels in find_levels(audio, options, schemes):
        if not (levels.are_held or options.scheme):
            continue
        spacing = levels.spacing * spread / levels.sampling.rate
        details = tone_details(levels.order, spacing * (levels.symbol_rate or 0))
        for scheme in _of_order(schemes, levels):
            odds = name_odds(scheme, spacing, SPACING_PRECISION, SHAPING_ODDS_NATS)
            fits.append(
                LevelsFit.of(
                    levels,
                    segment,
                    scheme,
                    baseline + odds,
                    prefilter=prefilter,
                    carrier=carrier,
                    details=details,
                )
            )
    return fits


def _of_order(schemes: list[Scheme], levels: Levels) -> list[Scheme]:
    return [scheme for scheme in schemes if scheme.order == levels.order]
