"""What the lengths of pulses and gaps say: whether they are a code, and how long its chips are."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...arrays import Floats
from ...dsp.spectra import clamp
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
GRID_JITTERS, OFF_GRID_CHANCE = (0.02, 0.1), 0.05
# Runs of one kind share that error, so all of them weigh as much as this many.
KINDS_OF_RUN = 6
# The shortest run is usually one chip: the prior falls with this power of their number.
SPLIT_EXPONENT = 6
# Two lengths make up this share of a pulse code's pulses, and 3/4 of those of random bits.
NEARLY_ALL = 0.88
# A pulse code rests at least once in so many runs.
LONGEST_FRAME = 600


@dataclass(frozen=True)
class Code:
    """Lengths that recur. Times are in samples."""

    evidence: float  # log-odds against log-normal lengths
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
        spread = max(float(centred.std()), float(np.mean(widths[-1] / side)))
        hump = np.log(_normal(centred, spread) / side)
        # The first has nothing to go by under either model.
        recurring += each[:, 1:].sum(axis=1)
        humped += hump[1:].sum() - math.log(len(side) * max(VAGUE_NEPERS / spread, 1)) / 2
    best = int(recurring.argmax())
    return Code(recurring[best] - humped, -recurring[best] / (len(lengths) - 2), JITTERS[best])


def chip_and_bias(lengths: Floats, jitter: float, given: float | None) -> tuple[float, float]:
    """The likeliest chip of which the runs are whole multiples, once pulses lose their bias.

    The runs start with a pulse. The bias is in chips.
    """
    shortest = shortest_run(lengths)
    signs = 1 - 2.0 * (np.arange(len(lengths)) % 2)
    # Runs that differ by less than a percent are tried once.
    keys = signs * np.rint(1e4 + 100 * np.log(np.maximum(lengths, SAMPLE_JITTER)))
    _, firsts, repeats = np.unique(keys[: 4 * MOST_RUNS], return_index=True, return_counts=True)
    scales = np.sqrt(shortest * lengths)
    errors = [np.hypot(math.hypot(each, jitter) * scales, SAMPLE_JITTER) for each in GRID_JITTERS]

    def counts_and_odds(chip: Floats, bias: Floats, runs: Floats | slice) -> tuple[Floats, Floats]:
        """The odds of each run against a length that knows of no grid."""
        chips = (lengths[runs] / chip).astype(np.float32) - (signs[runs] * bias).astype(np.float32)
        counts = np.maximum(np.rint(chips), 1)
        # A wider error than this hides the grid: the density is then one at most.
        widths = [
            np.minimum(each[runs] / chip, math.tau**-0.5, dtype=np.float32) for each in errors
        ]
        return counts, np.mean([_normal(chips - counts, width) for width in widths], axis=0)

    chips = np.array([given]) if given else shortest * np.geomspace(0.28, 1.7, 120)
    biases = np.linspace(-LARGEST_BIAS, LARGEST_BIAS, 13)
    odds = counts_and_odds(chips[:, None, None], biases[:, None], firsts)[1]
    scores = np.log(odds + OFF_GRID_CHANCE) @ (KINDS_OF_RUN * repeats / repeats.sum())
    scores -= (biases / USUAL_BIAS) ** 2 / 2
    scores -= SPLIT_EXPONENT * np.log(np.maximum(shortest / chips, 1))[:, None]
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    counts, odds = counts_and_odds(chips[row], biases[column], slice(None))
    weights = np.sqrt(odds / (odds + OFF_GRID_CHANCE) + 1e-9) / scales
    design = np.stack([counts, signs], axis=1) * weights[:, None]
    chip, stretch = np.linalg.lstsq(design, lengths * weights, None)[0]
    return float(given or chip), clamp(stretch / chip, -LARGEST_BIAS, LARGEST_BIAS)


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
    left, shares = ordered, []
    for _ in range(2):
        counts = np.append(left.searchsorted(left * 4 / 3) - np.arange(len(left)), 0)
        first = int(counts.argmax())
        shares.append(counts[first] / len(ordered))
        left = np.concatenate([left[:first], left[first + counts[first] :]])
    return shares


def _normal(offsets: Floats, deviation: Floats | float) -> Floats:
    return np.exp(-np.minimum((offsets / deviation) ** 2, 80) / 2) / (deviation * math.tau**0.5)


@cache
def _earlier(count: int) -> Floats:
    return np.tri(count, k=-1, dtype=np.float32)
