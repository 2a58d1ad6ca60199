"""All the pictures of one signal."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Samples
from ..dsp.spectra import TINY, clamp, pool, spectrogram
from ..modems.charts import plane
from ..modems.segment import Segment
from ..reception import Options, Receiver, Report
from ..reception.classification.classifier import Classifier
from ..reception.classification.selection import Verdict
from ..reception.detection.window import Window
from ..reception.front_end import Correction
from ..reception.inputs import reader_for
from ..reception.receiver import SMALLEST_WINDOW
from ..schemes import CATALOGUE
from . import levels
from .box import Box
from .chart import Chart, Kind, frequency_axis, time_axis

CANDIDATES = 6
# The spectrum spans this many bandwidths, in about this many points.
SPECTRUM_WIDTHS, SPECTRUM_POINTS = 3.0, 300
SPECTRUM_RANGE_DB = 90.0
ENVELOPE_POINTS = 600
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

    @classmethod
    def of(cls, report: Report, verdict: Verdict, samples: Samples, rate: float) -> "Portrait":
        """`samples` are the input's, from the signal's start."""
        fit = verdict.fit
        charts = {"spectrum": _spectrum(samples, report, rate), "eye": _envelope(fit.segment)}
        features = fit.features() if report.symbol_rate else None
        if features:
            points = plane("Constellation", features.symbols)
            charts["constellation"] = levels.tones(features) if features.are_tones else points
            charts["normalisation"] = levels.normalised(features)
            charts |= levels.counted_histograms(features, report.counts)
        else:
            charts["constellation"] = plane("Samples", fit.segment.samples)
            charts["normalisation"] = Chart.blank("Normalisation: no symbols")
            charts |= levels.sample_histograms(fit.segment.samples)
        return cls(report, rate, charts | fit.charts(), _candidates(report, verdict))


def portray(
    report: Report, samples: Samples, origin: int, rate: float, options: Options
) -> Portrait:
    """Pictures of a signal that a receiver reported; `samples` begin at sample `origin`.

    A report keeps no symbols, so the signal is fitted again, held to what the report says.
    """
    samples = Correction.measured(samples, reader_for(options, rate).keeps_dc).applied(samples)
    box = Box.around(report, rate, np.iscomplexobj(samples)).with_skirts()
    emission = box.emission(samples, origin, options)
    symbol_rate = report.symbol_rate and min(report.symbol_rate, rate)
    options = replace(options, symbol_rate=symbol_rate, pulse=report.details.get("pulse"))
    classifier = Classifier(Window(samples), options, rate)
    verdict = classifier.signal(emission, options).verdict
    if verdict.name != report.scheme and report.scheme in CATALOGUE:
        held = classifier.signal(emission, replace(options, scheme=report.scheme)).verdict
        verdict = Verdict(verdict.fits | held.fits, held.probabilities, held.evidence)
    return Portrait.of(report, verdict, samples[emission.start : emission.stop], rate)


def portray_strongest(samples: Samples, rate: float, options: Options) -> Portrait | None:
    receiver = Receiver(rate, options, window=max(len(samples), SMALLEST_WINDOW))
    pieces = receiver.process(samples) + receiver.flush()
    reports = [piece.report for piece in pieces if piece.last and piece.report.length]
    strongest = max(reports, key=lambda report: report.energy, default=None)
    return portray(strongest, samples, 0, rate, options) if strongest else None


def _candidates(report: Report, verdict: Verdict) -> list[tuple[str, float]]:
    """The report's own, then those too unlikely for it to list."""
    listed = {report.scheme: report.confidence, **dict(report.alternatives)}
    rest = sorted(verdict.fits.values(), key=lambda fit: -fit.log_likelihood)
    ranked = [*listed.items(), *((fit.name, 0.0) for fit in rest if fit.name not in listed)]
    return ranked[:CANDIDATES]


def _spectrum(samples: Samples, report: Report, rate: float) -> Chart:
    is_complex = np.iscomplexobj(samples)
    box = Box.around(report, rate, is_complex)
    shown = box.tuned(width=SPECTRUM_WIDTHS * box.width)
    wanted = min(SPECTRUM_POINTS / shown.width, len(samples) / 8)
    size = 2 ** clamp(int(np.log2(wanted + 1)), 4, 16)
    powers = spectrogram(np.pad(samples, (0, max(size - len(samples), 0))), size).mean(axis=0)
    bins = np.arange(np.floor(shown.low * size), np.ceil(shown.high * size) + 1).astype(int)
    if not is_complex:
        bins = np.unique(bins.clip(0, size // 2))
    decibels = 10 * np.log10(powers.take(bins, mode="wrap") + TINY)
    decibels = np.maximum(decibels, decibels.max() - SPECTRUM_RANGE_DB)
    scale, unit = frequency_axis(abs(bins).max() / size * rate, rate)
    marks = (box.low * rate / scale, box.high * rate / scale)
    return Chart("Spectrum, dB", Kind.LINE, bins / size * rate / scale, decibels, unit, marks)


def _envelope(segment: Segment) -> Chart:
    """It stands in for the eye where there is no steady clock."""
    group = max(len(segment) // ENVELOPE_POINTS, 1)
    amplitudes = pool(abs(segment.samples), group)
    scale, unit = time_axis(len(segment) * segment.step, segment.input_rate)
    time = np.arange(len(amplitudes)) * group * segment.step / scale
    return Chart("Envelope", Kind.LINE, time, amplitudes, unit)
