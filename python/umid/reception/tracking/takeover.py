"""Whether a tracked signal has given way to another scheme, or the tracker has lost it."""

from dataclasses import dataclass
from itertools import pairwise

from ...dsp.spectra import TINY, mean_power, power
from ...dsp.statistics import mean
from ...dsp.switching import on_runs
from ...hcmi.usage import is_even, is_idle
from ...modems.protocol import Output
from ..classification.classifier import Classifier
from ..classification.signal import Signal
from .changes import SHORTEST_STRETCH, misfit
from .track import Track

# With these shares of its symbols far from any point, a tracker is suspect, may be lost, or is.
SUSPECT, LOST, SURELY_LOST = 0.2, 0.3, 0.85
# A change is checked on this many symbols, and believed if it leaves the old name this unlikely.
CHECKED_SYMBOLS, UNLIKELY = 1024, 0.01
# An SNR below this part of the first is a fade.
FADE = 0.7
# Symbols with less than this part of the later ones' power came before the signal.
SILENT = 0.02
# So many symbols below this part of the mean power are a pause between two packets.
SHORTEST_PAUSE, PAUSE_LEVEL = 16, 0.25


@dataclass(frozen=True)
class Takeover:
    position: int  # in the window
    before: Signal | None = None  # what came first, if the track was named after a mixture
    is_void: bool = False  # the track began in noise, and nothing came first


def find_takeover(track: Track, classifier: Classifier, origin: int, until: int) -> Takeover | None:
    """The first one before `until`. Cheap statistics propose it; identification confirms it."""
    output, scheme = track.pending, track.signal.verdict.fit.scheme
    if scheme is None or not len(output.decisions):
        return None
    start, bounds = track.start - origin, [0, *track.changes(), len(output)]
    for (previous, at), (_, following) in pairwise(pairwise(bounds)):
        position = track.position_of(at) - origin
        if position >= until - track.margin:
            break
        track.forget_before(at)
        earlier, later = output[previous:at], output[at:following]
        is_mixed = track.is_fresh and origin + position < track.fitted_until
        is_mixed = is_mixed and at >= SHORTEST_STRETCH and not is_idle(output.decisions[:at])
        is_worse = misfit(later) > max(SUSPECT, 1.5 * misfit(earlier))
        was_odd = is_mixed and (_is_odd(earlier, scheme.order) or misfit(earlier) > SUSPECT)
        is_odd = (was_odd or _is_odd(later, scheme.order)) and not classifier.options.scheme
        if len(later) < SHORTEST_STRETCH or position <= start or not (is_worse or is_odd):
            continue
        stop = track.position_of(min(following, at + CHECKED_SYMBOLS)) - origin
        after = classifier.again(track.signal, position, stop)
        is_lost = is_worse and misfit(later) > LOST and not _is_a_fade(track.signal, after, later)
        is_lost = is_lost and not _is_one_packet(track, after, origin + until)
        if is_mixed and (was_odd or not after.resembles(track.signal)):
            pause = _last_pause(output[:at]) if misfit(earlier) > LOST else None
            end, resumed = (track.position_of(index) - origin for index in pause or (at, at))
            before = classifier.again(track.signal, start, end)
            if before.verdict.has_symbols and (is_lost or pause or _differ(before, after)):
                return Takeover(resumed, before)
            if misfit(earlier) > LOST and after.is_solid and not before.verdict.is_modulated:
                return Takeover(position, is_void=True)
        # So short an opening has no name of its own; the next change will show what it belongs to.
        is_opening = track.is_fresh and at < SHORTEST_STRETCH and following < len(output)
        if (is_lost or _differ(track.signal, after)) and not is_opening:
            was_silent = mean_power(earlier.symbols) < SILENT * mean_power(later.symbols)
            return Takeover(position, is_void=track.is_fresh and not previous and was_silent)
    return None


def _last_pause(output: Output) -> tuple[int, int] | None:
    """A run of silent symbols: detection joins packets that follow each other closely."""
    powers = power(output.symbols)
    runs, _ = on_runs(1 - powers / (PAUSE_LEVEL * mean(powers) + TINY), SHORTEST_PAUSE / 4)
    pauses = [(a, b) for a, b in runs.tolist() if a > 0 and b - a >= SHORTEST_PAUSE]
    return pauses[-1] if pauses else None


def _is_odd(output: Output, order: int) -> bool:
    """Whether the points are used as under a smaller scheme, and not just as in a preamble."""
    points = output.decisions[: 4 * CHECKED_SYMBOLS]
    return not is_even(points, order) and not is_idle(points)


def _differ(one: Signal, other: Signal) -> bool:
    """Whether the other is surely a different scheme, or at a different rate."""
    if other.verdict.name == one.verdict.name:
        return not other.resembles(one)
    return other.is_solid and other.verdict.probabilities.get(one.verdict.name, 0) < UNLIKELY


def _is_one_packet(track: Track, after: Signal, stop: int) -> bool:
    """One fit explained all of it as well, so the tracker's misses come from a neighbour."""
    is_brief = track.is_fresh and len(track.pending) < CHECKED_SYMBOLS
    is_as_clean = (track.signal.verdict.fit.snr or 0) > FADE * (after.verdict.fit.snr or 0)
    is_fitted = stop <= track.fitted_until + track.margin
    return is_brief and is_fitted and is_as_clean and after.resembles(track.signal)


def _is_a_fade(signal: Signal, after: Signal, output: Output) -> bool:
    """Whether a fresh fit is noisier too, so that the tracker is not to blame."""
    is_noisier = (after.verdict.fit.snr or 0) < FADE * (signal.verdict.fit.snr or 0)
    return after.resembles(signal) and is_noisier and misfit(output) < SURELY_LOST
