"""Cuts one band along time."""

import numpy as np
from scipy import fft

from ..arrays import Floats, Integers, Samples
from ..dsp.spectra import TINY, pool, power
from ..dsp.switching import bridge, on_runs

SWITCH_NATS = 13.0
# However strong a burst is, it counts as on down to this part of its power.
FAINTEST_ON = 1 / 300
# The test is built for a burst at most this far above the noise; it is sure of any stronger one.
STRONGEST_RATIO, SUREST_NATS = 8.0, 4.0
LEVEL_SAMPLES = 48
# Gaps shorter than this many reciprocals of the signal's bandwidth are part of its modulation.
SHORTEST_GAP = 24
# A pulse whose duration times bandwidth is below this carries nothing itself: it is a chip.
CHIP_PRODUCT = 12
# Chips belong together across gaps of up to this many short ones.
LONGEST_GAP_CHIPS = 36
PULSES_EXAMINED = 16


def find_bursts(samples: Samples, noise: float) -> Integers:
    """Rows of (start, stop) where a band's independent samples stand above this noise level."""
    envelope = power(samples)
    levels = pool(envelope, max(min(LEVEL_SAMPLES, len(envelope) // 8), 1))
    guesses = {float(envelope.mean()), float(levels.max())}
    pulses, _ = max((_pulses(envelope, noise, on) for on in guesses), key=lambda found: found[1])
    if not len(pulses):
        return pulses
    lengths = pulses[:, 1] - pulses[:, 0]
    examined = pulses[:: -(-len(pulses) // PULSES_EXAMINED)]
    products = np.array([_time_bandwidth(samples[start:stop]) for start, stop in examined])
    longest_gap = SHORTEST_GAP * np.median((examined[:, 1] - examined[:, 0]) / products)
    if np.median(products) < CHIP_PRODUCT:
        longest_gap = LONGEST_GAP_CHIPS * np.quantile(lengths, 0.25) if len(pulses) > 1 else 0
    # A gap at either end of the window is no longer than one within the signal may be.
    pulses[0, 0] *= pulses[0, 0] > min(longest_gap, lengths.sum() / 8)
    if len(envelope) - pulses[-1, 1] <= min(longest_gap, lengths.sum() / 8):
        pulses[-1, 1] = len(envelope)
    return bridge(pulses, pulses[1:, 0] - pulses[:-1, 1] <= longest_gap)


def quiet_level(samples: Samples) -> float:
    """The band's level in its quietest stretches."""
    count = max(min(4 * LEVEL_SAMPLES, len(samples) // 16), 1)
    return float(np.quantile(pool(power(samples), count), 0.08) * (1 + 1.4 / np.sqrt(count)))


def _pulses(envelope: Floats, noise: float, on: float) -> tuple[Integers, float]:
    """The runs, and the nats that they gain, after correcting a guess at the level when on."""
    for _ in range(2):
        off = max(noise, FAINTEST_ON * on)
        ratio = float(np.clip(on / off, 1.05, STRONGEST_RATIO))
        odds = np.minimum(envelope * ((1 - 1 / ratio) / off) - np.log(ratio), SUREST_NATS)
        pulses, total = on_runs(odds, SWITCH_NATS)
        if not len(pulses) or total < SWITCH_NATS:
            return pulses[:0], 0.0
        totals = np.r_[0, np.cumsum(envelope, dtype=float)][pulses]
        on, guess = np.diff(totals).sum() / np.diff(pulses).sum(), on
        if abs(np.log(on / guess)) < 0.1:
            break
    return pulses, total


def _time_bandwidth(samples: Samples) -> float:
    """About how many frequencies share the pulse's energy."""
    spectrum = power(fft.fft(samples[:4096], 2 * min(len(samples), 4096))).astype(float)
    product = spectrum.sum() ** 2 / (np.sum(spectrum**2) + TINY) / 2
    return max(float(product * max(len(samples) / 4096, 1)), 1.0)
