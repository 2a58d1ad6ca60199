"""From the emissions of a window to its signals, each one once."""

from collections.abc import Sequence

from ...schemes import CARRIER, UNKNOWN
from ..detection.emission import Emission
from ..detection.products import is_product
from ..detection.timeline import Timeline
from .classifier import Classifier
from .fragments import joined
from .parts import whole_or_parts
from .repeats import with_repeats
from .signal import Signal

# So many stronger bursts in a band, too few of them named, speak for the short ones after them.
CROWD, MOST_PEERS, NAMED_SHARE, CROWDED_TIME_BANDWIDTH = 8, 64, 0.6, 4096
# What has no name and this little of a simultaneous signal's energy is that signal's splatter.
SPLATTER = 0.02
# What is left of the DC spike turns less than this over its length, or wanders within this band.
DC_CYCLES, DC_WIDTH = 2.0, 0.01


def classify_all(
    classifier: Classifier, emissions: list[Emission], known: Sequence[Emission]
) -> tuple[list[Signal], list[Emission]]:
    """The signals; and the emissions that are only noise, or products of a `known` one."""
    sources = list(known)
    signals: list[Signal] = []
    floors: list[Emission] = []

    def is_original(emission: Emission) -> bool:
        return not any(is_product(classifier.samples, emission, source) for source in sources)

    for emission in sorted(emissions, key=lambda emission: -emission.energy):
        if _is_in_crowd(emission, signals):
            signals.append(classifier.unsearched(emission))
            continue
        found = whole_or_parts(classifier, emission) if is_original(emission) else []
        found = [signal for signal in found if signal.stands_out or not emission.is_on_skirt]
        if not any(signal.emission is emission for signal in found):
            floors.append(emission)
        for signal in found:
            if signal.emission is emission or is_original(signal.core):
                signals.append(signal)
                sources += [signal.core] if signal.name != UNKNOWN else []

    signals = joined(classifier, signals)
    if classifier.options.carrier != 0:
        signals = [signal for signal in signals if not _is_dc_spike(signal)]
    timeline = Timeline([signal.emission for signal in signals])
    signals = [signal for signal in signals if not _is_splatter(signal, timeline)]
    return with_repeats(classifier, signals), floors


def _is_in_crowd(emission: Emission, stronger: list[Signal]) -> bool:
    def is_peer(other: Emission) -> bool:
        return other.shared_band(emission) > max(other.width, emission.width) / 4

    if emission.length * emission.width > CROWDED_TIME_BANDWIDTH:
        return False
    peers = [signal for signal in stronger[:MOST_PEERS] if is_peer(signal.emission)]
    return len(peers) >= CROWD and sum(peer.is_solid for peer in peers) < NAMED_SHARE * len(peers)


def _is_dc_spike(signal: Signal) -> bool:
    fit, core = signal.verdict.fit, signal.core
    if signal.name == CARRIER:
        return abs(fit.carrier or 0) / fit.segment.input_rate * core.length < DC_CYCLES
    return (
        signal.name == UNKNOWN and not fit.symbol_rate and core.holds(0) and core.width < DC_WIDTH
    )


def _is_splatter(signal: Signal, timeline: Timeline) -> bool:
    own = signal.emission

    def is_source(other: Emission) -> bool:
        is_part = own.length < other.length / 4 or own.shared_band(other) >= 0
        return own.energy < SPLATTER * other.energy and is_part

    is_unnamed = signal.name == UNKNOWN and not signal.verdict.has_symbols
    return is_unnamed and any(map(is_source, timeline.during(own)))
