"""The symbols of one sampling, ready to be scored against any constellation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..._kernels import BlockEqualizer
from ...arrays import Floats, Samples
from ...dsp.equalizers import centre_spike, tap_count
from ...dsp.lines import Trace, follow_line, phasors, unwound
from ...dsp.resampling import mix
from ...dsp.spectra import TINY, UNIT_NOISE_NATS, colour, levelling, mean_power, power
from ...dsp.statistics import variance
from ...hcmi.scoring import SNRS_DB, Score, Table, score_amplitudes, table_of
from ...schemes import Scheme
from ..modulator import CLASSIC
from ..options import Options
from .fit import FADING_SYMBOLS, LinearFit, t2_spaced
from .refinement import tap_penalty
from .timing import Sampling
from .turning import sent_points, turn_of

# The carrier lies within this many symbol rates of the spectrum's centre. Twice as far, psk4
# and pi4dqpsk would pass for each other; only points on one line can be sought there.
CARRIER_RANGE, WIDE_CARRIER_RANGE = 1 / 16, 1 / 5
# Nats a symbol behind the leader at which a constellation's amplitudes or its bound drop out.
AMPLITUDE_MARGIN, BOUND_MARGIN = 0.15, 0.1
# A carrier's line with less than this part of its due strength lowers the bound in proportion.
FAINT_LINE = 0.6


class Prospect(NamedTuple):
    """What the amplitudes alone say of a scheme, as log-likelihoods of the segment."""

    scheme: Scheme
    table: Table
    snr_row: int
    likelihood: float
    bound: float  # about the most that the phases can raise it to

    @property
    def clearance(self) -> float:
        return sent_points(self.scheme).least_distance ** 2 * 10 ** (SNRS_DB[self.snr_row] / 10)


@lru_cache(maxsize=8)
def _tables_of(schemes: tuple[Scheme, ...]) -> tuple[Table, ...]:
    return tuple(table_of(sent_points(scheme)) for scheme in schemes)


@dataclass(frozen=True, eq=False)
class View:
    """The symbols at unit power, as they are or through a blind equalizer."""

    sampling: Sampling
    levels: Floats
    taps: Samples
    symbols: Samples
    penalty: float
    is_carrier_exact: bool

    @cached_property
    def baseline(self) -> float:
        """Added to a log-likelihood of the symbols, it gives that of the segment."""
        return self.sampling.gaussian[0] + len(self.symbols) * UNIT_NOISE_NATS - self.penalty

    def prospects(self, schemes: Sequence[Scheme], least: float = -math.inf) -> list[Prospect]:
        """Of those whose amplitudes let them reach the log-likelihood `least`, the best first."""
        tables, count, baseline = _tables_of(tuple(schemes)), len(self.symbols), self.baseline
        scores, rows = score_amplitudes(self.symbols, tables)
        lowest = max(scores) - AMPLITUDE_MARGIN * count - 10
        prospects = [
            Prospect(scheme, table, row, baseline + score, bound)
            for scheme, table, row, score in zip(schemes, tables, rows, scores, strict=True)
            if score > lowest
            and (bound := baseline + score + count * table.phase_gain_bound(row)) > least
        ]
        return sorted(prospects, key=attrgetter("bound"), reverse=True)

    def fits(self, prospects: list[Prospect], least: float) -> list[LinearFit]:
        """Those that can reach the log-likelihood `least`, and come near the best."""
        fits: list[LinearFit] = []
        for prospect in prospects:
            if len(fits) > 1:
                best = max(fit.log_likelihood for fit in fits)
                least = max(least, best - BOUND_MARGIN * (len(self.symbols) + 100))
            if prospect.bound > least:
                carrier = self._carrier(prospect)
                if self._bound(prospect, carrier) > least:
                    fits += self.fit(prospect.scheme, carrier, least)
        return fits

    def fit(self, scheme: Scheme, carrier: Trace, least: float = -math.inf) -> list[LinearFit]:
        """One, unless it falls short of the log-likelihood `least`."""
        sampling, noise = self.sampling, self.sampling.gaussian[1]
        symbols = unwound(self._unturned(scheme), carrier.cycles)
        # What the band cuts off a rectangle comes back as noise on the symbols alone.
        is_measured = noise and sampling.pulse and sampling.pulse.rolloff
        measured_snr = sampling.energy / sampling.count / noise - 1 if is_measured else 0
        gain = 1.0
        if len(self.taps) == 1 and not scheme.points.all() and sampling.passed_share < 1:
            symbols, gain = _in_proportion(symbols, sampling.passed_share)
        by_gain = 2 * len(symbols) * math.log(gain)
        score = table_of(sent_points(scheme)).score_above(
            symbols, least - self.baseline - by_gain, measured_snr, carrier.penalty
        )
        if score:
            score = score._replace(log_likelihood=score.log_likelihood + by_gain)
        return [self._scored(scheme, carrier, symbols, score)] if score else []

    def _scored(self, scheme: Scheme, carrier: Trace, symbols: Samples, score: Score) -> LinearFit:
        sampling = self.sampling
        # The taps were fitted before the carrier's last offset was taken out.
        offset = (carrier.cycles[-1] - carrier.cycles[0]) / len(symbols)
        offset += turn_of(scheme)
        delays = (np.arange(len(self.taps)) - len(self.taps) // 2) / 2
        return LinearFit.of(
            scheme,
            sampling,
            log_likelihood=self.baseline + score.log_likelihood,
            noise=sampling.gaussian[1],
            cycles=sampling.centre * sampling.positions + carrier.cycles,
            levels=self.levels,
            taps=self.taps * phasors(offset * delays),
            gains=np.array([score.gain]),
            symbols=symbols * np.complex64(1 / score.gain),
            symbol_noise=1 / score.snr,
            penalty=self.penalty + carrier.penalty,
        )

    def trace(self, line: Samples, harmonic: int, is_turning: bool = False) -> Trace:
        """The carrier, from a line at this multiple of its offset."""
        if self.is_carrier_exact:
            evidence = abs(line.sum()) ** 2 / (np.vdot(line, line).real + TINY)
            return Trace(lambda: np.zeros(len(line)), evidence, 0)
        widest = WIDE_CARRIER_RANGE if harmonic <= 2 and not is_turning else CARRIER_RANGE
        trace = follow_line(line, min(harmonic * widest, 0.5))
        return Trace(lambda: trace.follow() / harmonic, trace.evidence, trace.penalty)

    def _carrier(self, prospect: Prospect) -> Trace:
        scheme = prospect.scheme
        line, harmonic = prospect.table.carrier_line(self._unturned(scheme), prospect.snr_row)
        return self.trace(line, harmonic, bool(turn_of(scheme)))

    def _bound(self, prospect: Prospect, carrier: Trace) -> float:
        count = len(self.symbols)
        due = count * prospect.table.line_share(prospect.snr_row)
        shown = (max(carrier.evidence, 0) + math.log(count + 1)) / (FAINT_LINE * due + TINY)
        gain = min(shown, 1) * (prospect.bound - prospect.likelihood) - carrier.penalty
        return prospect.likelihood + max(gain, 0)

    def _unturned(self, scheme: Scheme) -> Samples:
        return mix(self.symbols, -turn) if (turn := turn_of(scheme)) else self.symbols


def _in_proportion(symbols: Samples, share: float) -> tuple[Samples, float]:
    """With the carrier weakened as the modulation was; and the gain that restored unit power.

    Beside too strong a carrier, four amplitudes pass for eight.
    """
    symbols = symbols - np.complex64((1 - share) * symbols.mean())
    gain = (mean_power(symbols) + TINY) ** -0.5
    return symbols * np.float32(gain), gain


def plain_view(sampling: Sampling, options: Options) -> View:
    levels = levelling(sampling.symbols, FADING_SYMBOLS)
    # The clock's rate and phase, and the pulse, were chosen among about this many.
    penalty = math.log(1 + 10 * sampling.count) if sampling.pulse else 0.0
    is_exact = options.pulse == CLASSIC or (options.carrier is not None and not sampling.pulse)
    return View(sampling, levels, centre_spike(1), sampling.symbols * levels, penalty, is_exact)


def views_of(sampling: Sampling, options: Options) -> list[View]:
    """The plain one, and then one through an equalizer if that shows multipath."""
    plain, count = plain_view(sampling, options), sampling.count
    levels, symbols, penalty = plain.levels, plain.symbols, plain.penalty
    taps = tap_count(count) if sampling.pulse else 1
    if taps < 5:
        return [plain]
    t2_samples = sampling.t2_samples(sampling.centred, taps // 2)
    equalizer = BlockEqualizer(t2_samples * t2_spaced(levels, taps // 2), taps, False)
    weights = equalizer.blind(centre_spike(taps), False)
    output, spread = equalizer.apply(weights), variance(power(symbols))
    # Fitting the taps to chance alone lowers the kurtosis by about this much.
    if spread - variance(power(output)) < 6 * taps / count * spread:
        return [plain]
    penalty += tap_penalty(taps) + max(colour(output) - colour(symbols), 0) * count
    return [plain, View(sampling, levels, weights, output, penalty, plain.is_carrier_exact)]
