"""A linear scheme fitted to a segment."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..._kernels import BlockEqualizer
from ...arrays import Floats, Samples
from ...dsp.equalizers import centre_spike, tap_count, trimmed, widened
from ...dsp.lines import phasors, unwound, unwrapped
from ...dsp.resampling import interpolate, matched_bank
from ...dsp.spectra import TINY, cycles_of, mean_power
from ...dsp.statistics import mean
from ...hcmi import Features
from ...hcmi.usage import is_even, looks_like_data
from ...schemes import UNKNOWN, Scheme, Waveform
from ..charts import EYE_POINTS_A_SYMBOL, Chart, eye
from ..modulator import CLASSIC
from ..options import Options
from ..protocol import Demodulator, Fit
from ..segment import WORST_FIDELITY, Input
from .adequacy import Decisions, adequacy
from .demodulator import LinearDemodulator, Lock
from .refinement import Estimate, refine
from .timing import MOST_UNCAPTURED, Sampling
from .turning import sent_points, turn_of

# Fading slower than this many symbols is taken out before the amplitudes are looked at.
FADING_SYMBOLS = 200
# BIC: half the logarithm of the symbol count for each of the gain, phase and noise.
REFINEMENT_PENALTY = 1.5
UNEXPECTED_NOISE_NATS = 4.0
SINE_CYCLES = -0.25
# Above this clearance, points are confused less than once in a hundred.
RESOLVED = 14.0
# Nats a symbol that refinement adds to a fit on the right clock, at most.
REFINEMENT_MARGIN = 0.5
# Unrefined symbols show at least this part of the clearance that they will have.
ROUGH_CLEARANCE = 0.25

Kind = TypeVar("Kind", bound="LinearFit")


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearFit(Fit):
    """points = taps * (levels * matched filter(samples / carrier)) / gains + noise"""

    constellation: Scheme
    sampling: Sampling
    cycles: Floats  # the carrier's phase at each symbol
    levels: Floats
    taps: Samples
    gains: Samples
    symbols: Samples
    symbol_noise: float
    penalty: float  # nats spent on the clock and the carrier
    is_real: bool = False

    @classmethod
    def of(cls: type[Kind], scheme: Scheme, sampling: Sampling, **parts: Any) -> Kind:
        """Fills in what is reported from what was fitted."""
        fit = cls(
            segment=sampling.segment,
            name=scheme.name,
            scheme=scheme,
            constellation=sent_points(scheme),
            sampling=sampling,
            **parts,
        )
        return fit._described()

    def _described(self: Kind) -> Kind:
        sampling, segment, pulse = self.sampling, self.segment, self.sampling.pulse
        turning = self.cycles[-1] - self.cycles[0]
        frequency = turning / max(len(self.cycles) - 1, 1) * sampling.rate
        symbol_rate = sampling.rate * segment.sample_rate
        details: dict[str, Any] = {"evm": float(np.sqrt(self.symbol_noise))}
        if pulse:
            details |= {"pulse": pulse.name, "rolloff": pulse.rolloff}
        if self.is_keyed:
            details |= {"spacing": symbol_rate / 2, "deviation": symbol_rate / 4, "bt": None}
        if self.name == UNKNOWN:
            points = self.constellation.points
            details["points"] = np.c_[points.real, points.imag].round(4).tolist()
        return replace(
            self,
            noise=min(self.noise, self.symbol_noise / (1 + self.symbol_noise) / sampling.rate),
            symbol_rate=symbol_rate,
            carrier=segment.hertz(frequency),
            bandwidth=symbol_rate * (pulse.bandwidth if pulse else 1),
            snr=1 / max(self.symbol_noise, 1e-9),
            details=details,
        )

    @property
    def clearance(self) -> float:
        """The squared distance between the closest points, over the noise."""
        return self.constellation.least_distance**2 / (self.symbol_noise + TINY)

    @property
    def is_resolved(self) -> bool:
        return self.clearance > RESOLVED

    @cached_property
    def decisions(self) -> Decisions:
        return Decisions(self.symbols, self.constellation)

    @property
    def is_even(self) -> bool:
        return is_even(self.decisions.indices, self.constellation.order)

    @property
    def is_on_off(self) -> bool:
        return self.constellation.order == 2 and not self.constellation.points.all()

    @cached_property
    def misfit(self) -> float:
        """What the decisions leave of the signal: at the symbols, between them, or as a carrier."""
        segment, rate = self.segment, self.sampling.rate
        left = self.noise if self.sampling.staggered else self.sampling.gaussian[1]
        noise = min(left, 2 * segment.noise_beside)
        signal = max(1 - noise * segment.fill, TINY)
        uncaptured = (left - noise) * (segment.fill - rate) / signal
        at_symbols = self.decisions.misfit(self.symbol_noise, noise * rate / signal)
        return max(at_symbols, uncaptured / MOST_UNCAPTURED / 2, self._notched / WORST_FIDELITY / 2)

    @property
    def _notched(self) -> float:
        """The power of a carrier that the equalizer took out, as it can from under pm's bits."""
        sampling = self.sampling
        if len(self.taps) == 1 or sampling.staggered:
            return 0.0
        tuned = sampling.centre * sampling.positions
        line = np.vdot(phasors(self.cycles - tuned), sampling.symbols) / sampling.count
        before = abs(line) / np.sqrt(mean_power(sampling.symbols) + TINY)
        return float(max(before - abs(self.symbols.mean()), 0) ** 2)

    @property
    def adequacy(self) -> float:
        if self.segment.input is Input.SYMBOLS:
            return 1.0  # there is no noise beside them to compare with
        return adequacy(self.misfit, self.log_likelihood - self.sampling.gaussian[0])

    @cached_property
    def is_adequate(self) -> bool:
        """Whether it is likelier right than wrong, and its decisions look like data."""
        return self.adequacy > 0.5 and self.holds_data

    @property
    def holds_data(self) -> bool:
        # Tones one symbol rate apart are msk at twice the rate, with each bit sent twice.
        if self.is_keyed and not looks_like_data(abs(np.diff(self.decisions.indices)), 2):
            return False
        return self.decisions.are_data(self.is_resolved)

    @cached_property
    def _without_carrier(self) -> Samples:
        return unwound(self.segment.samples, self.cycles, self.sampling.first, self.sampling.rate)

    def t2_samples(self, margin: int) -> Samples:
        """The matched filter's output with the carrier taken out first, levelled."""
        sampling = self.sampling
        t2_samples = sampling.t2_samples(self._without_carrier, margin)
        if turn := turn_of(self.scheme):
            t2_samples = t2_samples * phasors(-(np.arange(len(t2_samples)) - margin) * turn / 2)
        return t2_samples * t2_spaced(self.levels, margin)

    def refined(self: Kind) -> Kind:
        """With the filter centred on the carrier, and decisions guiding everything else."""
        sampling = self.sampling
        count = tap_count(sampling.count) if sampling.pulse else 1
        t2_samples = self.t2_samples(count // 2)
        equalizer = BlockEqualizer(t2_samples, count, sampling.staggered)
        taps = widened(self.taps, count) / self.gains.mean()
        estimate = refine(
            equalizer, self.constellation.points, self.is_real, taps, self.symbol_noise
        )
        plain = equalizer.apply(centre_spike(count)) * (1 / self.levels)
        return self._with(estimate, *self.baseline(plain))

    def baseline(self, symbols: Samples) -> tuple[float, float]:
        """The segment's log-likelihood before the points add theirs, and the noise level."""
        return self.sampling.gaussian_likelihood(symbols)

    def _with(self: Kind, estimate: Estimate, gaussian: float, noise: float) -> Kind:
        penalty = (
            self.penalty + REFINEMENT_PENALTY * np.log(len(self.cycles)) + UNEXPECTED_NOISE_NATS
        )
        likelihood = gaussian + estimate.negentropy - penalty
        if likelihood < self.log_likelihood:
            return self
        return replace(
            self,
            log_likelihood=likelihood,
            noise=noise,
            taps=trimmed(estimate.taps),
            gains=estimate.gains,
            symbols=estimate.symbols,
            symbol_noise=estimate.error_power * (2 if self.is_real else 1),
        )._described()

    def features(self) -> Features:
        symbols, frequency = self.symbols, np.full(len(self.symbols), np.nan)
        if turn := turn_of(self.scheme):
            symbols = symbols * phasors(np.arange(len(symbols)) * turn)
        if self.is_keyed:
            return Features(symbols[1:], cycles_of(symbols[1:] * symbols[:-1].conj()), True)
        return Features(symbols, self._frequencies() if self.sampling.pulse else frequency)

    @property
    def is_keyed(self) -> bool:
        return self.scheme is not None and self.scheme.waveform is Waveform.KEYED

    def _frequencies(self) -> Floats:
        """The turn within each symbol, less what the overlap of its neighbours' pulses explains."""
        sampling, count = self.sampling, len(self.symbols)
        early = replace(sampling, first=sampling.first - 0.25 / sampling.rate)
        quarters = early.t2_samples(self._without_carrier, 2)[2 : 2 + 2 * count]
        middles, slopes = quarters[1::2] + quarters[::2], quarters[1::2] - quarters[::2]
        # Each pair of neighbours tilts a symbol by their difference.
        padded = np.pad(middles, 2)
        for tilt in (padded[3:-1] - padded[1:-3], padded[4:] - padded[:-4]):
            slopes -= tilt * np.complex64(np.vdot(tilt, slopes) / (np.vdot(tilt, tilt) + TINY))
        return 2 * cycles_of((middles + slopes) * (middles - slopes).conj())

    def charts(self) -> dict[str, Chart]:
        sampling, count = self.sampling, self.sampling.count * EYE_POINTS_A_SYMBOL
        if not sampling.pulse:
            return {}
        bank = matched_bank(sampling.pulse, 1 / sampling.rate)
        step = 1 / sampling.rate / EYE_POINTS_A_SYMBOL
        filtered = interpolate(self._without_carrier, bank, sampling.first, step, count)
        gains = self.levels / self.gains * np.exp(1j * np.angle(self.taps.sum()))
        return {"eye": eye("Eye", (filtered * gains.repeat(EYE_POINTS_A_SYMBOL)[:count]).real)}

    def demodulator(self, options: Options, samples: Samples, lead: float) -> Demodulator:
        assert self.scheme is not None
        sampling, segment = self.sampling, self.segment
        positions = sampling.positions * segment.step
        cycles = self.cycles + unwrapped(self.gains) + segment.centre * positions
        if options.pulse == CLASSIC:
            # That waveform starts each symbol as a sine, which leaves no rotation in doubt.
            turns = self.constellation.symmetry
            measured = cycles[0] - np.angle(self.taps.sum()) / (2 * np.pi)
            cycles = cycles - round((measured - SINE_CYCLES) * turns) / turns
        lock = Lock(
            pulse=sampling.pulse,
            period=segment.step / sampling.rate,
            first=lead + float(positions[0]),
            cycles=cycles,
            taps=self.taps * (float(self.levels[0]) * segment.scale / mean(abs(self.gains[:16]))),
            noise=self.symbol_noise,
            is_real=self.is_real,
        )
        return LinearDemodulator(self.scheme, lock, options.coding, samples)


def t2_spaced(levels: Floats, margin: int) -> Floats:
    """A value for each half symbol, and `margin` more at each end."""
    repeats = np.full(len(levels), 2)
    repeats[0] += margin
    repeats[-1] += margin
    return levels.repeat(repeats)
