"""What the lengths of pulses and gaps say: whether they are a code, and how long its chips are."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...arrays import Floats
from .slicing import shortest_run

# The cost grows with the square of their number.
FEWEST_RUNS, MOST_RUNS = 7, 160
# Random lengths seldom beat one hump by so many nats, and so many more for each run.
CHANCE_NATS, CHANCE_NATS_PER_RUN = 4.0, 0.1
# How much the shortest runs differ, from a hand to a crystal. The variance grows with the length.
JITTERS = 0.25 / 2.5 ** np.arange(4, dtype=np.float32)
# No edge is placed better than to this part of a sample.
SAMPLE_JITTER = 0.1
# The standard deviation of the logarithm of lengths about which nothing is known.
VAGUE_NEPERS = 1.0
# Transmitters stretch or shrink their pulses by about this part of a chip, and at most by that.
USUAL_BIAS, LARGEST_BIAS = 0.17, 0.4
# Each kind of run is off the chips' grid by one such jitter too, or is not on it at all.
GRID_JITTERS, OFF_GRID_CHANCE = (0.01, 0.1), 0.05
# Runs of one kind share that error, so all of them weigh as much as this many.
KINDS_OF_RUN = 6
# The shortest run is usually one chip: the prior falls with this power of their number.
SPLIT_EXPONENT = 9
# Two lengths make up this share of a pulse code's pulses, and 3/4 of those of random bits.
NEARLY_ALL = 0.88
# A pulse code rests at least once in so many runs.
LONGEST_FRAME = 600


@dataclass(frozen=True)
class Code:
    """Lengths that recur. Times are in samples."""

    evidence: float  # log-odds against lengths of one hump
    entropy: float  # differential, of one length
    jitter: float  # as in JITTERS


def find_code(lengths: Floats) -> Code:
    """Each run is predicted from the earlier ones of its level, as in a Dirichlet process.

    Neither random switching nor a plain rhythm gains by that, since one hump describes both.
    """
    lengths = np.maximum(lengths[:MOST_RUNS], SAMPLE_JITTER).astype(np.float32)
    shortest, recurring = shortest_run(lengths), np.zeros(len(JITTERS))
    humped = CHANCE_NATS + CHANCE_NATS_PER_RUN * len(lengths)
    for side in (lengths[::2], lengths[1::2]):
        logs = np.log(side)
        centred = logs - logs.mean()
        widths = np.hypot(JITTERS[:, None] * np.sqrt(shortest * side), SAMPLE_JITTER)
        kernels = _normal(side[:, None] - side, widths[:, :, None]) * _earlier(len(side))
        fresh = _normal(centred, VAGUE_NEPERS) / side
        each = np.log((kernels.sum(axis=2) + fresh) / np.arange(1, len(side) + 1))
        # The first has nothing to go by under either model.
        recurring += each[:, 1:].sum(axis=1)
        humped += _hump_likelihood(side[1:], float(np.mean(widths[-1] / side)))
    best = int(recurring.argmax())
    return Code(recurring[best] - humped, -recurring[best] / (len(lengths) - 2), JITTERS[best])


def _hump_likelihood(lengths: Floats, least_spread: float) -> float:
    """Of lengths that are normal under the best of a few Box-Cox transforms."""
    logs, likelihoods = np.log(lengths), []
    ratios = np.exp(logs - logs.mean())
    for values in (logs, 2 * np.sqrt(ratios), ratios):
        spread = max(float(values.std()), least_spread)
        penalty = math.log(len(lengths) * max(VAGUE_NEPERS / spread, 1)) / 2
        likelihoods.append(np.log(_normal(values - values.mean(), spread)).sum() - penalty)
    return float(max(likelihoods) - logs.sum())


def chip_and_bias(lengths: Floats, jitter: float, given: float | None) -> tuple[float, float]:
    """The likeliest chip of which the runs are whole multiples, once pulses lose their bias.

    The runs start with a pulse. The bias is in chips.
    """
    shortest = shortest_run(lengths)
    means, counts, signs = _kinds(lengths[: 4 * MOST_RUNS], jitter * math.sqrt(shortest))
    scales = np.sqrt(shortest * means)
    errors = [np.sqrt(each**2 + jitter**2 / counts) * scales for each in GRID_JITTERS]

    def multiples_and_odds(chips: Floats, biases: Floats) -> tuple[Floats, Floats]:
        """For each guess, the odds of each kind against a length that knows of no grid."""
        measured = means / chips[:, None] - signs * biases[:, None]
        multiples = np.maximum(np.rint(measured), 1)
        # A wider error than this hides the grid: the density is then one at most.
        widths = [np.minimum(each / chips[:, None], math.tau**-0.5) for each in errors]
        return multiples, np.mean([_normal(measured - multiples, each) for each in widths], axis=0)

    guesses = [given] if given else shortest * np.geomspace(0.28, 1.7, 60)
    chips, biases = (each.ravel() for each in np.meshgrid(guesses, [-0.3, -0.1, 0.1, 0.3]))
    for _ in range(2):
        # Each guess moves to the least-squares fit of the kinds that it nearly explains.
        multiples, odds = multiples_and_odds(chips, biases)
        weights = counts * (odds / (odds + OFF_GRID_CHANCE) + 1e-9) / scales**2
        if not given:
            shifted = (
                multiples - signs * (weights * multiples @ signs / weights.sum(axis=1))[:, None]
            )
            spread = (weights * shifted * multiples).sum(axis=1)
            chips = (weights * shifted @ means + 1e-12 * chips) / (spread + 1e-12)
            chips = chips.clip(guesses[0], guesses[-1])
        biases = weights * (means / chips[:, None] - multiples) @ signs / weights.sum(axis=1)
        biases = biases.clip(-LARGEST_BIAS, LARGEST_BIAS)
    odds = multiples_and_odds(chips, biases)[1]
    scores = np.log(odds + OFF_GRID_CHANCE) @ (KINDS_OF_RUN * counts / counts.sum())
    scores -= (biases / USUAL_BIAS) ** 2 / 2 + SPLIT_EXPONENT * np.log(
        np.maximum(shortest / chips, 1)
    )
    return float(chips[scores.argmax()]), float(biases[scores.argmax()])


def _kinds(lengths: Floats, spread: float) -> Floats:
    """Rows of the mean length, the number and the sign of the commonest kinds of run.

    A kind's lengths differ by `spread` times their square root, so their roots by half of it.
    """
    kinds = []
    for sign, side in ((1, lengths[::2]), (-1, lengths[1::2])):
        left = np.sort(side)
        for _ in range(KINDS_OF_RUN):
            if len(left):
                first, stop = _fullest(left, (np.sqrt(left) + 2.5 * spread) ** 2 + SAMPLE_JITTER)
                kinds.append((left[first:stop].mean(), stop - first, sign))
                left = np.concatenate([left[:first], left[stop:]])
    return np.array(kinds).T


def _fullest(ordered: Floats, limits: Floats) -> tuple[int, int]:
    """The span from a length up to its limit that holds the most."""
    stops = ordered.searchsorted(limits)
    first = int((stops - np.arange(len(ordered))).argmax())
    return first, int(stops[first])


def is_pulse_code(lengths: Floats) -> bool:
    """Unlike FSK's bits it has few lengths and rests on one level; unlike a tone, more than one."""
    if len(lengths) < FEWEST_RUNS:
        return False
    pulses, gaps = np.sort(lengths[::2]), np.sort(lengths[1::2])
    # Where a recording starts or stops, one pulse may be of any length.
    rests = np.count_nonzero(gaps > 2 * pulses[-2])
    if rests * LONGEST_FRAME < len(lengths):
        return False
    (pulse, other_pulse), (gap, _) = _commonest_shares(pulses), _commonest_shares(gaps)
    return min(pulse, gap) < NEARLY_ALL < pulse + other_pulse


def _commonest_shares(ordered: Floats) -> list[float]:
    """Of the two fullest spans of lengths within a third, which parts 3 chips from 4."""
    first, stop = _fullest(ordered, ordered * 4 / 3)
    left = np.concatenate([ordered[:first], ordered[stop:]])
    other, other_stop = _fullest(left, left * 4 / 3) if len(left) else (0, 0)
    return [(stop - first) / len(ordered), (other_stop - other) / len(ordered)]


def _normal(offsets: Floats, deviation: Floats | float) -> Floats:
    return np.exp(-np.minimum((offsets / deviation) ** 2, 80) / 2) / (deviation * math.tau**0.5)


@cache
def _earlier(count: int) -> Floats:
    return np.tri(count, k=-1, dtype=np.float32)
