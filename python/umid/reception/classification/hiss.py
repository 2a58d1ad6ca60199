"""A receiver's audio with hiss in it is no one signal, and the hiss is not worth many searches."""

from ..detection.emission import Emission
from .classifier import Classifier

# So many of the quiet stretches are searched for a signal.
MOST_QUIET = 12


def beside_hiss(classifier: Classifier, whole: Emission) -> list[Emission]:
    """The parts that may hold signals; none if the whole may be one."""
    if not whole.parts:
        return []
    quiet = [part for part in whole.parts if not part.is_loud]
    loud = [part for part in whole.parts if part.is_loud]
    if loud and any(classifier.signal(part).is_solid for part in quiet[:MOST_QUIET]):
        # The longest speaks for all.
        longest = classifier.signal(max(loud, key=lambda part: part.length))
        return [] if longest.verdict.has_symbols else quiet
    # A whole is judged by its opening, which may lie within its first part.
    first = classifier.signal(whole.parts[0])
    is_opening = first.emission.start == whole.start and first.verdict.fit.segment.retune
    return list(whole.parts) if is_opening and not first.verdict.has_symbols else []
