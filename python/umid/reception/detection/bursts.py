"""Cuts one band along time."""

import numpy as np
from scipy import fft

from ...arrays import Floats, Integers, Samples
from ...dsp.spectra import clamp, pool, power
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
    quiet = quiet_level(samples)
    if quiet > STEADY_RATIO * noise:
        # Whatever is nearly always there is on, however much stronger the band gets at times.
        pulses, _ = _pulses(envelope, noise, quiet)
    else:
        trials = [_pulses(envelope, noise, on) for on in (envelope.mean(), levels.max())]
        pulses, _ = max(trials, key=lambda found: found[1])
        if len(pulses):
            totals = np.r_[0, np.cumsum(envelope, dtype=float)][pulses]
            pulses, _ = _pulses(envelope, noise, np.diff(totals).sum() / np.diff(pulses).sum())
    if not len(pulses):
        return pulses
    lengths = pulses[:, 1] - pulses[:, 0]
    examined = pulses[:: -(-len(pulses) // PULSES_EXAMINED)]
    products, widths = np.transpose([_spread(samples[start:stop]) for start, stop in examined])
    usual_length = np.average(lengths, weights=lengths)
    longest_gap = max(SHORTEST_GAP / np.median(widths), DROPOUT * usual_length)
    if np.median(products) < CHIP_PRODUCT:
        longest_gap = LONGEST_GAP_CHIPS * np.quantile(lengths, 0.25)
    gaps = pulses[1:, 0] - pulses[:-1, 1]
    # A gap at either end of the window belongs to the signal if those within it are much alike.
    at_end = min(3 * gaps[gaps <= longest_gap].max(initial=2), longest_gap)
    if pulses[0, 0] <= at_end:
        pulses[0, 0] = 0
    if len(envelope) - pulses[-1, 1] <= at_end:
        pulses[-1, 1] = len(envelope)
    return bridge(pulses, gaps <= longest_gap)


def quiet_level(samples: Samples) -> float:
    """The band's level in its quietest stretches."""
    count = max(min(4 * LEVEL_SAMPLES, len(samples) // 16), 1)
    return float(np.quantile(pool(power(samples), count), 0.08) * (1 + 1.4 / np.sqrt(count)))


def _pulses(envelope: Floats, noise: float, on: float) -> tuple[Integers, float]:
    """The runs at about the level `on`, and the nats that they gain."""
    off = max(noise, FAINTEST_ON * on)
    ratio = clamp(on / off, 1.05, STRONGEST_RATIO)
    odds = np.minimum(envelope * float((1 - 1 / ratio) / off) - np.log(ratio), SUREST_NATS)
    pulses, total = on_runs(odds, SWITCH_NATS)
    return (pulses, total) if total > SWITCH_NATS else (pulses[:0], 0.0)


def _spread(pulse: Samples) -> tuple[float, float]:
    """How many frequencies hold most of a pulse's energy, and over what band they lie."""
    spectrum = power(fft.fft(pulse[:LONGEST_PULSE], 2 * min(len(pulse), LONGEST_PULSE)))
    strongest = np.argsort(-spectrum)
    total = np.cumsum(spectrum[strongest], dtype=float)
    bins = strongest[: np.searchsorted(total, MOST_ENERGY * total[-1]) + 1]
    offsets = ((bins - bins[0]) / len(spectrum) + 0.5) % 1
    return len(bins) / 2, float(np.ptp(offsets)) + 1 / len(spectrum)
