"""From the emissions of a window to its signals, each one once."""

from collections.abc import Sequence

from ...schemes import UNKNOWN
from ..detection.emission import Emission
from ..detection.products import is_product
from .by_products import without_by_products
from .classifier import Classifier
from .continuity import absorbed, is_tail
from .fragments import joined
from .lone_tones import with_other_tones
from .parts import DEPTH, MOST_CUT, whole_or_parts
from .repeats import with_repeats
from .signal import Signal
from .trains import without_idle_time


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
        during = (s for s in sources if s.start < emission.stop and emission.start < s.stop)
        return not any(is_product(classifier.samples, emission, source) for source in during)

    for place, emission in enumerate(sorted(emissions, key=lambda emission: -emission.energy)):
        depth = DEPTH if place < MOST_CUT and may_cut else 0
        found = whole_or_parts(classifier, emission, depth) if is_original(emission) else []
        found = [signal for signal in found if signal.stands_out or not emission.is_on_skirt]
        ends = (signal.emission for signal in found if signal.emission.stop == emission.stop)
        if not any(end.has_band_of(emission) for end in ends):
            floors.append(emission)
        for signal in found:
            if signal.emission is emission or is_original(signal.core):
                signals.append(signal)
                sources += [signal.core] if signal.name != UNKNOWN else []

    signals = [each for signal in signals for each in without_idle_time(classifier, signal)]
    signals = with_other_tones(classifier, joined(classifier, signals))
    signals = absorbed(signals, classifier.sample_rate)
    signals = [signal for signal in signals if not is_tail(signal, known)]
    signals = without_by_products(signals, len(classifier.window), classifier.reader.keeps_dc)
    return with_repeats(classifier, signals), floors
