"""Finds two tones that take turns, and their clock from the edges between them."""

import math
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Floats, Samples
from ...dsp.spectra import cycles_of, moving_sum
from ...dsp.switching import two_levels
from ..opening import FURTHER
from ..segment import Segment
from .retiming import LEVEL_SYMBOLS, TonePair
from .runs import FEWEST_RUNS, Grid, Runs, find_grid

# A run is clear if the tones differ in it by this many standard deviations of a filter's noise.
CLEAR_RUN = 2.5
# With this share of the runs clear, or so little noise let through, longer filters mend nothing.
CLEAR_SHARE, QUIET = 0.9, 0.004
# A filter takes fewer points than this to each side; a longer one takes means of the samples.
FILTER_POINTS = 6


def find_pair(segment: Segment) -> tuple[Segment, TonePair] | None:
    """The pair, and as much of the signal as it took to see a message on it."""
    found, is_lost = _best_comparison(segment)
    if found and segment.retune and _is_idle(found.runs, is_lost):
        segment = segment.longer(FURTHER * len(segment))
        found, _ = _best_comparison(segment)
    if not found or not (grid := found.grid):
        return None
    pair = _measured(segment.denoised, found.pair, found.lead, round(grid.period / 6))
    window = min(pair.window, grid.period)
    return segment, pair._replace(period=grid.period, window=window, rest=grid.rest)


class _Comparison(NamedTuple):
    pair: TonePair
    lead: Floats  # of the upper tone over the lower
    runs: Runs  # the clear ones
    grid: Grid | None

    @property
    def merit(self) -> tuple[float, float]:
        return self.grid.evidence if self.grid else 0.0, self.runs.lengths.sum()


def _best_comparison(segment: Segment) -> tuple[_Comparison | None, bool]:
    """Through ever longer filters, until noise no longer upsets them or they lose the signal.

    Also gives whether they did lose it.
    """
    samples, reach = segment.denoised, max(round(0.5 / segment.bandwidth), 1)
    lead = cycles_of(moving_sum(samples[1:] * samples[:-1].conj(), reach))
    pair = TonePair(np.array(two_levels(lead)))
    lead = np.append(lead, lead[-1]) - np.float32(pair.frequencies.mean())
    noise = min(max(segment.noise, segment.noise_beside), 4 * segment.noise + segment.noise_floor)
    best = None
    while 2 * reach * FEWEST_RUNS < len(samples):
        pair = _measured(samples, pair, lead, reach // 2)
        hop, points = _filter(reach)
        pair = pair._replace(window=(2 * points + 1) * hop)
        clear, level_points = CLEAR_RUN * math.sqrt(noise / pair.window), LEVEL_SYMBOLS * 4 * points
        stronger, lead, (lengths, is_high, share) = _kernels.compare_tones(
            samples, pair.frequencies.tolist(), hop, points, level_points, clear
        )
        # Filters no longer than a symbol pass most of the signal.
        if stronger < (1 - noise * segment.fill) / 2:
            return best, True
        runs = Runs(lengths, is_high)
        found = _Comparison(pair, lead, runs, find_grid(runs))
        best = best if best and best.merit >= found.merit else found
        if share > CLEAR_SHARE or (reach > 2 and noise / pair.window < QUIET):
            break
        reach = math.ceil(1.5 * reach)
    return best, False


def _filter(reach: int) -> tuple[int, int]:
    """For a moving mean of about this reach: the samples in a point, and the points to a side."""
    hop = 1 + reach // FILTER_POINTS
    return hop, max(round((reach + 0.5) / hop - 0.5), 1)


def _measured(samples: Samples, pair: TonePair, lead: Floats, reach: int) -> TonePair:
    """With each tone's frequency as the insides of its runs show it."""
    hop, tones = len(samples) // len(lead), pair.frequencies.tolist()
    measured = _kernels.measure_tones(samples, lead, hop, tones, *_filter(reach))
    return pair._replace(frequencies=np.array(measured))


def _is_idle(runs: Runs, is_lost: bool) -> bool:
    """Whether they repeat each other, or are too few since one tone holds; no filter loses that."""
    lengths = runs.lengths
    if len(lengths) < FEWEST_RUNS:
        return not is_lost
    return np.count_nonzero(abs(np.log(lengths[2:] / lengths[:-2])) > 0.3) < FEWEST_RUNS
