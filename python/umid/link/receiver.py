"""Samples in, intact frames out. Each burst's scheme is identified from its symbols alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..arrays import LARGEST_SAMPLE, Samples
from ..dsp.spectra import TINY, decibels, mean_power
from ..modems.protocol import Fit, Output
from ..reception import Options
from ..reception.classification.classifier import Classifier
from ..reception.detection.emission import Emission
from ..reception.detection.window import Window
from ..schemes import CATALOGUE
from . import bursts
from .correction import Code
from .plan import CLOSING_CYCLES, ROLLOFF, SCHEMES, SYMBOLS_PER_CYCLE, Band
from .scanner import BLUR_CYCLES, KEPT, Burst, Scanner

# A burst is identified by its first symbols. If no frame comes of that, it is by more of them and
# with the symbol rate measured, in case the signal is weak or the clock far off.
QUICK_SYMBOLS, THOROUGH_SYMBOLS = 1024, 8192
# The runners-up of an identification that are also demodulated, if need be.
NAMES_TRIED, LEAST_CHANCE = 3, 1e-6
# Less than this, besides the filler, cannot hold a frame and its marks.
FEWEST_CYCLES = 3 * bursts.MARK_SYMBOLS / SYMBOLS_PER_CYCLE


@dataclass(frozen=True)
class Heard:
    """A burst, or the part of one that was demodulated in one go. Without frames it has no name."""

    start: int  # in samples
    carrier: float  # Hz
    frames: tuple[bytes, ...] = ()
    scheme: str | None = None
    snr_db: float | None = None  # Es/N0


class LinkReceiver:
    """It knows the channels and their symbol rates, and nothing of the hops."""

    def __init__(self, band: Band) -> None:
        self._band, self._scanner, self._code = band, Scanner(band), Code()
        names: dict[float, list[str]] = {}
        for name in SCHEMES:
            names.setdefault(band.symbol_rate(CATALOGUE[name]), []).append(name)
        self._quick = [
            Options(symbol_rate=rate, candidates=candidates, rolloff=ROLLOFF)
            for rate, candidates in names.items()
        ]
        self._thorough = Options(candidates=list(chain(*names.values())), rolloff=ROLLOFF)

    def process(self, chunk: Samples) -> list[Heard]:
        """Takes complex samples; NaN and anything beyond 1e12 count as zero."""
        chunk = np.ascontiguousarray(chunk, np.complex64)
        parts = chunk.view(np.float32)
        if not max(parts.max(initial=0), -parts.min(initial=0)) < LARGEST_SAMPLE:
            chunk = np.where(abs(chunk) < LARGEST_SAMPLE, chunk, np.complex64(0))
        return [heard for burst in self._scanner.process(chunk) for heard in self._read(burst)]

    def flush(self) -> list[Heard]:
        """The receiver may then be fed again."""
        return [heard for burst in self._scanner.flush() for heard in self._read(burst)]

    def _read(self, burst: Burst) -> list[Heard]:
        """Acquires again after the last good frame, for as long as that brings more."""
        per_cycle = burst.sample_rate / self._band.spacing
        start = round(BLUR_CYCLES * per_cycle)
        heard: list[Heard] = []
        while found := self._acquire(burst, start):
            heard.append(found[0])
            start = found[1]
        return heard or [Heard(burst.start, burst.carrier)]

    def _acquire(self, burst: Burst, start: int) -> tuple[Heard, int] | None:
        """The frames from sample `start` on, and where to look for further ones."""
        samples = burst.samples[start:]
        samples = samples * np.float32((mean_power(samples) + TINY) ** -0.5)
        for options, fit in self._fits(samples, burst.sample_rate):
            demodulator = fit.demodulator(options, samples, 0)
            assert demodulator and fit.scheme
            output = Output.joined([demodulator.process(samples), demodulator.flush()])
            frames, stop = bursts.extract(fit.scheme, *demodulator.decode(output), self._code)
            if frames:
                # The next burst is likeliest to be of the same kind.
                self._quick.sort(key=lambda search: search is not options)
                snr_db = decibels(fit.snr) if fit.snr else None
                carrier = burst.carrier + float(fit.carrier or 0)
                heard = Heard(
                    burst.start + start * burst.step, carrier, tuple(frames), fit.name, snr_db
                )
                return heard, start + round((stop - bursts.MARK_SYMBOLS / 2) * demodulator.period)
        return None

    def _fits(self, samples: Samples, sample_rate: float) -> Iterator[tuple[Options, Fit]]:
        """What the identifier makes of the samples, the likeliest first."""
        per_cycle = sample_rate / self._band.spacing
        inside = len(samples) - round((BLUR_CYCLES + CLOSING_CYCLES) * per_cycle)
        half = min(KEPT / per_cycle, 0.5)
        whole = Emission(0, inside, -half, half, noise=0.0, power=1.0, room=2 * half)
        spans = [QUICK_SYMBOLS * sample_rate / (quick.symbol_rate or 1) for quick in self._quick]
        searches = [*zip(self._quick, spans, strict=True)]
        searches.append((self._thorough, THOROUGH_SYMBOLS / SYMBOLS_PER_CYCLE * per_cycle))
        for options, span in searches if inside > FEWEST_CYCLES * per_cycle else ():
            excerpt = replace(whole, stop=min(inside, round(span)))
            verdict = Classifier(Window(samples), options, sample_rate).signal(excerpt).verdict
            ranked = sorted(verdict.probabilities.items(), key=lambda pair: -pair[1])
            for name, chance in ranked[:NAMES_TRIED]:
                if chance > LEAST_CHANCE and verdict.fits[name].symbol_rate:
                    yield options, verdict.fits[name]
