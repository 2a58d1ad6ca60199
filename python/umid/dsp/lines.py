"""Spectral lines: finding steady ones in coloured noise, and following one that wanders."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .. import _kernels
from ..arrays import Floats, Samples
from .resampling import mix
from .spectra import TINY, clamp, mean_power, moving_median, moving_sum, pool, power, vertex

# Bins, of the twice padded spectrum, that share one estimate of the noise under a line.
BACKGROUND_BINS = 256
SHORTEST_BLOCK = 16
# Nats for each half bin that a wandering line moves, and for each block of free phase.
MOVE_COST, BLOCK_COST = 1.0, 1.5
# A path can be drawn through any noise, so a wandering line needs this much evidence.
CLEAR_WANDER_NATS = 10.0
# A line with this share of all the power leaves a shorter block nothing to add.
STEADY_SHARE = 0.95


@dataclass(frozen=True)
class Line:
    frequency: float  # cycles per sample
    strength: float  # its power over the noise around it, which is about its evidence in nats


def _line_spectrum(feature: Samples) -> Floats:
    """The feature's periodogram over its own background, on a twice padded grid from DC."""
    size = fft.next_fast_len(2 * len(feature), real=True)
    if np.iscomplexobj(feature):
        spectrum = power(fft.fft(feature, size))
    else:
        spectrum = power(fft.rfft(feature - feature.mean(), size))
    # Means, so that the comb of lines from a repeated payload counts as background; and their
    # median, so that the line in question does not.
    group = int(clamp(len(spectrum) // 48, 1, BACKGROUND_BINS))
    background = np.repeat(moving_median(pool(spectrum, group), 3), group)
    background = np.pad(background, (0, len(spectrum) - len(background)), mode="edge")
    # Without noise, a line's own leakage and rounding errors are all the background there is.
    return spectrum / np.maximum(background, 1e-2 * float(spectrum.mean()) + TINY)


def find_lines(feature: Samples, lowest: float, highest: float, most: int = 3) -> list[Line]:
    """The strongest lines of a feature between two frequencies, strongest first."""
    ratios = _line_spectrum(feature)
    size = fft.next_fast_len(2 * len(feature), real=True)
    bins = np.arange(int(np.ceil(lowest * size)), int(highest * size) + 1)
    if not np.iscomplexobj(feature):
        bins = bins[(bins > 0) & (bins < len(ratios) - 1)]
    left = ratios[bins % size]
    lines = []
    for _ in range(min(most, len(bins))):
        at = int(left.argmax())
        if left[at] <= 0:
            break
        around = np.sqrt(ratios.take(bins[at] + np.arange(-1, 2), mode="wrap"))
        lines.append(Line((bins[at] + vertex(*around)) / size, float(left[at])))
        skirt = int(4 + np.sqrt(left[at]))
        left[max(at - skirt, 0) : at + skirt + 1] = 0
    return lines


def sharpen(feature: Samples, frequency: float) -> float:
    """The exact peak of the periodogram near `frequency`, by Newton's method."""
    block = max(len(feature) // 64, 1)
    sums = pool(mix(feature, -frequency), block)
    time = 2 * np.pi * block * (np.arange(len(sums)) - (len(sums) - 1) / 2)
    offset, limit = 0.0, 0.3 / len(feature)
    for _ in range(3):
        turned = sums * np.exp(-1j * offset * time)
        turned *= np.conj(turned.sum())
        curvature = np.sum(time**2 * turned.real)
        if curvature > 0:
            offset += clamp(np.sum(time * turned.imag) / curvature, -limit, limit)
    return frequency + offset


@dataclass(frozen=True)
class Trace:
    """The phase of a line at every sample."""

    cycles: Floats
    evidence: float  # nats in favour of a line being there
    price: float  # nats spent on the freedom of the phase

    def at(self, positions: Floats) -> Floats:
        return phase_at(self.cycles, positions)


def phase_at(cycles: Floats, positions: Floats) -> Floats:
    """A phase between its samples, carried on at its last slope a little beyond them."""
    extended = np.pad(cycles, 2, mode="reflect", reflect_type="odd")
    return np.interp(positions, np.arange(-2, len(cycles) + 2), extended)


def follow_line(
    samples: Samples, widest: float, shortest: int = SHORTEST_BLOCK, occupied: float = 1.0
) -> Trace:
    """The phase of the one line within `widest` cycles per sample of zero, steady or wandering.

    The line may hold still over the whole input, or over ever shorter blocks; the block length
    with the best evidence wins. The noise takes the share `occupied` of the band.
    """
    count = len(samples)
    samples = samples.astype(np.complex64) / np.float32(
        np.sqrt(mean_power(samples) / occupied) + TINY
    )
    lengths = [count] + [count >> s for s in range(2, 16, 2) if count >> s >= shortest]
    evidence, length, ridge = _ridge(samples, count, widest)
    for shorter in lengths[1:]:
        if evidence > STEADY_SHARE * count * occupied:
            break
        wandering = _ridge(samples, shorter, widest)
        if wandering[0] > max(evidence, CLEAR_WANDER_NATS):
            evidence, length, ridge = wandering
        elif evidence > 2 * max(wandering[0], CLEAR_WANDER_NATS):
            break
    time = np.arange(count)
    price = float(np.log(1 + 4 * widest * count))
    if length == count:
        return Trace(sharpen(samples, ridge[0]) * time, evidence, price)
    centres = (np.arange(len(ridge)) + 0.5) * length
    cycles = np.cumsum(np.interp(time, centres, ridge))
    # The first pass takes out the ridge's coarseness, so that the second sees a steady line.
    for reach in (length // 3, length // 2):
        smooth = moving_sum(moving_sum(samples * phasors(-cycles), reach), reach)
        hop = max(length // 8, 1)
        cycles += np.interp(time, time[::hop], np.unwrap(np.angle(smooth[::hop]))) / (2 * np.pi)
        cycles = _straighten(cycles, reach // 2)
    return Trace(cycles, evidence, price + BLOCK_COST * len(ridge))


def phasors(cycles: Floats) -> Samples:
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


def _ridge(samples: Samples, length: int, widest: float) -> tuple[float, int, Floats]:
    """The evidence for a line steady over `length` samples, and its frequency in each block."""
    blocks = samples[: len(samples) // length * length].reshape(-1, length)
    size = fft.next_fast_len((4 if len(blocks) == 1 else 2) * length)
    edge = min(int(widest * size + 0.5), (size - 1) // 2)
    bins = np.arange(-edge, edge + 1)
    powers = power(fft.fft(blocks, size)[:, bins]) / length
    path, _ = _kernels.best_path(powers, 2, MOVE_COST)
    snr = max(float(powers[np.arange(len(path)), path].mean()) - 1, 0)
    cost = MOVE_COST * (abs(np.diff(path)).sum() + 0.7 * len(path)) + np.log(len(bins))
    return len(path) * (snr - np.log1p(snr)) - cost, length, bins[path] / size


def _straighten(cycles: Floats, reach: int) -> Floats:
    """Smooths a phase without bending its ends."""
    padded = np.pad(cycles, reach, mode="reflect", reflect_type="odd")
    return moving_sum(padded, reach)[reach : reach + len(cycles)] / (2 * reach + 1)
