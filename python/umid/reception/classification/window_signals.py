"""From the emissions of a window to its signals, each one once."""

from collections.abc import Sequence

from ...schemes import CARRIER, UNKNOWN
from ..detection.emission import Emission
from ..detection.products import is_product
from ..detection.timeline import Timeline
from .classifier import Classifier
from .continuity import absorbed, is_tail
from .fragments import joined
from .parts import DEPTH, MOST_CUT, whole_or_parts, without_idle_time
from .repeats import with_repeats
from .signal import Signal

# What has no name and this little of a simultaneous signal's energy is that signal's splatter.
SPLATTER = 0.02
# Edges within this part of a signal's length are the same edges.
EDGE_SHARE = 0.005
# What is left of the DC spike turns less than this over its length, or wanders within this band.
DC_CYCLES, DC_WIDTH = 2.0, 0.01


def classify_all(
    classifier: Classifier, emissions: list[Emission], known: Sequence[Emission]
) -> tuple[list[Signal], list[Emission]]:
    """The signals; and the emissions that are only noise, or products of a `known` one."""
    sources = list(known)
    signals: list[Signal] = []
    floors: list[Emission] = []

    # Slivers of speech and pictures pass for anything.
    may_cut = classifier.options.discriminator or not classifier.options.is_inner

    def is_original(emission: Emission) -> bool:
        return not any(is_product(classifier.samples, emission, source) for source in sources)

    for place, emission in enumerate(sorted(emissions, key=lambda emission: -emission.energy)):
        depth = DEPTH if place < MOST_CUT and may_cut else 0
        found = whole_or_parts(classifier, emission, depth) if is_original(emission) else []
        found = [signal for signal in found if signal.stands_out or not emission.is_on_skirt]
        if not any(signal.emission is emission for signal in found):
            floors.append(emission)
        for signal in found:
            if signal.emission is emission or is_original(signal.core):
                signals.append(signal)
                sources += [signal.core] if signal.name != UNKNOWN else []

    signals = [each for signal in signals for each in without_idle_time(classifier, signal)]
    signals = absorbed(joined(classifier, signals), classifier.sample_rate)
    signals = [signal for signal in signals if not is_tail(signal, known)]
    if classifier.options.carrier != 0:
        signals = [signal for signal in signals if not _is_dc_spike(signal)]
    timeline = Timeline([signal.emission for signal in signals])
    signals = [
        signal
        for signal in signals
        if not _is_splatter(signal, timeline, signals, len(classifier.window))
    ]
    return with_repeats(classifier, signals), floors


def _is_dc_spike(signal: Signal) -> bool:
    fit, core = signal.verdict.fit, signal.core
    if signal.name == CARRIER:
        return abs(fit.carrier or 0) / fit.segment.input_rate * core.length < DC_CYCLES
    return (
        signal.name == UNKNOWN and not fit.symbol_rate and core.holds(0) and core.width < DC_WIDTH
    )


def _is_splatter(signal: Signal, timeline: Timeline, signals: list[Signal], length: int) -> bool:
    own = signal.emission

    def is_source(other: Signal) -> bool:
        # A modulated carrier has sidebands of higher orders, some of them lines.
        has_carrier = other.verdict.fit.has_carrier
        is_near = own.shared_band(other.emission) >= -other.core.width * has_carrier
        is_part = is_near or own.length < other.emission.length / 4
        is_faint = own.energy < SPLATTER * other.emission.energy
        return is_faint and is_part and (has_carrier or signal.name != CARRIER)

    def is_original(other: Emission) -> bool:
        # No other transmitter would start and stop just when a much stronger one does.
        slack = max(EDGE_SHARE * other.length, 4 / own.width)
        is_in_step = max(abs(own.start - other.start), abs(own.stop - other.stop)) < slack
        is_seen = slack < other.start or other.stop < length - slack
        return is_in_step and is_seen and own.energy < SPLATTER * other.energy

    others = [signals[place] for place in timeline.places(own)]
    is_unnamed = not (signal.verdict.is_modulated or signal.verdict.has_symbols)
    return any((is_unnamed and is_source(s)) or is_original(s.emission) for s in others)
