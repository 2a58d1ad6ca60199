"""Finds the clock and carrier of a linear signal, and scores every constellation on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.equalizers import BlockEqualizer, centre_spike, tap_count
from ...dsp.lines import Trace, follow_line, phasors
from ...dsp.resampling import mix
from ...dsp.spectra import TINY, UNIT_NOISE_NATS, colour, levelling, mean_power, power
from ...hcmi.learning import learn_points
from ...hcmi.scoring import table_of
from ...schemes import UNKNOWN, Scheme, Waveform, constellation
from ..clocks import Clock, is_clear, likeliest_rates, near_nominal, pulse_clocks
from ..modulator import CLASSIC
from ..options import Options
from ..protocol import Fit
from ..segment import Segment
from .demodulator import sent_points
from .fit import FADING_SYMBOLS, LinearFit
from .offset import offset_fits
from .refinement import tap_price
from .timing import Sampling, synchronise

# The carrier lies within this many symbol rates of the spectrum's centre. Twice as far, psk4
# and pi4dqpsk would pass for each other; only points on one line can be sought there.
CARRIER_RANGE, WIDE_CARRIER_RANGE = 1 / 16, 1 / 5
# Nats a symbol behind the leader at which a clock, or a constellation's amplitudes or its best
# hope, drop out.
CLOCK_MARGIN, AMPLITUDE_MARGIN, CEILING_MARGIN = 0.3, 0.15, 0.1
# Nats a symbol that polishing can be hoped to gain on the family's leader, and on a rival.
POLISH_MARGIN, POLISH_HOPE, MOST_POLISHED = 0.5, 2.0, 4
# Points outside the catalogue must explain this many nats a symbol more than any inside it.
STRANGER_MARGIN = 0.15
# Points in even use with this clearance leave a stranger nothing to explain.
BEYOND_DOUBT = 40.0
# Neighbouring symbols that are more alike than this are samples of something slower.
MOST_CORRELATION, LEAST_VARIANCE = 0.6, 0.05
MOST_HARMONICS, FAR_LAG = 6, 11
# Symbols below this Es/N0 are no more than a slight colour on the noise.
FAINTEST_SNR = 0.5
FEWEST_UNCLOCKED, SYMBOLS_PER_POINT = 16, 4


def fit_linear(segment: Segment, options: Options, rival: float) -> list[Fit]:
    fits = _aligned_fits(segment, options, rival)
    rival = max([rival, *(fit.log_likelihood for fit in fits)])
    fits += _polished(offset_fits(segment, options, fits), rival)
    if options.scheme or segment.are_symbols:
        return [*fits]
    return [fit for fit in fits if (fit.snr or 0) > FAINTEST_SNR]


def _aligned_fits(segment: Segment, options: Options, rival: float) -> list[LinearFit]:
    schemes = options.schemes_of(Waveform.LINEAR, Waveform.STEPPED)
    if not schemes:
        return []
    views = [
        view
        for sampling in _samplings(segment, options, rival)
        for view in _views(sampling, options)
    ]
    fits = [fit for view in views for fit in view.fits(_plausible(schemes, view))]
    fits = _polished(fits, rival)
    if fits and not options.scheme and not options.candidates and options.labels == "gray":
        fits += _stranger(views, fits, rival)
    if options.scheme or segment.are_symbols:
        return fits
    clocks = [] if options.symbol_rate else pulse_clocks(segment)
    return [fit for fit in fits if _has_symbols(fit, clocks)]


def _polished(fits: list[LinearFit], rival: float) -> list[LinearFit]:
    """The best fit of each scheme, the leading ones refined."""
    ranked = sorted(fits, key=lambda fit: -fit.log_likelihood)
    best = list({fit.name: fit for fit in reversed(ranked)}.values())
    best.sort(key=lambda fit: -fit.log_likelihood)
    for place, fit in enumerate(best):
        leader, count = (
            max(best[: max(place, 1)], key=lambda fit: fit.log_likelihood),
            len(fit.symbols),
        )
        is_near = (
            fit.log_likelihood + POLISH_MARGIN * (count + FEWEST_UNCLOCKED)
            > ranked[0].log_likelihood
        )
        if place and leader.is_resolved and count > 4 * FEWEST_UNCLOCKED:
            # Clean points in even use leave no doubt; if some are idle, a smaller scheme may do.
            is_smaller = fit.constellation.order < leader.constellation.order
            is_worthwhile = is_smaller and not leader.is_even and place < 2 * MOST_POLISHED
        else:
            is_worthwhile = is_near and place < MOST_POLISHED
        if is_worthwhile and fit.log_likelihood + POLISH_HOPE * count > rival:
            best[place] = fit.refined()
    return best


def _line_share(symbols: Samples, lag: int = FAR_LAG) -> float:
    """The correlation at a lag; at a far one only a carrier's line is left, wherever it lies."""
    return float(abs(np.vdot(symbols[:-lag], symbols[lag:])) / (np.sum(power(symbols)) + TINY))


def _likeness(symbols: Samples) -> float:
    """The correlation of each symbol with the next, a carrier's line aside."""
    line = _line_share(symbols)
    return (_line_share(symbols, 1) - line) / (1 - line + TINY)


def _has_symbols(fit: LinearFit, lines: list[Clock]) -> bool:
    """Enough points can trace any waveform. True symbols are news, and either show a clear clock
    or fall plainly apart."""
    varying = fit.symbols - fit.symbols.mean()
    alike = np.vdot(varying[:-1], varying[1:]).real / len(varying)
    if not max(alike / MOST_CORRELATION, LEAST_VARIANCE) < mean_power(varying):
        return False
    if fit.is_sliced or fit.is_mere_grid:
        return False
    harmonics = [(line, line.rough_rate / fit.sampling.rate) for line in lines]
    clocks = [line for line, ratio in harmonics if abs(ratio - round(ratio)) < 0.01][:1]
    if all(is_clear(line, fit.segment) for line in clocks):
        return True
    return (
        fit.is_resolved
        and len(fit.symbols) > FEWEST_UNCLOCKED + SYMBOLS_PER_POINT * fit.constellation.order
    )


def _samplings(segment: Segment, options: Options, rival: float) -> list[Sampling]:
    if options.symbol_rate:
        clocks = [] if segment.are_symbols or options.pulse == CLASSIC else pulse_clocks(segment)
        rates = [near_nominal(clocks, segment, options.symbol_rate)]
    else:
        rates = likeliest_rates(pulse_clocks(segment), segment, most=3)
    centre = None if options.carrier is None else segment.frequency_of(options.carrier)
    samplings = [synchronise(segment, rate, options.pulses, centre) for rate in rates]
    if samplings and not options.symbol_rate:
        # Rectangles make every harmonic of their clock as strong as the clock itself.
        slowest = min(samplings, key=lambda sampling: sampling.rate)
        likeness = _likeness(slowest.symbols)
        for times in (t for t in range(2, MOST_HARMONICS) if likeness > 0.7 * (1 - 1 / t)):
            if slowest.count > times * FEWEST_UNCLOCKED:
                samplings.append(synchronise(segment, slowest.rate / times, options.pulses, centre))
    ranked = []
    for sampling in samplings:
        score, noise = sampling.gaussian_likelihood(sampling.symbols)
        # A carrier's line costs nothing at any rate, though it looks costly at a fast one.
        line = -np.log1p(-min(_line_share(sampling.symbols), 0.8)) * sampling.count
        # At best, two points explain the symbols down to the noise beside them.
        at_best = np.log1p(0.5 / sampling.rate / max(noise, segment.noise_floor)) * sampling.count
        if score + at_best > rival:
            ranked.append((score + line, sampling))
    ranked.sort(key=lambda pair: -pair[0])
    return [s for score, s in ranked[:2] if score + CLOCK_MARGIN * s.count > ranked[0][0]]


@dataclass(frozen=True, eq=False)
class _View:
    """The symbols of one sampling, at unit power, as they are or through a blind equalizer."""

    sampling: Sampling
    levels: Floats
    taps: Samples
    symbols: Samples
    price: float
    is_carrier_exact: bool

    @cached_property
    def _gaussian(self) -> tuple[float, float]:
        return self.sampling.gaussian_likelihood(self.sampling.symbols)

    @property
    def baseline(self) -> float:
        """Added to a log-likelihood of the symbols, it gives that of the segment."""
        return self._gaussian[0] + len(self.symbols) * UNIT_NOISE_NATS - self.price

    def amplitude_likelihood(self, scheme: Scheme) -> float:
        return self.baseline + table_of(sent_points(scheme)).score_amplitudes(self.symbols)[0]

    def fits(self, schemes: list[Scheme]) -> list[LinearFit]:
        """Those that can come near the best; seeking a carrier is the costly step."""
        ceilings = {
            s: self.baseline + table_of(sent_points(s)).ceiling(self.symbols) for s in schemes
        }
        fits: list[LinearFit] = []
        for scheme in sorted(schemes, key=lambda scheme: -ceilings[scheme]):
            best = max((fit.log_likelihood for fit in fits), default=-np.inf)
            if (
                len(fits) < 2
                or ceilings[scheme] + CEILING_MARGIN * (len(self.symbols) + 100) > best
            ):
                fits.append(self.fit(scheme, self._carrier(scheme)))
        return fits

    def fit(self, scheme: Scheme, carrier: Trace) -> LinearFit:
        sampling, noise = self.sampling, self._gaussian[1]
        symbols = self._unturned(scheme) * phasors(-carrier.cycles)
        # What the band cuts off a rectangle comes back as noise on the symbols alone.
        is_measured = noise and sampling.pulse and sampling.pulse.rolloff
        measured_snr = (
            mean_power(sampling.symbols) / sampling.rate / noise - 1 if is_measured else 0
        )
        score = table_of(sent_points(scheme)).score(symbols, max(measured_snr, 0), carrier.price)
        positions = sampling.first + np.arange(len(symbols)) / sampling.rate
        # The taps were fitted before the carrier's last offset was taken out.
        offset = (carrier.cycles[-1] - carrier.cycles[0]) / len(symbols)
        offset += 1 / 8 if scheme.waveform is Waveform.STEPPED else 0
        delays = (np.arange(len(self.taps)) - len(self.taps) // 2) / 2
        return LinearFit.of(
            scheme,
            sampling,
            log_likelihood=self.baseline + score.log_likelihood,
            noise=noise,
            cycles=sampling.centre * positions + carrier.cycles,
            levels=self.levels,
            taps=self.taps * phasors(offset * delays),
            gains=np.array([score.gain]),
            symbols=symbols / np.complex64(score.gain),
            symbol_noise=1 / score.snr,
            price=self.price + carrier.price,
        )

    def trace(self, line: Samples, harmonic: int) -> Trace:
        """The carrier, from a line at this multiple of its offset."""
        if self.is_carrier_exact:
            return Trace(
                np.zeros(len(line)), abs(line.sum()) ** 2 / (np.sum(power(line)) + TINY), 0
            )
        widest = WIDE_CARRIER_RANGE if harmonic <= 2 else CARRIER_RANGE
        trace = follow_line(line, min(harmonic * widest, 0.5))
        return Trace(trace.cycles / harmonic, trace.evidence, trace.price)

    def _carrier(self, scheme: Scheme) -> Trace:
        table, symbols = table_of(sent_points(scheme)), self._unturned(scheme)
        harmonic, weights = table.carrier_weights(symbols, table.score_amplitudes(symbols)[1])
        return self.trace(weights * phasors(harmonic * np.angle(symbols) / (2 * np.pi)), harmonic)

    def _unturned(self, scheme: Scheme) -> Samples:
        return mix(self.symbols, -1 / 8) if scheme.waveform is Waveform.STEPPED else self.symbols


def _views(sampling: Sampling, options: Options) -> list[_View]:
    levels, count = levelling(sampling.symbols, FADING_SYMBOLS), sampling.count
    symbols = sampling.symbols * levels
    # The clock's rate and phase, and the pulse, were chosen among about this many.
    price = np.log(1 + 10 * count) if sampling.pulse else 0.0
    is_exact = options.pulse == CLASSIC or (options.carrier is not None and not sampling.pulse)
    plain = _View(sampling, levels, centre_spike(1), symbols, price, is_exact)
    taps = tap_count(count) if sampling.pulse else 1
    if taps < 5:
        return [plain]
    halves = sampling.halves(mix(sampling.segment.samples, -sampling.centre), taps // 2)
    equalizer = BlockEqualizer(halves * np.pad(np.repeat(levels, 2), taps // 2, mode="edge"), taps)
    weights = equalizer.constant_modulus(centre_spike(taps))
    output = equalizer.apply(weights)
    price += tap_price(taps) + max(colour(output) - colour(symbols), 0) * count
    flattened = np.var(power(symbols)) - np.var(power(output))
    # Fitting the taps to chance alone lowers the kurtosis by about this much.
    if flattened < 6 * taps / count * np.var(power(symbols)):
        return [plain]
    return [plain, _View(sampling, levels, weights, output, price, is_exact)]


def _plausible(schemes: list[Scheme], view: _View) -> list[Scheme]:
    """The schemes whose amplitudes alone do not rule them out."""
    scores = [view.amplitude_likelihood(scheme) for scheme in schemes]
    least = max(scores) - AMPLITUDE_MARGIN * len(view.symbols) - 10
    return [scheme for scheme, score in zip(schemes, scores, strict=True) if score > least]


def _stranger(views: list[_View], fits: list[LinearFit], rival: float) -> list[LinearFit]:
    """A constellation learned from the symbols, if it is clearly better than the catalogue's."""
    known = max(fits, key=lambda fit: fit.log_likelihood)
    view = next(view for view in reversed(views) if view.sampling is known.sampling)
    count = len(view.symbols)
    # No constellation can leave less than the noise that was measured beside the symbols.
    measured = known.noise * known.sampling.rate
    is_complete = known.is_even and (
        known.clearance > BEYOND_DOUBT or known.symbol_noise < 1.3 * measured
    )
    if is_complete or known.log_likelihood + 3 * count < rival:
        return []
    learned = learn_points(view.symbols, view.trace)
    if learned is None:
        return []
    points, carrier = learned
    fit = view.fit(constellation(UNKNOWN, points), carrier).refined()
    price = len(points) * np.log(count) + STRANGER_MARGIN * count
    # More points than a known scheme's must leave much less noise, or they only fit its flaws.
    is_new = len(points) < known.constellation.order or fit.symbol_noise < known.symbol_noise / 2
    is_new = is_new and len(points) != known.constellation.order
    return (
        [fit]
        if is_new and fit.is_resolved and fit.log_likelihood - price > known.log_likelihood
        else []
    )
