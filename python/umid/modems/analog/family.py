"""Signals without symbols: am, dsb, ssb, fm, pm and a bare carrier.

Each is a Gaussian process in the right coordinates, with a spectrum that is free above a floor.
"""

import cmath
import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ...arrays import Floats
from ...dsp.spectra import TINY
from ...dsp.statistics import excerpt, mean, quantile
from ...schemes import CARRIER, CATALOGUE, UNKNOWN, Scheme, Waveform, schemes_of
from ..options import Options
from ..polar import NAME_PENALTY_NATS, angle_likelihood
from ..protocol import Family, Fit
from ..segment import Segment
from .carrier import MESSAGE_NATS, Carrier, Sidebands
from .content import busy_part, is_keyed, speech_odds, tilt_error
from .fit import WITHOUT_CARRIER, AnalogFit, Likelihood, frequency_of, pace_of
from .modem import VOICE_HZ
from .sideband import PAUSE_SECONDS, find_sideband, syllabic_gain

# A message holds at least this part of the power.
FAINTEST_MESSAGE = 5e-4
# Sidebands count as being in one phase when the other holds less than this part as much.
CROSSTALK = 0.3
# am's carrier outweighs its sidebands even at full depth; a leaky dsb modulator's does not.
AM_CARRIER_SHARE = 0.4
# Bits at 1.25 radians leave a carrier this strong, relative to the sidebands.
PM_CARRIER_SHARE = 0.1
# A carrier with this share of the power rules the signal's square too, which then shows no more.
RULING_SHARE = 0.75
# Anything shorter on both counts carries no audio.
SHORTEST_SECONDS, FEWEST_SAMPLES = 0.1, 8192
# Nor does a narrower band, in Hz: that is flicker or hum, and within the second, drift.
NARROWEST_HZ, DRIFT_HZ = 400.0, 25.0
# pm's phase stays within this many radians of its carrier's; fm's turns round and round.
LARGEST_INDEX = 2.6
# A tone or subcarrier on the phase is one on the frequency too, and is more often meant as that.
FM_ODDS_NATS = 4.0
# The share of a message within its peak; the rest is noise and clicks.
PEAK_SHARE = 0.998


class AnalogFamily(Family):
    reach = VOICE_HZ

    @property
    def schemes(self) -> list[Scheme]:
        return schemes_of(Waveform.ANALOG)

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        models = _Models(segment, options)
        if options.scheme and self.candidates(options):
            return [models.assuming(options.schemes[0].name)]
        return models.fits()

    def longest_pause(self, fit: Fit) -> float:
        return PAUSE_SECONDS if fit.name in WITHOUT_CARRIER else 0.0


class _Models:
    """The measurements that the models share, so that they can be scored above any floor."""

    def __init__(self, segment: Segment, options: Options) -> None:
        self._segment, self._options = segment, options
        self._rate = pace_of(segment) * segment.sample_rate

    def fits(self) -> list[Fit]:
        fits = self._around_carrier(self._line, self._sidebands) if self._has_line else []
        if not (self._has_line and self._sidebands.line > RULING_SHARE):
            square = Carrier(self._segment, 2)
            if square.trace.evidence > NAME_PENALTY_NATS:
                fits += self._around_carrier(square, Sidebands(square))
        if sideband := find_sideband(self._segment, self._options.carrier):
            fits = [fit for fit in fits if fit.name != UNKNOWN]
            fits.append(self._fit(sideband[0], self._segment.gaussian_likelihood, sideband[1]))
        angle = cache(lambda floor: angle_likelihood(self._segment, floor) - NAME_PENALTY_NATS)
        # Far behind noise, it is only a rival to fits with symbols, and needs no second name.
        floor, samples = self._segment.noise_floor, self._segment.denoised
        if angle(floor) + NAME_PENALTY_NATS < self._segment.gaussian_likelihood(floor):
            carrier = cmath.phase(np.vdot(samples[:-1], samples[1:])) / math.tau
            return [self._fit("fm", angle, carrier), *fits]
        return [*self._angle_modulated(angle, mean(self._frequency)), *fits]

    def assuming(self, name: str) -> Fit:
        """The fit of an analog scheme that the user says is there."""
        segment, carrier = self._segment, self._options.carrier
        if name == "fm":
            frequency = mean(self._frequency)
        elif carrier is not None:
            frequency = segment.frequency_of(carrier)
        elif CATALOGUE[name].sideband:
            frequency = (find_sideband(segment, None, name) or (name, 0.0))[1]
        else:
            frequency = Carrier(segment, 2 if name == "dsb" else 1).frequency
        return self._fit(name, segment.gaussian_likelihood, frequency)

    def _fit(
        self, name: str, likelihood: Likelihood, carrier: float, odds: float = 0.0
    ) -> AnalogFit:
        segment, scheme = self._segment, CATALOGUE.get(name)
        is_brief = len(segment) < min(SHORTEST_SECONDS * segment.sample_rate, FEWEST_SAMPLES)
        is_told = scheme is not None and self._options.schemes == (scheme,)
        if name != CARRIER and not is_told and segment.bandwidth * self._rate < NARROWEST_HZ:
            name, scheme = CARRIER if self._is_one_line else UNKNOWN, None
        elif scheme and not is_told and (is_brief or scheme not in self._options.schemes):
            name, scheme = UNKNOWN, None

        def in_all(floor: float) -> float:
            # Syllables add as much to any model without a carrier, which lets the power vary.
            syllables = syllabic_gain(segment, floor) if name in WITHOUT_CARRIER else 0
            return likelihood(floor) + syllables + odds

        return AnalogFit(
            segment=segment,
            name=name,
            scheme=scheme,
            log_likelihood=in_all(segment.noise_floor),
            likelihood=in_all,
            noise=segment.noise_floor,
            carrier=segment.hertz(carrier),
            details=self._details(name),
        )

    def _details(self, name: str) -> dict[str, float]:
        if name == "fm":
            swing = abs(self._frequency - mean(self._frequency))
            return {"deviation": quantile(swing, PEAK_SHARE) * self._segment.sample_rate + TINY}
        if name != "pm":
            return {}
        # Keying dwells on its peak, so noise need not be taken for it.
        busy = busy_part(self._line.phase)
        return {"index": quantile(abs(excerpt(busy)), 0.6) if is_keyed(busy) else self._index}

    @cached_property
    def _line(self) -> Carrier:
        return Carrier(self._segment, 1)

    @cached_property
    def _sidebands(self) -> Sidebands:
        return Sidebands(self._line)

    @cached_property
    def _has_line(self) -> bool:
        return self._line.trace.evidence > NAME_PENALTY_NATS

    @cached_property
    def _is_one_line(self) -> bool:
        """Whether the carrier outweighs all else that stands above the noise, or only drifts."""
        segment = self._segment
        if segment.bandwidth * self._rate < DRIFT_HZ and segment.steadied.has_steady_envelope:
            return True
        return self._has_line and CROSSTALK * self._sidebands.line > sum(self._sidebands.messages)

    @cached_property
    def _frequency(self) -> Floats:
        return frequency_of(self._segment)

    @cached_property
    def _index(self) -> float:
        return quantile(abs(excerpt(self._line.phase)), PEAK_SHARE) + TINY

    def _around_carrier(self, carrier: Carrier, sidebands: Sidebands) -> list[Fit]:
        """Sidebands in phase with the carrier are am or dsb; in quadrature, narrow fm or pm."""
        trace, line, (in_phase, quadrature) = carrier.trace, sidebands.line, sidebands.messages
        has_carrier = line > AM_CARRIER_SHARE * (line + in_phase + quadrature)

        def likelihood(floor: float) -> float:
            return sidebands.likelihood(floor) - trace.penalty - NAME_PENALTY_NATS

        name = UNKNOWN
        if max(in_phase, quadrature) < FAINTEST_MESSAGE:
            strength = line * len(self._segment) / sidebands.noise
            if strength > 2 * (MESSAGE_NATS + trace.penalty):
                fit = self._fit(CARRIER, likelihood, carrier.frequency)
                return [
                    replace(fit, is_bare=not self._options.scheme and not self._options.symbol_rate)
                ]
        elif sidebands.is_across:
            return []
        elif quadrature < CROSSTALK * in_phase and trace.evidence > 2 * MESSAGE_NATS:
            name = "am" if has_carrier else "dsb"
        elif in_phase < CROSSTALK * quadrature and line > PM_CARRIER_SHARE * quadrature:
            return self._angle_modulated(cache(likelihood), carrier.frequency)
        return [self._fit(name, likelihood, carrier.frequency)]

    def _angle_modulated(self, likelihood: Likelihood, carrier: float) -> list[Fit]:
        odds = self._pm_odds
        if odds is None:
            return [self._fit("fm", likelihood, carrier)]
        pm = self._fit("pm", likelihood, self._line.frequency, min(odds, 0))
        return [self._fit("fm", likelihood, carrier, min(-odds, 0)), pm]

    @cached_property
    def _pm_odds(self) -> float | None:
        """Against fm, by which of the two messages is the likelier; None if the phase turns."""
        if not self._has_line or self._index > LARGEST_INDEX:
            return None
        phase, rate = self._line.phase, self._rate
        if is_keyed(busy_part(phase)) and not is_keyed(self._frequency):
            return 2 * FM_ODDS_NATS
        if speech_odds(phase, rate) > 0:
            return FM_ODDS_NATS * (tilt_error(self._frequency, rate) - tilt_error(phase, rate))
        return -FM_ODDS_NATS
