"""Reads the sweeps, draws them again, and is judged by what that leaves of the segment."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import mix
from ...dsp.spectra import TINY, cycles_of, mean_power, moving_sum, power
from ...dsp.statistics import mean
from ...schemes import Scheme, find_scheme
from ..charts import Chart, Kind
from ..options import Options
from ..protocol import Demodulator, Family, Fit
from ..segment import Segment
from .acquisition import ACQUISITION_SWEEPS
from .demodulator import ChirpDemodulator
from .reader import LOST_SWEEPS, Reader
from .repetition import lone_sweep, repeated_sweeps
from .search import FEWEST_SWEEPS, fine_slope, likely_bands, rough_slope
from .sweeps import Sweeps

# A fit reads up to the second many sweeps, and asks for a longer segment to have the first many.
ENOUGH_SWEEPS, MOST_SWEEPS, LONG_SEGMENT = 2 * ACQUISITION_SWEEPS, 256, 1 << 19
# The sweeps must hold this part of the power above the noise; beyond that part, no more is tried.
LEAST_SWEEP_POWER, AMPLE_SHARE = 0.5, 0.9
# So many parts of the band, and of a sweep's time, have gains of their own.
PARTS = 32
# Nats for the slope, the band and the clock.
SWEEP_SEARCH_NATS = 30.0
GIVEN_RATE_TOLERANCE = 0.03
SHOWN_SWEEPS, SHOWN_POINTS = 16, 2400


class ChirpFamily(Family):
    least_time_bandwidth = 100

    @property
    def schemes(self) -> list[Scheme]:
        return [find_scheme("chirp")]

    def longest_pause(self, fit: Fit) -> float:
        return LOST_SWEEPS / fit.symbol_rate if fit.symbol_rate else 0.0

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        slope = rough_slope(segment) if self.candidates(options) else None
        slope = slope and fine_slope(segment, slope)
        if not slope:
            return []
        wanted = round(ENOUGH_SWEEPS * segment.bandwidth / abs(slope))
        searched = segment.longer(min(wanted, LONG_SEGMENT))
        if searched is not segment:
            slope = fine_slope(searched, slope * (searched.step / segment.step) ** 2)
            if not slope:
                return []
        fits: list[ChirpFit] = []
        for factor, carrier in likely_bands(searched, slope):
            if not any(fit.share > AMPLE_SHARE for fit in fits):
                fits += _fits(segment, searched, _read(searched, slope, factor, carrier), factor)
        if all(fit.details["carries_data"] for fit in fits):
            sweeps = repeated_sweeps(searched, slope) or lone_sweep(searched, slope)
            # The segment alone may hold no more than a preamble.
            if searched is segment or _fits(searched, searched, sweeps, None):
                fits += _fits(segment, searched, sweeps, None)
        if rate := options.symbol_rate:
            fits = [
                fit for fit in fits if abs((fit.symbol_rate or 0) / rate - 1) < GIVEN_RATE_TOLERANCE
            ]
        return [*sorted(fits, key=lambda fit: fit.log_likelihood)[-1:]]


def _read(segment: Segment, slope: float, factor: int, carrier: float) -> Sweeps | None:
    chips, direction = 2**factor, 1 if slope > 0 else -1
    period = math.sqrt(chips / abs(slope))
    samples = mix(segment.samples, -carrier)
    batches = Reader(chips, period).process(samples if slope > 0 else samples.conj(), True)
    counts = [len(batch) for batch in batches]
    if sum(counts) < FEWEST_SWEEPS:
        return None
    locks = [batch.lock for batch in batches]
    # The loops know the period best at the end.
    period = float(
        np.median(np.repeat([lock.period for lock in locks], counts)[sum(counts) // 2 :])
    )
    offsets = np.concatenate(
        [b.lock.offset + b.lock.drift * np.arange(0.5, len(b)) for b in batches]
    )
    return Sweeps(
        np.concatenate([b.lock.start + b.lock.period * np.arange(len(b)) for b in batches]),
        np.concatenate([b.powers.argmax(axis=1) * (b.sign > 0) for b in batches]),
        direction * np.repeat([batch.sign for batch in batches], counts),
        carrier + direction * offsets / period,
        period,
        chips,
    )


def _fits(
    segment: Segment, searched: Segment, sweeps: Sweeps | None, factor: int | None
) -> list["ChirpFit"]:
    """The sweeps are of `searched`, which starts as `segment` does and may go on for longer."""
    if sweeps is None:
        return []
    stretch = searched.step / segment.step
    sweeps = replace(
        sweeps,
        starts=sweeps.starts * stretch,
        duration=sweeps.duration * stretch,
        carriers=sweeps.carriers / stretch + (searched.centre - segment.centre) * segment.step,
    )
    model, energies = _rebuilt(segment, sweeps)
    residual = power(segment.spectrum_of(segment.samples - model)[segment.in_band])
    band, explained = sweeps.chips / sweeps.duration, mean_power(model)
    noise = mean(residual[segment.middle(band)])
    overfit = (len(energies) + 2 * PARTS) * noise / len(segment)
    above_noise = 1 - min(noise, segment.noise_beside) * segment.fill
    share = (explained - overfit) / max(above_noise, TINY)
    if share < LEAST_SWEEP_POWER:
        return []
    snr = float(np.median(energies)) / max(noise, 1e-6)
    direction = 1 if sweeps.signs.sum() > 0 else -1
    shifts = sweeps.shifts[sweeps.signs == direction]
    has_data = len(np.unique(shifts)) > 1 or len(shifts) < len(sweeps)
    each = math.log1p(min(snr, sweeps.duration / segment.noise_floor)) + 1
    penalty = SWEEP_SEARCH_NATS + (len(energies) + 2 * PARTS) * each
    penalty += len(energies) * math.log(sweeps.chips) * has_data
    periods = [sweeps.duration] if factor else np.diff(sweeps.starts)
    details: dict[str, Any] = {
        "spreading_factor": factor,
        "direction": "up" if direction > 0 else "down",
        "sweep_rate": direction * band / sweeps.duration * segment.sample_rate**2,
        "carries_data": bool(has_data),
    }
    fit = ChirpFit(
        segment=segment,
        name="chirp",
        scheme=find_scheme("chirp"),
        log_likelihood=segment.likelihood_of(residual, segment.noise_floor) - penalty,
        noise=noise,
        snr=snr,
        symbol_rate=segment.sample_rate / float(np.median(periods)) if len(periods) else None,
        carrier=segment.hertz(float(np.median(sweeps.carriers[len(sweeps) // 2 :]))),
        bandwidth=band * segment.sample_rate,
        details=details,
        sweeps=sweeps,
        factor=factor,
        direction=direction,
        share=share,
    )
    return [fit]


def _rebuilt(segment: Segment, sweeps: Sweeps) -> tuple[Samples, Floats]:
    """The best match, and each sweep's energy in it.

    Alternating least squares gives a gain to each sweep, each part of the band (filters and
    multipath) and each part of a sweep's time (what is left of the carrier's and slope's errors).
    """
    drawn, numbers, places, times = sweeps.drawn(np.arange(len(segment), dtype=float))
    groups = [numbers, (places * PARTS).astype(int), (times * PARTS).astype(int).clip(0, PARTS)]
    # Runs of samples that share all three groups are summed first.
    firsts = np.flatnonzero(
        np.diff((numbers * 2 * PARTS + groups[1]) * 2 * PARTS + groups[2], prepend=-1)
    )
    sums = np.add.reduceat(segment.samples * drawn.conj(), firsts)
    counts, gains = np.add.reduceat(power(drawn), firsts), np.ones(len(firsts), complex)
    for group in [each[firsts] for each in groups] * 3:
        products = sums * gains.conj()
        change = np.bincount(group, products.real) + 1j * np.bincount(group, products.imag)
        gains *= (change / (np.bincount(group, counts * power(gains)) + TINY))[group]
    energies = np.bincount(numbers[firsts], counts * power(gains))
    model = drawn * np.repeat(gains.astype(np.complex64), np.diff(firsts, append=len(segment)))
    return model, energies


@dataclass(frozen=True, kw_only=True, eq=False)
class ChirpFit(Fit):
    sweeps: Sweeps
    factor: int | None  # None unless the sweeps have 2**factor chips
    direction: int
    share: float  # of the signal's power that the sweeps hold

    @property
    def is_conclusive(self) -> bool:
        is_packet = self.factor is not None and len(self.sweeps) >= ACQUISITION_SWEEPS // 2
        return is_packet and self.share > AMPLE_SHARE

    def charts(self) -> dict[str, Chart]:
        sweeps, segment = self.sweeps, self.segment
        shifts = sweeps.shifts[sweeps.signs == self.direction][:MOST_SWEEPS].astype(float)
        samples = segment.denoised[: round(SHOWN_SWEEPS * sweeps.duration)]
        reach = max(len(samples) // SHOWN_POINTS, round(sweeps.duration / 128), 1)
        turns = moving_sum(samples[1:] * samples[:-1].conj(), reach)
        places = np.arange(0, len(turns), 1 + len(turns) // SHOWN_POINTS)
        frequency = cycles_of(turns[places]) * (sweeps.duration / sweeps.chips)
        numbers, times = np.arange(len(shifts), dtype=float), places / sweeps.duration
        return {
            "constellation": Chart(
                "Each sweep's shift, chips", Kind.POINTS, numbers, shifts, "sweep"
            ),
            "eye": Chart("Frequency, bandwidths", Kind.POINTS, times, frequency, "sweeps"),
        }

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator | None:
        if self.factor is None:
            return None
        segment = self.segment
        period, carrier = (
            self.sweeps.duration * segment.step,
            (self.carrier or 0) / segment.input_rate,
        )
        return ChirpDemodulator(self.factor, period, carrier, self.direction > 0, options.sync_word)
