"""Finds multipath or emphasis by the ripple that it puts on a steady envelope, and undoes it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy import fft

from ...arrays import Floats, Samples
from ...dsp.resampling import Resampler, filter_bank
from ...dsp.spectra import TINY, frames, magnitude, mean_power, pool, power
from ...dsp.statistics import clipped, mean, variance
from ..segment import Segment

# The filter's response has this many free values across the signal's band, at the most.
MOST_CELLS, FEWEST_CELLS, TIME_BANDWIDTH_PER_CELL = 32, 6, 100
ITERATIONS = 6
# Where the signal is weaker than this many noise levels, the response stays near 1.
HOLD = 2.0
NATS_PER_CELL = 4.0
# An envelope that still varies more than this, noise aside, was never steady.
EQUALIZED_RIPPLE = 0.015
# Audio's emphasis is a power of the frequency. It is sought in steps of 3 dB an octave, up to
# this power, with gains held within this factor.
EMPHASIS_STEP, STEEPEST_EMPHASIS, LARGEST_GAIN = 0.5, 4.0, 8.0
# So many stretches of this length stand for a long segment.
GLANCES, GLANCE_SAMPLES = 4, 1024


@dataclass(frozen=True, eq=False)
class Multipath:
    """The filter that undoes them, at frequencies in cycles per input sample."""

    frequencies: Floats
    response: Samples
    log_gain: float  # what the filter adds to the log-likelihood of its own output

    def canceller(self, centre: float, step: int) -> "Canceller":
        """For input tuned to `centre`, with one sample in `step` kept."""
        size = 2 * round(0.75 / (step * (self.frequencies[1] - self.frequencies[0]))) + 2
        response = np.interp(
            centre + fft.fftfreq(size, 1) / step, self.frequencies, self.response, 1, 1
        )
        return Canceller(fft.ifft(response))


class Canceller:
    """A complex filter, given from delay 0 round to delay -1, as two real ones."""

    def __init__(self, taps: Samples) -> None:
        def part(values: Floats) -> Resampler:
            reach = len(values) // 2 - 1

            def response(delay: Floats) -> Floats:
                return values[delay.astype(int) % len(values)] * (abs(delay) <= reach)

            return Resampler(filter_bank(response, reach + 1, phases=1), 1)

        self._real, self._imag = part(taps.real), part(taps.imag)

    def process(self, chunk: Samples) -> Samples:
        return self._real.process(chunk) + 1j * self._imag.process(chunk)

    def flush(self) -> Samples:
        return self._real.flush() + 1j * self._imag.flush()


def equalized(segment: Segment) -> tuple[Segment, Multipath | None]:
    """With as steady an envelope as a filter and a slow gain can give it."""
    if segment.is_passband and (found := _without_emphasis(segment)):
        return found
    steady = segment.steadied
    return _without_multipath(steady) if steady.is_steadier_than_noise else (steady, None)


def _glance(segment: Segment) -> Segment:
    """A few stretches from all over a long segment, joined."""
    if len(segment) < 2 * GLANCES * GLANCE_SAMPLES:
        return segment
    rows = frames(segment.samples, GLANCE_SAMPLES, len(segment) // GLANCES)
    return replace(segment, samples=rows.ravel())


def _without_emphasis(segment: Segment) -> tuple[Segment, Multipath] | None:
    """A radio's pre-emphasis or de-emphasis leaves the tones of audio FSK unequal ("twist")."""

    def response(frequencies: Floats, exponent: float) -> Floats:
        ratios = np.maximum(1 + frequencies / (segment.step * segment.centre), 1e-3)
        return clipped(ratios**exponent, 1 / LARGEST_GAIN, LARGEST_GAIN).astype(np.float32)

    def tilted(part: Segment, exponent: float) -> tuple[Segment, float]:
        samples = part.filtered(response(part.frequencies[part.in_band], exponent))
        size = math.sqrt(mean_power(samples)) + TINY
        return replace(part, samples=samples / np.float32(size)), size

    if segment.has_steady_envelope or segment.centre <= 0:
        return None
    glance = _glance(segment)
    exponent, ripple = 0.0, glance.envelope_variance / (mean_power(glance.samples) + TINY)
    for step in (EMPHASIS_STEP, -EMPHASIS_STEP):
        while abs(exponent) < STEEPEST_EMPHASIS and exponent * step >= 0:
            if (less := tilted(glance, exponent + step)[0].envelope_variance) >= ripple:
                break
            exponent, ripple = exponent + step, less
    if not exponent or not (found := tilted(segment, exponent))[0].has_steady_envelope:
        return None
    steady, size = found
    grid = np.linspace(-0.5, 0.5, 2 * MOST_CELLS)
    gains = response(grid, exponent) / size
    log_gain = segment.time_bandwidth * mean(np.log(gains[abs(grid) < segment.bandwidth / 2] ** 2))
    return steady.steadied, Multipath(segment.centre + grid / segment.step, gains, log_gain)


def _without_multipath(segment: Segment) -> tuple[Segment, Multipath | None]:
    """Alternates between flattening the envelope and fitting the channel that explains the rest."""
    cells = min(int(len(segment) * segment.bandwidth / TIME_BANDWIDTH_PER_CELL), MOST_CELLS)
    floor = segment.noise_floor * segment.fill / 2
    ripple = max(segment.envelope_variance, floor)
    by_noise = max(segment.noise * segment.fill / 2, floor)
    if cells < FEWEST_CELLS or ripple < 1.15 * by_noise:
        return segment, None
    width = int(len(segment.spectrum) * segment.bandwidth / cells)
    frequencies, samples = pool(segment.frequencies, width), segment.samples
    hold, log_channel = (
        HOLD * max(segment.noise, segment.noise_floor),
        np.zeros(len(frequencies), complex),
    )
    spectrum, band = segment.spectrum.copy(), segment.in_band
    left, steady = ripple, 1.5 * by_noise + EQUALIZED_RIPPLE
    for iteration in range(ITERATIONS):
        sizes = magnitude(samples)
        sent = segment.spectrum_of(samples * (1 / (sizes + np.float32(TINY))))
        heard = spectrum * np.float32(1 / mean(sizes))
        # Half of an echo lies in the phase, where flattening cannot see it, so each step doubles.
        log_channel += (
            2 * pool((heard - sent) * sent.conj(), width) / (pool(power(sent), width) + hold)
        )
        log_channel = clipped(log_channel.real, -1, 1) + 1j * log_channel.imag
        response = np.interp(segment.frequencies[band], frequencies, np.exp(-log_channel))
        response = response.astype(np.complex64)
        samples, spectrum[band] = segment.filtered(response), segment.spectrum[band] * response
        size = math.sqrt(mean_power(samples))
        log_gain = segment.time_bandwidth * (mean(np.log(power(response))) - 2 * math.log(size))
        before, left = left, max(variance(magnitude(samples)) / size**2, floor)
        gained = log_gain + segment.time_bandwidth * math.log(ripple / left) / 2
        # Later steps are no longer than this one.
        is_too_far = left - (ITERATIONS - 1 - iteration) * max(before - left, 0) > steady
        if iteration and (gained < NATS_PER_CELL * cells / 2 or is_too_far):
            break
    if not (gained > NATS_PER_CELL * cells and left < steady):
        return segment, None
    in_input = segment.centre + frequencies / segment.step
    multipath = Multipath(in_input, np.exp(-log_channel) / size, log_gain - cells)
    return replace(segment, samples=(samples / size).astype(np.complex64)), multipath
