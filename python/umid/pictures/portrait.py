"""All the pictures of one signal."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Samples
from ..dsp.spectra import TINY, clamp, pool, spectrogram
from ..hcmi import Features
from ..modems.charts import plane
from ..modems.protocol import Fit
from ..modems.segment import Input, Segment
from ..reception import Options, Piece, Receiver, Report
from ..reception.classification.selection import Verdict
from ..reception.receiver import SMALLEST_WINDOW
from ..reception.report import Basis
from ..schemes import CATALOGUE
from . import levels
from .box import Box
from .chart import Chart, Kind, frequency_axis, time_axis

CANDIDATES, MOST_INNER = 6, 4
# The spectrum spans this many bandwidths, in about this many points.
SPECTRUM_WIDTHS, SPECTRUM_POINTS = 3.0, 300
SPECTRUM_RANGE_DB = 90.0
CURVE_POINTS, ENVELOPE_SYMBOLS = 600, 48
# The charts of a signal in reading order, with their titles while there is none.
SHOWN = {
    "spectrum": "Spectrum",
    "constellation": "Constellation",
    "eye": "Eye",
    **{name: title for name, (title, _) in levels.CAPTIONS.items()},
}


@dataclass(frozen=True, eq=False)
class Portrait:
    report: Report
    sample_rate: float
    charts: dict[str, Chart]  # those of SHOWN, and "normalisation"
    candidates: list[tuple[str, float]]  # the likeliest first
    inner: tuple["Portrait", ...] = ()  # the strongest first, where no list shows them

    @classmethod
    def of(cls, first: Piece, rate: float) -> "Portrait":
        """From a signal's first piece, and so from the very fit that its report rests on."""
        assert first.workings and first.workings.basis
        report, basis = first.report, first.workings.basis
        fit = basis.verdict.fit
        features = fit.features() if report.symbol_rate else None
        charts = {"spectrum": _spectrum(basis, report, rate), "eye": _envelope(fit, rate)}
        charts |= _of_symbols(features, basis.report) if features else _of_samples(fit, rate)
        charts |= fit.charts()
        if len(first.runs) and not (report.counts.phases or report.counts.frequencies):
            charts |= levels.run_histograms(first.runs, rate)
        if report.scheme == fit.name:
            return cls(report, rate, charts, _candidates(report, basis.verdict))
        charts = levels.as_phases(charts) if features and features.are_tones else charts
        return cls(report, rate, charts, [(report.scheme, report.confidence)])

    def family(self) -> list["Portrait"]:
        """Itself, then all that lie inside it."""
        return [self, *(each for inner in self.inner for each in inner.family())]


def portray(pieces: Iterable[Piece], rate: float) -> Portrait | None:
    """The foremost signal among pieces that were received with `keep_fits`."""
    signals = _by_prominence(pieces)
    return _with_inner(signals[0], rate) if signals else None


def portray_strongest(samples: Samples, rate: float, options: Options) -> Portrait | None:
    options = replace(options, keep_fits=True)
    receiver = Receiver(rate, options, window=max(len(samples), SMALLEST_WINDOW))
    return portray(receiver.process(samples) + receiver.flush(), rate)


def prominence(report: Report) -> tuple[bool, float]:
    """Orders signals by energy, but a spur that never stops does not outrank a transmission."""
    return report.scheme in CATALOGUE or report.symbol_rate is not None, report.energy


def _by_prominence(pieces: Iterable[Piece]) -> list[list[Piece]]:
    signals = defaultdict(list)
    for piece in pieces:
        signals[piece.signal].append(piece)
    heard = (own for own in signals.values() if own[-1].report.length)
    return sorted(heard, key=lambda own: prominence(own[-1].report), reverse=True)


def _with_inner(pieces: list[Piece], rate: float) -> Portrait:
    portrait = replace(Portrait.of(pieces[0], rate), report=pieces[-1].report)
    inside = _by_prominence(inner for piece in pieces for inner in piece.inner)[:MOST_INNER]
    return replace(portrait, inner=tuple(_with_inner(own, rate) for own in inside))


def _of_symbols(features: Features, report: Report) -> dict[str, Chart]:
    points = (
        levels.tones(features) if features.are_tones else plane("Constellation", features.symbols)
    )
    charts = {"constellation": points, "normalisation": levels.normalised(features)}
    return charts | levels.counted_histograms(features, report.counts)


def _of_samples(fit: Fit, rate: float) -> dict[str, Chart]:
    segment, is_levels = fit.segment, fit.segment.input is Input.LEVELS
    charts = levels.sample_histograms(segment.samples, is_levels)
    charts["normalisation"] = Chart.blank("Normalisation: not measured")
    charts["constellation"] = plane("Samples", segment.samples)
    if is_levels:
        charts["constellation"] = _middle("Level", segment, rate)
    elif message := fit.message():
        charts["eye"] = _middle("Message", message, rate)
        charts["normalized_amplitude"] = _message_spectrum(message, rate)
    return charts


def _candidates(report: Report, verdict: Verdict) -> list[tuple[str, float]]:
    """The report's own, then those too unlikely for it to list."""
    listed = {report.scheme: report.confidence, **dict(report.alternatives)}
    rest = sorted(verdict.fits.values(), key=lambda fit: -fit.log_likelihood)
    ranked = [*listed.items(), *((fit.name, 0.0) for fit in rest if fit.name not in listed)]
    return ranked[:CANDIDATES]


def _spectrum(basis: Basis, report: Report, outer_rate: float) -> Chart:
    samples, rate = basis.opening, basis.verdict.fit.segment.input_rate
    is_complex = np.iscomplexobj(samples)
    box = Box.around(basis.report, rate, Box(0, 1, -0.5 * is_complex, 0.5))
    shown = box.tuned(width=SPECTRUM_WIDTHS * box.width)
    wanted = min(SPECTRUM_POINTS / shown.width, len(samples) / 8)
    size = 2 ** clamp(int(np.log2(wanted + 1)), 4, 16)
    powers = spectrogram(np.pad(samples, (0, max(size - len(samples), 0))), size).mean(axis=0)
    bins = np.arange(np.floor(shown.low * size), np.ceil(shown.high * size) + 1).astype(int)
    if not is_complex:
        bins = np.unique(bins.clip(0, size // 2))
    decibels = 10 * np.log10(powers.take(bins, mode="wrap") + TINY)
    decibels = np.maximum(decibels, decibels.max() - SPECTRUM_RANGE_DB)
    # A slow signal's own receiver was tuned to it.
    shift = (report.carrier or 0) - (basis.report.carrier or 0)
    hertz = bins / size * rate + shift
    scale, unit = frequency_axis(abs(hertz).max(), outer_rate)
    marks = tuple((edge * rate + shift) / scale for edge in (box.low, box.high))
    return Chart("Spectrum, dB", Kind.LINE, hertz / scale, decibels, unit, marks)


def _envelope(fit: Fit, rate: float) -> Chart:
    """It stands in for the eye where there is no steady clock."""
    segment, envelope = fit.segment, abs(fit.segment.samples)
    if fit.symbol_rate:
        count = math.ceil(ENVELOPE_SYMBOLS * segment.sample_rate / fit.symbol_rate)
        envelope = envelope[max(int(envelope.argmax()) - count // 2, 0) :][:count]
    group = max(len(envelope) // CURVE_POINTS, 1)
    return _curve("Envelope", pool(envelope, group), segment.sample_rate / group, rate)


def _middle(title: str, message: Segment, rate: float) -> Chart:
    middle = message.samples.real[max(len(message) - CURVE_POINTS, 0) // 2 :][:CURVE_POINTS]
    return _curve(title, middle, message.sample_rate, rate)


def _message_spectrum(message: Segment, rate: float) -> Chart:
    """Subcarriers show here."""
    size = 2 ** clamp(int(np.log2(len(message) / 8 + 1)), 4, 10)
    samples = np.pad(message.samples, (0, max(size - len(message), 0)))
    powers = spectrogram(samples, size).mean(axis=0)[: round(size * message.bandwidth / 2) + 2]
    hertz = np.arange(len(powers)) / size * message.sample_rate
    scale, unit = frequency_axis(hertz[-1], rate)
    decibels = 10 * np.log10(np.maximum(powers, powers.max() * 1e-9) + TINY)
    return Chart("Message's spectrum, dB", Kind.LINE, hertz / scale, decibels, unit)


def _curve(title: str, values: Floats, own_rate: float, rate: float) -> Chart:
    times = np.arange(len(values)) * (rate / own_rate)
    scale, unit = time_axis(len(values) * rate / own_rate, rate)
    return Chart(title, Kind.LINE, times / scale, values, unit)
