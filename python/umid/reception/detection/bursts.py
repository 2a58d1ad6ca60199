"""Cuts one band along time."""

import math

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import fast_size
from ...dsp.spectra import clamp, pool, power
from ...dsp.statistics import mean, quantile
from ...dsp.switching import bridge, on_runs

SWITCH_NATS = 13.0
# However strong a burst is, it counts as on down to this part of its power.
FAINTEST_ON = 1 / 300
# The test is built for a burst at most this far above the noise; it is sure of any stronger one.
STRONGEST_RATIO, SUREST_NATS = 8.0, 4.0
LEVEL_SAMPLES = 48
# A band whose quietest stretches are this far above the noise is steadily occupied.
STEADY_RATIO = 1.35
# Gaps shorter than this many reciprocals of the signal's bandwidth are part of its modulation.
SHORTEST_GAP = 32
# So are gaps shorter than this part of the pulses beside them.
DROPOUT = 0.04
# A pulse whose duration times bandwidth is below this carries nothing itself: it is a chip.
CHIP_PRODUCT = 12
# Chips belong together across gaps of up to this many short ones.
LONGEST_GAP_CHIPS = 36
PULSES_EXAMINED, LONGEST_PULSE, MOST_ENERGY = 16, 1 << 13, 0.8


def find_bursts(samples: Samples, noise: float) -> Integers:
    """Rows of (start, stop) where a band's independent samples stand above this noise level."""
    envelope = power(samples)
    levels = pool(envelope, max(min(LEVEL_SAMPLES, len(envelope) // 8), 1))
    quiet = quiet_level(envelope)
    if quiet > STEADY_RATIO * noise:
        # Whatever is nearly always there is on, however much stronger the band gets at times.
        pulses, _ = _pulses(envelope, noise, quiet)
    else:
        trials = [_pulses(envelope, noise, on) for on in (mean(envelope), levels.max())]
        pulses, _ = max(trials, key=lambda found: found[1])
        if len(pulses):
            edges = pulses.ravel()
            energy = np.add.reduceat(envelope, edges[edges < len(envelope)])[::2].sum(dtype=float)
            pulses, _ = _pulses(envelope, noise, energy / (edges[1::2] - edges[::2]).sum())
    if not len(pulses):
        return pulses
    lengths = pulses[:, 1] - pulses[:, 0]
    examined = pulses[:: -(-len(pulses) // PULSES_EXAMINED)]
    products, widths = np.array([_spread(samples[a:b]) for a, b in examined.tolist()], "f4").T
    usual_length = lengths @ lengths / lengths.sum()
    longest_gap = max(SHORTEST_GAP / quantile(widths, 0.5), DROPOUT * usual_length)
    if quantile(products, 0.5) < CHIP_PRODUCT:
        longest_gap = LONGEST_GAP_CHIPS * quantile(lengths, 0.25)
    gaps = pulses[1:, 0] - pulses[:-1, 1]
    # A gap at either end of the window belongs to the signal if those within it are much alike.
    at_end = min(3 * gaps[gaps <= longest_gap].max(initial=2), longest_gap)
    if pulses[0, 0] <= at_end:
        pulses[0, 0] = 0
    if len(envelope) - pulses[-1, 1] <= at_end:
        pulses[-1, 1] = len(envelope)
    return bridge(pulses, gaps <= longest_gap)


def quiet_level(envelope: Floats) -> float:
    """The band's level in its quietest stretches."""
    count = max(min(4 * LEVEL_SAMPLES, len(envelope) // 16), 1)
    return float(quantile(pool(envelope, count), 0.08) * (1 + 1.4 / math.sqrt(count)))


def _pulses(envelope: Floats, noise: float, on: float) -> tuple[Integers, float]:
    """The runs at about the level `on`, and the nats that they gain."""
    off = max(noise, FAINTEST_ON * on)
    ratio = clamp(on / off, 1.05, STRONGEST_RATIO)
    odds = _kernels.ramp(envelope, (1 - 1 / ratio) / off, -math.log(ratio), -math.inf, SUREST_NATS)
    pulses, total = on_runs(odds, SWITCH_NATS)
    return (pulses, total) if total > SWITCH_NATS else (pulses[:0], 0.0)


def _spread(pulse: Samples) -> tuple[float, float]:
    """How many frequencies hold most of a pulse's energy, and over what band they lie."""
    pulse = pulse[:LONGEST_PULSE]
    size = fast_size(2 * len(pulse))
    count, span = _kernels.strongest_bins(pulse, size, MOST_ENERGY)
    return count * len(pulse) / size, span / size
