"""Fits on-off keying to a signal's envelope, or to the audio of a receiver that detected it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.spectra import TINY, clamp, moving_mean
from ...dsp.statistics import logistic
from ...hcmi import Features, count_levels
from ...schemes import Scheme, find_scheme
from ..options import Options
from ..protocol import Demodulator, Family, Fit, Refit
from ..segment import WORST_FIDELITY, Input, Segment
from .demodulator import EnvelopeDemodulator, Keying
from .model import Rebuilt, measure_carrier, rebuild_carrier, rebuild_levels
from .single_sample import single_sample_fit
from .trains import Train, in_audio, in_envelope

# An envelope that is off for a twentieth of the time varies by more than this part of the power.
LEAST_VARIANCE = 0.025
# Repeats of a message follow within this many chips, or twice the longest gap that was seen.
SILENT_CHIPS = 100
# Clipping and pulling leave up to a quarter of a pulse's power unexplained; GMSK over a third.
WORST_DISTORTION = 0.3
# The part of the power that may leak into the gaps; a time signal leaves 2%.
LEAKAGE = 0.04
# An envelope that is on for more than this part of the time may only dip between two phases.
NULLS_DUTY = 0.6
# No other family makes a pulse code whose lengths recur this surely.
CONCLUSIVE_NATS = 50.0
# The chips of one transmitter's bursts agree this closely.
SAME_CHIP = 0.02
SURELY_CODED = 0.99


@dataclass(frozen=True, kw_only=True, eq=False)
class EnvelopeFit(Fit):
    keying: Keying
    train: Train
    rebuilt: Rebuilt

    @property
    def adequacy(self) -> float:
        return logistic(self.train.code.evidence)

    @property
    def is_conclusive(self) -> bool:
        return self.train.code.evidence > CONCLUSIVE_NATS and self.train.is_pulse_code

    @property
    def is_on_off(self) -> bool:
        return True

    def features(self) -> Features | None:
        """The middle of each chip, if noise and fading leave their two levels apart."""
        train, baseband = self.train, self.rebuilt.baseband
        if baseband is None and not train.polarity:
            floor = self.segment.noise_floor
            baseband = rebuild_carrier(train.samples, train.edges, train.chip, floor).baseband
        if baseband is None:
            return None
        smoothed = moving_mean(baseband, int(self.train.chip / 4))
        symbols = smoothed[np.rint(self.train.middles()).astype(int)]
        features = Features(symbols, np.full(len(symbols), np.nan), has_phase=False)
        counts = count_levels(features)
        return features if counts.amplitudes == counts.normalized_amplitudes == 2 else None

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        assert self.scheme is not None
        noise = clamp(1 / (self.snr or 1), 1e-3, 1)
        return EnvelopeDemodulator(self.keying, self.scheme, options.coding, noise, not lead)


class EnvelopeFamily(Family):
    inputs = (Input.WAVEFORM, Input.LEVELS)

    @property
    def schemes(self) -> list[Scheme]:
        return [find_scheme("ask2")]

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        is_audio, [scheme] = segment.input is Input.LEVELS, self.schemes
        if not self.candidates(options) or not (
            is_audio or segment.envelope_variance > LEAST_VARIANCE
        ):
            return []
        trains = (in_audio if is_audio else in_envelope)(segment, options)
        fits = filter(None, (_fitted(segment, train, scheme) for train in trains))
        fit = max(fits, key=lambda fit: fit.log_likelihood, default=None)
        if not fit and not is_audio and options.symbol_rate is None:
            fit = single_sample_fit(segment, scheme)
        return [fit] if fit else []

    def refitter(self, fit: Fit) -> Refit | None:
        rate, snr = fit.symbol_rate or 0.0, fit.snr or 0.0
        has_edges, [scheme] = isinstance(fit, EnvelopeFit), self.schemes

        def later_fits(segment: Segment, options: Options) -> Iterator[Fit | None]:
            if not has_edges:
                yield single_sample_fit(segment, scheme)
            for train in (in_audio if segment.input is Input.LEVELS else in_envelope)(
                segment, options
            ):
                yield _fitted(segment, train, scheme, measure_carrier)

        def refit(segment: Segment, options: Options) -> Fit | None:
            for later in filter(None, later_fits(segment, options)):
                is_on_clock = math.isclose(later.symbol_rate or 0, rate, rel_tol=SAME_CHIP)
                is_as_clean = later.adequacy > SURELY_CODED and (later.snr or 0) > snr / 2
                if is_on_clock and (later.is_conclusive or is_as_clean):
                    return later
            return None

        return refit

    def longest_pause(self, fit: Fit) -> float:
        if not isinstance(fit, EnvelopeFit):
            return 0.0
        chips = max(SILENT_CHIPS, 2 * fit.train.longest_gap / fit.train.chip)
        return chips * fit.keying.chip / fit.segment.input_rate


def _fitted(
    segment: Segment,
    train: Train,
    scheme: Scheme,
    rebuild: Callable[[Samples, Floats, float, float], Rebuilt] = rebuild_carrier,
) -> Fit | None:
    floor = segment.noise_floor
    if train.polarity:
        rebuilt = rebuild_levels(train.samples.real, train.edges, floor)
        likelihood = segment.gaussian_likelihood(floor)
        if max(rebuilt.on_error, rebuilt.off_error) > WORST_FIDELITY * rebuilt.on_power:
            return None
    else:
        rebuilt = rebuild(train.samples, train.edges, train.chip, floor)
        likelihood = segment.likelihood_of(train.beside, floor)
        if not (_is_bare_carrier(rebuilt) and _has_empty_gaps(rebuilt, train, segment.noise)):
            return None
        if train.duty > NULLS_DUTY and _reverses(train, rebuilt.frequency):
            return None
    # Each edge is a parameter, with the code as its prior; it says one bit at least.
    edge_nats = train.code.entropy - math.log(rebuilt.precision * math.tau**0.5)
    likelihood += rebuilt.log_likelihood - len(train.edges) * max(edge_nats, math.log(2))
    stretch = len(segment) / len(train.samples)
    to_input = math.sqrt(segment.fill) / segment.scale
    noise = max(min(rebuilt.off_error, rebuilt.on_error) or rebuilt.on_error, TINY)
    return EnvelopeFit(
        segment=segment,
        name=scheme.name,
        scheme=scheme,
        log_likelihood=likelihood,
        noise=floor if train.polarity else noise,  # that at which the Gaussian was scored
        snr=train.chip * rebuilt.on_power * train.duty / (rebuilt.off_error or noise),
        symbol_rate=segment.sample_rate / (train.chip * stretch),
        carrier=None if train.polarity else segment.hertz(rebuilt.frequency / stretch),
        details={"pulse": "rectangular", "pulse_width_bias": train.bias},
        keying=Keying(
            chip=train.chip * stretch * segment.step,
            bias=train.bias,
            centre=segment.centre,
            band=min(train.band / segment.step, 1.0),
            levels=train.levels.scaled(to_input, stretch * segment.step),
            polarity=train.polarity,
        ),
        train=train,
        rebuilt=rebuilt,
    )


def _is_bare_carrier(rebuilt: Rebuilt) -> bool:
    """Packets and bursts of noise also come and go, but their samples cannot be foreseen."""
    return rebuilt.on_error - rebuilt.off_error < WORST_DISTORTION * rebuilt.on_power


def _reverses(train: Train, frequency: float) -> bool:
    """Whether the phase turns over across the gaps, as it does in the nulls of filtered psk2."""
    falls, rises = train.edges[1:-1].reshape(-1, 2).T
    reach = (rises - falls) / 2
    before, after = (
        np.rint(times).astype(int).clip(0, len(train.samples) - 1)
        for times in (falls - reach, rises + reach)
    )
    turns = train.samples[after] * train.samples[before].conj()
    turns *= np.exp(-2j * np.pi * frequency * (after - before))
    return bool(turns.real.sum() < -abs(turns).sum() / 2)


def _has_empty_gaps(rebuilt: Rebuilt, train: Train, noise: float) -> bool:
    """A pulse code's may hold a spur that clipping hides from its pulses.

    In other data the same would be a lower level of ASK, or the weaker tone of FSK.
    """
    excess = rebuilt.off_error - max(2 * noise, rebuilt.on_error)
    return excess < (WORST_FIDELITY if train.is_pulse_code else LEAKAGE) * rebuilt.on_power
