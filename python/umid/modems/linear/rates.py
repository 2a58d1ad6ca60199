"""The symbol rates of a linear signal that are worth scoring."""

import math

from ..clocks import is_harmonic, likeliest_rates, multiple, near_nominal, pulse_clocks
from ..modulator import CLASSIC
from ..options import Options
from ..protocol import clockless_rival
from ..segment import Input, Segment
from .adequacy import MOST_CORRELATION
from .timing import MOST_UNCAPTURED, Correlations, Sampling, synchronise

# Nats a symbol behind the leader at which a clock drops out.
CLOCK_MARGIN = 0.3
# No equalizer can part neighbouring symbols that are more alike than this.
IRREDUCIBLE_CORRELATION = 0.8
MOST_HARMONICS = 6
FEWEST_UNCLOCKED = 16


def likely_samplings(segment: Segment, options: Options, rival: float) -> list[Sampling]:
    """The likeliest, after any slower one that `covers` them."""
    centre = _given_centre(segment, options)
    if segment.input is Input.SYMBOLS:
        return [Sampling(segment, 1.0, centre or 0.0, None, 0.0)]
    if options.symbol_rate:
        clocks = [] if options.pulse == CLASSIC else pulse_clocks(segment)
        rates = [near_nominal(clocks, segment, options.symbol_rate)]
    else:
        rates = likeliest_rates(pulse_clocks(segment), segment, most=3)
    samplings = [synchronise(segment, rate, options.pulses, centre) for rate in rates]
    if samplings and not options.symbol_rate:
        # Rectangles make every harmonic of their clock as strong as the clock itself.
        slowest = min(samplings, key=lambda sampling: sampling.rate)
        for times in reversed(_likely_harmonics(slowest, rates)):
            if slowest.count > times * FEWEST_UNCLOCKED:
                samplings.append(slowed(slowest, times, options))
                if samplings[-1].correlations.likeness > IRREDUCIBLE_CORRELATION:
                    break
    ranked = []
    for sampling in samplings:
        if not (options.symbol_rate or options.scheme) and is_oversampled(sampling.correlations):
            continue
        score, noise = sampling.gaussian
        # A carrier's line costs nothing at any rate, though it looks costly at a fast one.
        line = -math.log1p(-min(sampling.correlations.line, 0.8)) * sampling.count
        # At best, two points explain the symbols down to the noise beside them.
        at_best = math.log1p(0.5 / sampling.rate / max(noise, segment.noise_floor)) * sampling.count
        least = max(rival, clockless_rival(segment, options, noise))
        if score + at_best > least:
            ranked.append((score + line, sampling))
    ranked.sort(key=lambda pair: -pair[0])
    likely = [s for score, s in ranked[:2] if score + CLOCK_MARGIN * s.count > ranked[0][0]]
    slower = [s for _, s in ranked if any(covers(s, faster) for faster in likely)]
    return list(dict.fromkeys(slower[:1] + likely))


def _likely_harmonics(slowest: Sampling, rates: list[float]) -> list[int]:
    """Which harmonic of the clock it may be: by its symbols, or by the other lines."""
    likeness, orders = slowest.correlations.likeness, range(2, MOST_HARMONICS)
    combs = (t for t in (1, *orders) if all(multiple(t * rate / slowest.rate) for rate in rates))
    comb = next(combs, 1)
    return [t for t in orders if t == comb or likeness > 0.7 * (1 - 1 / t)]


def slowed(sampling: Sampling, times: int, options: Options) -> Sampling:
    segment = sampling.segment
    return synchronise(
        segment, sampling.rate / times, options.pulses, _given_centre(segment, options)
    )


def _given_centre(segment: Segment, options: Options) -> float | None:
    return None if options.carrier is None else segment.frequency_of(options.carrier)


def covers(slower: Sampling, faster: Sampling) -> bool:
    """Whether the faster clock is a harmonic that adds only the shape of the slower's pulses."""
    if not is_harmonic(faster.rate / slower.rate):
        return False
    noise = faster.gaussian[1]
    held, whole = (each.energy - noise * each.count for each in (slower, faster))
    return whole - held < MOST_UNCAPTURED * (whole - faster.correlations.line * faster.energy)


def is_oversampled(correlations: Correlations) -> bool:
    """Whether each symbol repeats the last, or its step of phase, as samples of slow tones do."""
    return correlations.likeness > IRREDUCIBLE_CORRELATION or correlations.steps > MOST_CORRELATION
