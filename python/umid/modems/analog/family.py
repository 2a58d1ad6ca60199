"""Signals without symbols: am, dsb, ssb, fm, a bare carrier, and whatever else looks like noise.

Each is a Gaussian process in the right coordinates, with a spectrum that is free above a floor.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.spectra import TINY, cycles_of, moving_mean, pool
from ...dsp.statistics import mean, quantile
from ...schemes import CARRIER, CATALOGUE, UNKNOWN
from ..options import Options
from ..polar import angle_likelihood
from ..protocol import Demodulator, Fit, Output
from ..segment import Segment
from .carrier import MESSAGE_NATS, Sidebands
from .modem import VOICE_HZ, AnalogDemodulator
from .sideband import find_sideband, syllabic_gain

# A message holds at least this part of the power.
FAINTEST_MESSAGE = 5e-4
# Nats by which any of these models must beat plain noise of the same spectrum.
NAME_PRICE_NATS = 15.0
# Sidebands count as being in one phase when the other holds less than this part as much.
CROSSTALK = 0.3
# am's carrier outweighs its sidebands even at full depth; a leaky dsb modulator's does not.
AM_CARRIER_SHARE = 0.4
# Anything shorter on both counts carries no audio.
SHORTEST_SECONDS, FEWEST_SAMPLES = 0.1, 8192
# Below this rate the frequencies cannot be in Hz, so the samples are played as they are.
SLOWEST_AUDIO_RATE = 1000.0
# Suppressed-carrier audio has no level of its own, and is given this one (RMS).
AUDIO_LEVEL = 0.15


@dataclass(frozen=True, kw_only=True, eq=False)
class ClocklessFit(Fit):
    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator | None:
        return _Listener(self, options) if self.scheme else None


class _Listener(Demodulator):
    def __init__(self, fit: ClocklessFit, options: Options) -> None:
        segment = fit.segment
        pace = 1.0
        if segment.input_rate < SLOWEST_AUDIO_RATE:
            pace = options.audio_rate / segment.input_rate
        measured = pace * segment.bandwidth * segment.sample_rate
        self._demodulator = AnalogDemodulator(
            fit.name,
            pace * segment.input_rate,
            audio_rate=options.audio_rate,
            carrier=pace * (fit.carrier or 0.0),
            bandwidth=1.2 * measured if measured > 2 * VOICE_HZ and fit.name != "fm" else None,
            deviation=pace * fit.details.get("deviation", 1.0),
            detector=options.detector,
        )
        level = AUDIO_LEVEL * segment.scale / (2 if segment.is_passband else 1)
        self._gain = np.float32({"am": 1.0, "fm": 0.9}.get(fit.name, level))

    def process(self, chunk: Samples) -> Output:
        return Output(audio=self._gain * self._demodulator.process(chunk))

    def flush(self) -> Output:
        return Output(audio=self._gain * self._demodulator.flush())


class Clockless:
    """The measurements that the models share, so that they can be scored above any floor."""

    def __init__(self, segment: Segment, options: Options) -> None:
        self._segment, self._options = segment, options

    def fits(self, floor: float) -> list[Fit]:
        segment = self._segment
        gaussian = segment.gaussian_likelihood(floor)
        if segment.are_symbols or segment.is_discriminator:
            return [self._fit(UNKNOWN, gaussian, floor, 0.0)]
        name, carrier = self._sideband or (UNKNOWN, 0.0)
        around = [self._around_carrier(sidebands, floor) for sidebands in self._sidebands]
        fits = [self._fit(name, gaussian, floor, carrier), self._angle_modulated(floor)]
        fits += [fit for fit in around if fit.name != UNKNOWN or not self._sideband]
        # Syllables add as much to any model without a carrier, which lets the power vary.
        syllables = syllabic_gain(segment, floor)
        return [
            replace(fit, log_likelihood=fit.log_likelihood + syllables)
            if fit.name in ("dsb", "usb", "lsb")
            else fit
            for fit in fits
        ]

    def _fit(
        self, name: str, likelihood: float, floor: float, carrier: float, **details: float
    ) -> Fit:
        scheme = CATALOGUE.get(name)
        is_brief = len(self._segment) < min(
            SHORTEST_SECONDS * self._segment.sample_rate, FEWEST_SAMPLES
        )
        if scheme and (
            scheme not in self._options.schemes or (is_brief and not self._options.scheme)
        ):
            name, scheme, details = UNKNOWN, None, {}
        return ClocklessFit(
            segment=self._segment,
            name=name,
            scheme=scheme,
            log_likelihood=likelihood,
            noise=floor,
            carrier=self._segment.hertz(carrier),
            details=dict(details),
        )

    def assuming(self, name: str) -> Fit:
        """The fit of an analog scheme that the user says is there."""
        floor = self._segment.noise_floor
        if name == "fm":
            return self._fit(name, 0, floor, mean(self._frequency), deviation=self._deviation)
        if self._options.carrier is not None:
            return self._fit(name, 0, floor, self._segment.frequency_of(self._options.carrier))
        if name in ("usb", "lsb"):
            return self._fit(name, 0, floor, find_sideband(self._segment, None, name)[1])  # type: ignore[index]
        carrier = Sidebands(self._segment, 2 if name == "dsb" else 1)
        return self._fit(name, 0, floor, carrier.frequency)

    @cached_property
    def _sideband(self) -> tuple[str, float] | None:
        return find_sideband(self._segment, self._options.carrier)

    @cached_property
    def _sidebands(self) -> list[Sidebands]:
        """Around the carrier that the signal's own line shows, and around its square's."""
        both = (Sidebands(self._segment, harmonic) for harmonic in (1, 2))
        return [sidebands for sidebands in both if sidebands.trace.evidence > NAME_PRICE_NATS]

    def _around_carrier(self, sidebands: Sidebands, floor: float) -> Fit:
        """Sidebands in phase with the carrier are am or dsb; in quadrature, narrow fm."""
        trace, line, (in_phase, quadrature) = sidebands.trace, sidebands.line, sidebands.messages
        has_carrier = line > AM_CARRIER_SHARE * (line + in_phase + quadrature)
        details = {}
        if max(in_phase, quadrature) < FAINTEST_MESSAGE:
            strength = line * len(self._segment) / sidebands.noise
            name = CARRIER if strength > 2 * (MESSAGE_NATS + trace.price) else UNKNOWN
        elif quadrature < CROSSTALK * in_phase and trace.evidence > 2 * MESSAGE_NATS:
            name = "am" if has_carrier else "dsb"
        elif in_phase < CROSSTALK * quadrature and has_carrier:
            name, details = "fm", {"deviation": self._deviation}
        else:
            name = UNKNOWN
        likelihood = sidebands.likelihood(floor) - trace.price - NAME_PRICE_NATS
        return self._fit(name, likelihood, floor, sidebands.frequency, **details)

    def _angle_modulated(self, floor: float) -> Fit:
        likelihood = angle_likelihood(self._segment, floor) - NAME_PRICE_NATS
        if self._is_sweep:
            return self._fit(UNKNOWN, likelihood, floor, 0.0)
        return self._fit("fm", likelihood, floor, mean(self._frequency), deviation=self._deviation)

    @cached_property
    def _frequency(self) -> Floats:
        samples = self._segment.denoised
        return cycles_of(moving_mean(samples[1:] * samples[:-1].conj(), 1))

    @cached_property
    def _deviation(self) -> float:
        swing = abs(self._frequency - mean(self._frequency))
        return quantile(swing, 0.998) * self._segment.sample_rate + TINY

    @cached_property
    def _is_sweep(self) -> bool:
        """A message's frequency falls as often as it rises; a chirp's goes one way."""
        blocks = [pool(self._frequency, 4**scale) for scale in range(1, 5)]
        rises = [
            np.count_nonzero(block[1:] > block[:-1]) / len(block)
            for block in blocks
            if len(block) > 32
        ]
        return any(abs(share - 0.5) > 0.3 for share in rises)
