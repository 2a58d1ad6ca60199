"""What the lengths of pulses and gaps say: whether they are a code, and how long its chips are."""

from dataclasses import dataclass

from ... import _kernels
from ...arrays import Floats
from .slicing import shortest_run

# The cost grows with the square of their number.
FEWEST_RUNS, MOST_RUNS = 7, 160
# Random lengths seldom beat one hump by so many nats, and so many more for each run.
CHANCE_NATS, CHANCE_NATS_PER_RUN = 4.0, 0.1


@dataclass(frozen=True)
class Code:
    """Lengths that recur. Times are in samples."""

    evidence: float  # log-odds against lengths of one hump
    entropy: float  # differential, of one length
    jitter: float  # of the shortest runs, as a part of their length


def find_code(lengths: Floats) -> Code:
    """Each run is predicted from the earlier ones of its level, as in a Dirichlet process.

    Neither random switching nor a plain rhythm gains by that, since one hump describes both.
    """
    lengths = lengths[:MOST_RUNS]
    recurring, humped, jitter = _kernels.weigh_lengths(lengths)
    chance = CHANCE_NATS + CHANCE_NATS_PER_RUN * len(lengths)
    return Code(recurring - humped - chance, -recurring / (len(lengths) - 2), jitter)


def chip_and_bias(lengths: Floats, jitter: float, given: float | None) -> tuple[float, float]:
    """The likeliest chip of which the runs are whole multiples, once pulses lose their bias.

    The runs start with a pulse. The bias is in chips.
    """
    shortest = shortest_run(lengths)
    return _kernels.chip_and_bias(lengths[: 4 * MOST_RUNS], shortest, jitter, given or 0)


def is_pulse_code(lengths: Floats) -> bool:
    """Unlike FSK's bits it has few lengths and rests on one level; unlike a tone, more than one."""
    return len(lengths) >= FEWEST_RUNS and _kernels.is_pulse_code(lengths)
