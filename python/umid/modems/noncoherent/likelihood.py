"""Rebuilds a signal from its decided tones, and weighs what that explains."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.lines import phasors
from ...dsp.spectra import TINY, UNIT_NOISE_NATS, magnitude, moving_mean, power
from ...dsp.statistics import mean
from ..opening import opening_likelihood
from ..segment import Segment

# The filters on the way have this many free gains across the band, at a nat each (AIC).
RESPONSE_CELLS = 16
# In symbols to each side of an edge: the time that a shaped tone takes to glide to the next.
# It is chosen on so many changes of tone.
GLIDES, GLIDE_CHANGES = (0, 0.1, 0.22), 100


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """A free phasor for each symbol, a filter, and noise with a free spectrum."""

    segment: Segment
    symbols: Samples  # the phasors, scaled so that their noise is `noise`
    tones: Integers
    noise: float
    log_likelihood: float  # given the tones and the timing

    @property
    def snr(self) -> float:
        return max(mean(power(self.symbols)) / self.noise - 1, TINY)

    @property
    def misfit(self) -> float:
        """The share of the power above the noise that the tones leave unexplained."""
        segment = self.segment
        noise = max(segment.noise, segment.noise_beside / 2) * segment.fill
        explained = float(power(self.symbols).sum()) / len(segment)
        return max(1 - explained / max(1 - noise, TINY), 0.0)

    def likelihood_for(self, opening: Segment, penalty: float) -> float:
        return opening_likelihood(opening, self.segment, self.log_likelihood - penalty, self.noise)


def rebuild(segment: Segment, starts: Floats, tones: Integers, frequencies: Floats) -> Rebuilt:
    """Each symbol lasts until the next one starts; the first and the last reach to the ends."""
    bounds = np.ceil(np.r_[0, starts[1:], len(segment)]).clip(0, len(segment)).astype(int)
    is_kept = np.diff(bounds) > 0
    firsts, lengths, tones = bounds[:-1][is_kept], np.diff(bounds)[is_kept], tones[is_kept]
    track, period = frequencies[is_kept].repeat(lengths), len(segment) / len(lengths)

    def matched(reach: int, count: int) -> tuple[Samples, Samples]:
        held = track[: firsts[count - 1] + lengths[count - 1]]
        glided = moving_mean(held.astype(np.float32), reach) if reach else held
        carrier = phasors(-np.cumsum(glided, dtype=float))
        sums = np.add.reduceat(segment.samples[: len(held)] * carrier, firsts[:count])
        return carrier, (sums / lengths[:count]).astype(np.complex64)

    changes = np.flatnonzero(np.diff(tones))
    tried = changes[GLIDE_CHANGES] if len(changes) > GLIDE_CHANGES else len(tones)
    reaches = {round(glide * period) for glide in GLIDES}
    reach = max(reaches, key=lambda reach: power(matched(reach, tried)[1]) @ lengths[:tried])
    carrier, means = matched(reach, len(tones))
    symbols = means * np.sqrt(lengths, dtype=np.float32)
    spare = max(segment.time_bandwidth - len(symbols), 1)
    share = spare / segment.time_bandwidth
    left = _residual(segment, means.repeat(lengths) * carrier.conj()) / np.float32(share)
    # The phasors take the noise at the tones with them, which is no sign of a quieter band.
    floor = max(segment.noise, segment.noise_floor)
    likelihood = share * segment.likelihood_of(left, floor) - RESPONSE_CELLS
    noise = max(math.exp(-likelihood / spare - UNIT_NOISE_NATS), floor)
    likelihood += _amplitudes(symbols, tones, noise) + _phases(symbols, tones)
    return Rebuilt(segment, symbols, tones, noise, likelihood)


def _residual(segment: Segment, sent: Samples) -> Floats:
    """The periodogram of what is left, with the channel's response fitted by least squares."""
    heard, sent = segment.spectrum[segment.in_band], segment.spectrum_of(sent)[segment.in_band]
    firsts = np.unique(np.arange(RESPONSE_CELLS) * len(sent) // RESPONSE_CELLS)
    products, energies = (
        np.add.reduceat(each, firsts) for each in (heard * sent.conj(), power(sent))
    )
    response = products / (energies + np.float32(TINY))
    return power(heard - response.repeat(np.diff(firsts, append=len(sent))) * sent)


def _amplitudes(symbols: Samples, tones: Integers, noise: float) -> float:
    """Gaussian about each tone's own mean, on rings of uniform phase. A mean costs a nat (AIC)."""
    sizes, counts = magnitude(symbols).astype(float), np.bincount(tones)
    misses = (sizes - (np.bincount(tones, sizes) / np.maximum(counts, 1))[tones]) ** 2
    spread = max(mean(misses), noise / 2)
    radial = -(len(sizes) * math.log(math.tau * spread) + misses.sum() / spread) / 2
    rings = np.log(math.tau * np.maximum(sizes, math.sqrt(noise))).sum()
    return float(radial - rings - np.count_nonzero(counts))


def _phases(symbols: Samples, tones: Integers) -> float:
    """What wrapped Cauchy steps add to uniform phases, where the tone holds and where it moves."""
    steps = np.exp(1j * np.angle(symbols[1:] * symbols[:-1].conj()))
    holds, gained = tones[1:] == tones[:-1], 0.0
    for alike in (steps[holds], steps[~holds]):
        usual = alike.sum() / (len(alike) + 2)
        densities = (1 - abs(usual) ** 2) / power(1 - usual.conjugate() * alike)
        gained += max(float(np.log(densities).sum()) - 2, 0)
    return gained
