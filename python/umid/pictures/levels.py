"""HCMI's histograms with the counted levels marked, and the points that they sum up."""

from dataclasses import astuple, replace

import numpy as np

from ..arrays import Floats, Samples
from ..hcmi import Counts, Features, Histogram, count_levels, histograms
from ..hcmi.counting import find_levels
from ..modems.charts import MOST_POINTS, Chart, Kind, plane
from .chart import time_axis

BINS = 96
TWO_BARS = np.array([-0.06, 0.06, 0.94, 1.06])
# Each histogram's title, and the label of its axis.
CAPTIONS = {
    "amplitude": ("Amplitude", "relative"),
    "normalized_amplitude": ("Normalised", "0 or 1"),
    "phase": ("Phase", "degrees"),
    "frequency": ("Frequency", "symbol rates"),
}


def tones(features: Features) -> Chart:
    shown = features.frequency[:MOST_POINTS]
    return Chart("Tones", Kind.POINTS, np.arange(len(shown)), shown, "symbol")


def normalised(features: Features) -> Chart:
    return plane("Normalisation", features.normalized_amplitude * np.exp(1j * features.phase))


def counted_histograms(features: Features, counts: Counts | None = None) -> dict[str, Chart]:
    """The titles give `counts`, a report's, and levels are marked where these symbols agree."""
    levels, charts = find_levels(features), {}
    counted = dict(zip(levels, astuple(counts or count_levels(features)), strict=True))
    for name, bars in histograms(features, BINS).items():
        marks, (title, label) = levels[name], CAPTIONS[name]
        count = counted[name]
        marks = marks if len(marks) == count else marks[:0]
        if not bars.counts.any() and not count:
            charts[name] = Chart.blank(f"{title}: not measured")
            continue
        if name == "phase":
            bars, marks = _opened(bars, marks)
        elif name == "normalized_amplitude":
            bars = Histogram(np.array([bars.counts[0], 0, bars.counts[-1]]), TWO_BARS)
        title += f": {count} level{'s' * (count != 1)}" if count else ": no clear levels"
        charts[name] = Chart(title, Kind.BARS, bars.edges, bars.counts, label, tuple(marks))
    return charts


def as_phases(charts: dict[str, Chart]) -> dict[str, Chart]:
    """For levels straight in pm's message, which are fitted as tones and reported as phases."""
    counted, blank = charts["frequency"], Chart.blank("Frequency: not measured")
    phase = replace(counted, title=counted.title.replace("Frequency", "Phase"), x_label="relative")
    levels = replace(charts["constellation"], title="Phase of each symbol")
    eye = replace(charts["eye"], title="Eye of the phase")
    return charts | {"phase": phase, "frequency": blank, "constellation": levels, "eye": eye}


def run_histograms(runs: Floats, sample_rate: float) -> dict[str, Chart]:
    """The lengths of pulses and of gaps. They stand where keyed pulses have no phase to show."""
    charts = {}
    for name, title, lengths in (
        ("phase", "Pulse lengths", runs[runs > 0]),
        ("frequency", "Gap lengths", -runs[runs < 0]),
    ):
        if len(lengths):
            # The pauses between frames would squeeze the rest into one bar.
            longest = 1.1 * min(float(lengths.max()), 3 * float(np.quantile(lengths, 0.9)))
            scale, unit = time_axis(longest, sample_rate)
            counts, edges = np.histogram(lengths / scale, BINS // 2, (0, longest / scale))
            charts[name] = Chart(title, Kind.BARS, edges, counts, unit)
    return charts


def sample_histograms(samples: Samples, is_levels: bool) -> dict[str, Chart]:
    """For a signal without symbols, where there are no levels to count."""
    turns = np.angle(samples[1:] * samples[:-1].conj(), deg=True)
    measures = {
        "amplitude": ("Amplitude of samples", abs(samples), "relative"),
        "phase": ("Phase of samples", np.angle(samples, deg=True), "degrees"),
        "frequency": ("Turn between samples", turns, "degrees"),
    }
    if is_levels:
        measures = {"amplitude": ("Level of samples", samples.real, "relative")}
    charts = {name: Chart.blank(f"{title}: not measured") for name, (title, _) in CAPTIONS.items()}
    for name, (title, values, label) in measures.items():
        counts, edges = np.histogram(values.astype(float).round(6), BINS)
        charts[name] = Chart(title, Kind.BARS, edges, counts, label)
    return charts


def _opened(bars: Histogram, marks: Floats) -> tuple[Histogram, Floats]:
    """The circle in degrees, cut between two levels instead of through one."""
    marks = np.sort(np.degrees(marks))
    cut = (marks[0] + marks[-1] - 360) / 2 if len(marks) else -180
    shift = round((cut + 180) / 360 * BINS)
    edges = np.degrees(bars.edges) + shift * 360 / BINS
    return Histogram(np.roll(bars.counts, -shift), edges), (marks - edges[0]) % 360 + edges[0]
