"""Looking past an opening that is all preamble or idle tone."""

from .segment import Segment

# Such a signal is fitted on this many times as much.
FURTHER = 5


def opening_likelihood(opening: Segment, whole: Segment, likelihood: float, noise: float) -> float:
    """Rivals see only the opening, so it is given its share of the whole's lead over noise."""
    if opening is whole:
        return likelihood
    floor = opening.floor_under(noise)
    lead = likelihood - whole.gaussian_likelihood(floor)
    return opening.gaussian_likelihood(floor) + lead * len(opening) / len(whole)
