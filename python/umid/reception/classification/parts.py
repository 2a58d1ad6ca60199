"""Whether an emission is one signal, or a floor with signals on it. Evidence decides."""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, islice, takewhile

import numpy as np

from ...modems.protocol import Family
from ...modems.segment import Input
from ...schemes import CARRIER, UNKNOWN
from ..detection.emission import Emission
from ..detection.epochs import epochs
from ..detection.search import remainder, zoomed
from ..detection.timeline import Timeline
from ..inputs.tuning import MOST_SAMPLES, OVERSAMPLING
from .classifier import Classifier
from .fragments import joined
from .neighbours import neighbours
from .signal import STANDS_OUT, TOWERING, Signal
from .trains import as_trains

# The strongest few parts in each band speak for the rest.
PARTS_TRIED, MOST_PARTS_TRIED = 3, 12
# Fewer signals are preferred: parts must explain so many times more than the whole, or its epochs.
PREFERENCE_FOR_WHOLE, PREFERENCE_FOR_EPOCHS = 1.1, 1.5
# Against an analog name that its message has not earned, symbols count so many times.
PREFERENCE_FOR_SYMBOLS = 3.0
RIPPLE = 2.0
# Without a name, what is always there and takes this part of the band is the receiver's noise.
WIDEST_UNKNOWN = 0.7
# What has no explanation is cut again, and its pieces too, this many times over.
DEPTH = 2
# But only the strongest few of them, or a crowded band would take for ever.
MOST_CUT = 4
# Of a crowd whose strongest bursts have no names, only so many are looked at.
MOST_OF_A_CROWD = 32
# Symbols in a flat spectrum must be solid, or lead by this many nats in all.
FLAT_BAND_NATS = 500.0
# Shorter gaps between bursts are not searched.
BETWEEN_TIME_BANDWIDTH = 256

Cut = Callable[[Classifier, Signal, int], list[Signal]]


def whole_or_parts(classifier: Classifier, emission: Emission, depth: int) -> list[Signal]:
    parts = sorted(emission.parts, key=lambda part: -part.energy)
    if emission.noise and parts and (burst := _towering_burst(classifier, emission, parts)):
        bursts = _resolved(classifier, as_trains(parts, burst, classifier.sample_rate), 0)
        return _apart(bursts + _between(classifier, emission))
    if parts and _is_passband_of(classifier, emission, parts[0]):
        return _apart(_resolved(classifier, parts, 0) + _between(classifier, emission))
    if parts and _opens_with_hiss(classifier, emission):
        return _resolved(classifier, parts, depth - 1)
    whole = classifier.signal(emission)
    if _is_false_alarm(whole, classifier):
        return []
    if not (parts or depth > 0) and whole.is_solid:
        return [whole]
    if emission.is_crowd and whole.verdict.named_chance and not whole.is_solid:
        whole = whole if whole.is_sure and not whole.verdict.has_symbols else whole.unnamed()
    if emission.is_crowd and not whole.is_solid:
        whole = _on_a_parts_clock(classifier, whole, parts)
        parts = parts[:MOST_OF_A_CROWD]
    parts = [part for part in parts if _may_be_another(part, whole, classifier.sample_rate)]
    needed, tried = whole.evidence * PREFERENCE_FOR_WHOLE, _spokesmen(parts)
    depth = 0 if classifier.is_explained(whole) else depth
    first = _resolved(classifier, tried, depth - 1)
    found = []
    # The parts not tried are taken to be as well explained, for their energy, as the rest.
    if _against(whole, first) * _energy(parts) > needed * _energy(tried):
        found = _resolved(classifier, parts, depth - 1) + _between(classifier, emission)
        found = _with_remainder(whole, _apart(found))
    settled = [signal.core for signal in found if signal.is_solid and signal.is_sure]
    if depth > 0 and _energy(settled) <= whole.core.energy / 2:
        for cut, preference in _cuts(whole):
            pieces = cut(classifier, whole, depth - 1)
            if _against(whole, pieces) > max(needed, _against(whole, found) / preference):
                found = pieces
    return found or _alone(classifier, whole, parts, first)


def _cuts(whole: Signal) -> list[tuple[Cut, float]]:
    """The ways to cut it again, each with the preference that its pieces get over the parts."""
    kind = whole.verdict.fit.segment.input
    if kind is Input.WAVEFORM:
        return [(_by_time, PREFERENCE_FOR_EPOCHS), (_by_frequency, 1.0)]
    return [(_by_time, 1.0)] if kind is Input.LEVELS and not whole.emission.parts else []


def _alone(
    classifier: Classifier, whole: Signal, parts: list[Emission], tried: list[Signal]
) -> list[Signal]:
    """The signals of an emission that nothing within it explains better."""
    if whole.name != UNKNOWN or whole.verdict.has_symbols:
        beside = _resolved(classifier, [p for p in parts if p.shared_band(whole.core) < 0], 0)
        return [whole, *(signal for signal in joined(classifier, beside) if signal.stands_out)]
    if _is_noise(whole, classifier):
        return [signal for signal in tried if signal.name == CARRIER]
    return neighbours(classifier, whole) or [whole]


def _on_a_parts_clock(classifier: Classifier, whole: Signal, parts: list[Emission]) -> Signal:
    named = (burst for burst in map(classifier.signal, parts[:PARTS_TRIED]) if burst.is_solid)
    for burst in islice(named, 1):
        retried = classifier.on_clock(whole.emission, burst)
        return retried if retried.is_solid else whole
    return whole


def _towering_burst(
    classifier: Classifier, whole: Emission, parts: list[Emission]
) -> Signal | None:
    """One that makes the whole a mere floor; in a crowd, any, if most of them have names."""
    strongest = [part for part in parts[:PARTS_TRIED] if _is_burst(part, whole.length)]
    if whole.is_crowd:
        named = [burst for burst in map(classifier.signal, strongest) if _is_whole(burst, parts)]
        return named[0] if len(named) > len(strongest) / 2 else None
    for part in strongest:
        # Then the whole's own verdict would be of the floor alone.
        is_late = (part.start - whole.start) * whole.width > MOST_SAMPLES / OVERSAMPLING
        is_main = is_late and part.length > whole.length / 2 and part.width > whole.width / 2
        if is_main or classifier.bands(part)[1].snr > TOWERING:
            burst = classifier.signal(part)
            is_high = burst.band_snr > TOWERING or burst.verdict.fit.is_conclusive
            if _is_whole(burst, parts) and (is_main or is_high):
                return burst
    return None


def _is_passband_of(classifier: Classifier, whole: Emission, part: Emission) -> bool:
    """Whether it is only the noise in a receiver's audio, around a signal that has a name."""
    is_main = part.energy > whole.energy / 4 and not _is_burst(part, whole.length)
    if not (classifier.window.is_real and is_main):
        return False
    core = classifier.bands(whole)[0]
    if part.width > core.width / 2 or not (signal := classifier.signal(part)).is_solid:
        return False
    is_named = signal.is_sure and not signal.verdict.fit.is_on_off
    return is_named and not classifier.looks_modulated(core)


def _opens_with_hiss(classifier: Classifier, whole: Emission) -> bool:
    """Of a receiver's audio. A whole is judged by its opening, so it could then gain nothing."""
    if classifier.reader.power_shows_signals or whole.parts[0].start > whole.start:
        return False
    first = classifier.signal(whole.parts[0]).verdict
    later = map(classifier.signal, whole.parts[1:MOST_PARTS_TRIED])
    is_long = first.fit.segment.retune is not None
    return not first.has_symbols and (is_long or any(signal.is_solid for signal in later))


def _between(classifier: Classifier, whole: Emission) -> list[Signal]:
    """What lies between its bursts, if that is a signal too, as after a step in gain."""
    spans = sorted((part.start, part.stop) for part in whole.parts if _is_burst(part, whole.length))
    if whole.is_crowd or not spans:
        return []
    ends = accumulate([whole.start, *(stop for _, stop in spans)], max)
    starts = [*(start for start, _ in spans), whole.stop]
    gaps = [replace(whole, parts=()).during(*span) for span in zip(ends, starts, strict=True)]
    gaps = [gap for gap in gaps if gap.length * gap.width > BETWEEN_TIME_BANDWIDTH]
    gaps.sort(key=lambda gap: -gap.length)
    rests = takewhile(classifier.looks_solid, (remainder(classifier.window, gap) for gap in gaps))
    return [signal for signal in map(classifier.signal, rests) if signal.is_solid]


def _may_be_another(part: Emission, whole: Signal, sample_rate: float) -> bool:
    """The middle of a named signal is no other signal, nor its carrier, a tone or a ripple."""
    if whole.is_solid and part.power <= RIPPLE * part.noise * part.width:
        return False
    if whole.is_solid and whole.verdict.fit.is_on_off and part.overlaps(whole.peak):
        return False
    if _is_burst(part, whole.emission.length):
        return True
    fit = whole.verdict.fit
    is_tone = fit.has_tones and (fit.snr or 0) > TOWERING
    least = min(whole.core.width / 4, part.width / 2 if is_tone else 1)
    is_middle = whole.is_solid and part.shared_band(whole.core) >= least
    carrier = (fit.carrier or 0) / sample_rate
    return not (is_middle or (whole.verdict.has_symbols and part.holds(carrier)))


def _spokesmen(parts: list[Emission]) -> list[Emission]:
    tried: list[Emission] = []
    for part in parts[:MOST_PARTS_TRIED]:
        # In a discriminator's audio the strongest parts are the hiss.
        if sum(other.shared_band(part) > 0 and part.noise > 0 for other in tried) < PARTS_TRIED:
            tried.append(part)
    return tried


def _by_frequency(classifier: Classifier, whole: Signal, depth: int) -> list[Signal]:
    """The narrower signals that a closer look shows."""
    closer = [] if whole.is_solid else zoomed(classifier.window, whole.core)
    # Only what is always there can be a floor; slivers of a burst are parts of that burst.
    may_be_floor = not (
        whole.emission.is_crowd or _is_burst(whole.emission, len(classifier.window))
    )
    if not may_be_floor and _energy(closer) < whole.core.energy / 2:
        return []
    tried = _spokesmen(sorted(closer, key=lambda part: -part.energy))
    if not any(signal.is_solid for signal in _resolved(classifier, tried, depth)):
        return []
    return _with_remainder(whole, _resolved(classifier, closer, depth))


def _by_time(classifier: Classifier, whole: Signal, depth: int) -> list[Signal]:
    """The signals in its epochs. The longest stretch in each state speaks for that state."""
    window, emission = classifier.window, whole.emission
    stretches = epochs(window, emission) or epochs(window, whole.core)

    def inside(stretch: Emission) -> list[Signal]:
        return whole_or_parts(
            classifier, replace(stretch, low=emission.low, high=emission.high), depth
        )

    found = []
    for state in (stretches[::2], stretches[1::2]) if stretches else ():
        first = inside(max(state, key=lambda stretch: stretch.length))
        is_named = any(signal.is_named for signal in first)
        if is_named or [signal.name for signal in first] == [CARRIER]:
            found += [signal for stretch in state for signal in inside(stretch)]
    return found


def _is_whole(signal: Signal, parts: list[Emission]) -> bool:
    """Whether it is solid, and not a carrier that comes and goes among others, as a tone does."""
    own = signal.emission
    others = (p for p in parts if p.shared_time(own) > 0 >= p.shared_band(own))
    may_be_tone = signal.verdict.fit.is_on_off and any(
        p.power > own.power / TOWERING for p in others
    )
    return signal.is_solid and not may_be_tone


def _resolved(classifier: Classifier, parts: list[Emission], depth: int) -> list[Signal]:
    signals: list[Signal] = []
    for place, part in enumerate(sorted(parts, key=lambda part: -part.energy)):
        if _is_faint_product(part, signals):
            continue
        is_cut = depth > 0 and place < MOST_CUT
        found = whole_or_parts(classifier, part, depth) if is_cut else [classifier.signal(part)]
        signals += [signal for signal in found if _is_more_than_ripple(signal, classifier)]
    return _apart(signals)


def _is_faint_product(part: Emission, stronger: list[Signal]) -> bool:
    """It switches with a burst, within a named signal, and could not stand out if it had a name."""
    is_faint = part.is_on_skirt and part.power < STANDS_OUT * part.noise * part.width
    is_brief = part.length * part.width < BETWEEN_TIME_BANDWIDTH
    return (
        is_faint
        and is_brief
        and any(s.is_solid and s.emission.shared_time(part) > 0.9 * part.length for s in stronger)
    )


def _is_more_than_ripple(signal: Signal, classifier: Classifier) -> bool:
    """A real floor is never quite steady, so what has no name must rise well above it."""
    is_faint = (
        signal.name == UNKNOWN and not signal.verdict.has_symbols and signal.band_snr < 2 * RIPPLE
    )
    return signal.verdict.is_modulated or (classifier.reader.power_shows_signals and not is_faint)


def _apart(signals: list[Signal]) -> list[Signal]:
    """Where two overlap, the one that is better explained."""
    ranked = sorted(signals, key=lambda signal: -signal.evidence)
    timeline, kept = Timeline([signal.core for signal in ranked]), dict[int, Signal]()
    for rank, signal in enumerate(ranked):
        others = (kept[place] for place in timeline.places(signal.core) if place in kept)
        if not any(other.core.mostly_overlaps(signal.core) for other in others):
            kept[rank] = signal
    return list(kept.values())


def _with_remainder(whole: Signal, found: list[Signal]) -> list[Signal]:
    """An unnamed whole is their floor, unless it is narrow and mostly lies apart from them."""
    is_apart = not any(signal.core.overlaps(whole.peak) for signal in found)
    is_greater = whole.core.energy > 2 * _energy([signal.core for signal in found])
    is_narrow = whole.peak.width < whole.core.width / 4
    return [whole, *found] if is_apart and is_greater and is_narrow else found


def _is_burst(part: Emission, within: int) -> bool:
    return part.length < 0.9 * within


def _against(whole: Signal, pieces: list[Signal]) -> float:
    """Their evidence. An analog model also explains what lies between them, whatever that is."""
    if whole.name == UNKNOWN and whole.clarity > Family.solid_margin:
        # Tones that were doubted together are no surer one by one.
        pieces = [piece for piece in pieces if not piece.verdict.fit.is_on_off]
    is_default = not (whole.is_named or whole.verdict.has_symbols)
    return sum(
        s.evidence * (PREFERENCE_FOR_SYMBOLS if is_default and s.is_solid else 1) for s in pieces
    )


def _energy(emissions: list[Emission]) -> float:
    return sum(emission.energy for emission in emissions)


def _is_false_alarm(signal: Signal, classifier: Classifier) -> bool:
    """Faint symbols in a flat spectrum: real ones would fill the band, or have been detected."""
    options = classifier.options
    is_told = options.scheme or options.symbol_rate or not classifier.reader.power_shows_signals
    if is_told or signal.emission.noise:
        return False
    lead = signal.verdict.margin * signal.emission.length
    return signal.verdict.has_symbols and not signal.is_solid and lead < FLAT_BAND_NATS


def _is_noise(signal: Signal, classifier: Classifier) -> bool:
    """A wide band is noise only if it has no structure: no clock, and no steady envelope."""
    if not classifier.reader.power_shows_signals:
        return True
    band = 1.0 if np.iscomplexobj(classifier.samples) else 0.5
    is_wide = (
        signal.peak.width > WIDEST_UNKNOWN**2 * band and signal.core.width > WIDEST_UNKNOWN * band
    )
    return (
        is_wide
        and signal.emission.length > len(classifier.samples) / 4
        and not signal.emission.is_crowd
    )
