"""Cuts a spectrogram along frequency, and puts the pieces of one signal together again."""

import math
from collections.abc import Iterator

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers
from ...dsp.fourier import inverse, transform
from ...dsp.spectra import moving_mean, moving_median, pool, power
from ...dsp.switching import bridge, on_runs, runs
from .window import INDEPENDENT_PER_BIN, Window

# Noise alone passes this many standard deviations in about one cell of a hundred million.
THRESHOLD_SIGMAS = 5.6
BINS_POOLED = (1, 4, 16)
FRAMES_POOLED_RATIO = 8
# The Whittle likelihood ratio that finds wide, faint bands is built for this level.
FAINT_RATIO = 1.15
# A valley this far below the peaks on both sides separates two bands.
VALLEY_RATIO = 10.0
# Unless it is narrower than this part of either, as an unused subcarrier or a DC filter is.
NOTCH = 0.06
# Over a shallower valley, bands join when the gap is less than this part of the wider one.
NARROW_GAP = 0.5
MOST_BANDS = 96
# Bands whose envelopes move together, this surely and this closely, have one transmitter.
DEPENDENCE_SIGMAS, DEPENDENCE = 4.3, 0.08
# Unless so many times more strong bands than theirs lie between them: their bursts met by chance.
MOST_OUTSIDERS = 1.5
# In cells: envelopes are compared at each halving of their resolution between these.
LONGEST_ENVELOPE, SHORTEST_ENVELOPE = 1 << 14, 64
# A band with less than this part of its group's strongest is a by-product, not a tone.
BY_PRODUCT = 0.08
# A line is this many bins wide; in an envelope, this many times above so many neighbours a side.
LINE_BINS, LINE_RATIO, LINE_NEIGHBOURS = 4, 10.0, 32

# Rows of powers, and how many frames each is the mean of.
Cells = tuple[Floats, int]


def find_bands(
    window: Window,
    span: tuple[int, int],
    columns: tuple[int, int],
    floor: Floats,
    margin: float,
    steady: bool = False,
) -> list[tuple[int, int]]:
    """Columns of each signal that stands `margin` times above `floor` at some time in `span`.

    With `steady`, it must do so on average over all of `span`.
    """
    powers, mean = window.frames(*span)[:, slice(*columns)], window.spectrum(span, columns)
    cells = [(mean[None], len(powers)), *(() if steady else _pooled(powers, 1))]
    active = runs(_raised(cells, floor.astype(np.float32), margin))
    if not len(active):
        return []
    averages = min(max(round(8 / len(powers)), 0), len(mean) // 4)
    level = moving_mean(mean, averages) / floor
    # A line is part of the band that it stands on, however far it rises above it.
    broad = moving_median(level, min(LINE_BINS // 2 + 1, len(level) - 1))
    spans = [band for low, high in _bridged(active).tolist() for band in _split(low, high, broad)]
    if len(spans) > 1:
        excess = np.maximum(mean - floor, 0)
        strengths = np.array([excess[first:stop].sum() for first, stop in spans])
        kept = np.sort(np.argsort(-strengths)[:MOST_BANDS])
        bands = np.array(spans)[kept]
        related = _dependent(window, span, bands + columns[0])
        spans = _grouped(bands, strengths[kept], related).tolist()
    return [(first + columns[0], stop + columns[0]) for first, stop in spans]


def active_columns(ratios: Floats, margin: float, frames: int) -> Integers:
    """The columns that exceed what noise can do, at any resolution in time and frequency.

    Each row of `ratios` is the mean of this many `frames`.
    """
    cells = [(pool(ratios, len(ratios)), len(ratios) * frames), *_pooled(ratios, frames)]
    return _raised(cells, np.ones(ratios.shape[1], np.float32), margin)


def _pooled(powers: Floats, frames: int) -> Iterator[Cells]:
    """At ever coarser resolutions in time."""
    cells, frames = (pool(powers, 2), 2) if frames == 1 else (powers, frames)
    while len(cells) >= 4:
        yield cells, frames
        cells, frames = pool(cells, FRAMES_POOLED_RATIO), frames * FRAMES_POOLED_RATIO


def _raised(scales: list[Cells], floor: Floats, margin: float) -> Integers:
    """The first of the scales is the mean of all frames."""
    is_active = np.zeros(len(floor), bool)
    for bins in (bins for bins in BINS_POOLED if bins <= len(floor)):
        # What a finer look has found must not spill into its neighbours.
        gains, found = ~is_active / floor, is_active.astype(np.float32)
        is_above = np.zeros(len(floor) // bins, bool)
        for cells, frames in scales:
            averages = 0.95 * frames * max(bins * INDEPENDENT_PER_BIN, 1)
            # Wilson and Hilferty: the cube root of a mean of powers is nearly Gaussian.
            limit = (1 - 1 / (9 * averages) + THRESHOLD_SIGMAS / (3 * math.sqrt(averages))) ** 3
            is_above |= _kernels.column_peaks(cells, gains, found, bins) > margin * limit
        is_active[: bins * len(is_above)] |= is_above.repeat(bins)
    # What was found says nothing of the columns beside it.
    [mean], frames = scales[0]
    ratios = np.where(is_active, 1, mean / floor / margin)
    return is_active | faintly_raised(ratios, frames * INDEPENDENT_PER_BIN)


def faintly_raised(ratios: Floats, averages: float) -> Integers:
    """Which of these means of powers lie in a wide run that is a little above the noise."""
    odds = averages * (ratios * (1 - 1 / FAINT_RATIO) - math.log(FAINT_RATIO))
    spans, _ = on_runs(odds, THRESHOLD_SIGMAS**2 / 4)
    is_raised = np.zeros(len(ratios), bool)
    for first, stop in spans.tolist():
        is_raised[first:stop] = True
    return is_raised


def _bridged(bands: Integers) -> Integers:
    while len(bands) > 1:
        widths = bands[:, 1] - bands[:, 0]
        gaps = bands[1:, 0] - bands[:-1, 1]
        is_narrow = gaps <= np.maximum(NARROW_GAP * np.maximum(widths[1:], widths[:-1]), 2)
        if not is_narrow.any():
            break
        bands = bridge(bands, is_narrow)
    return bands


def _split(first: int, stop: int, level: Floats) -> list[tuple[int, int]]:
    part = np.maximum(level[first:stop], 1)
    shoulders = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
    depths = shoulders / part
    if depths.max() < VALLEY_RATIO:
        return [(first, stop)]
    deepest = np.flatnonzero(depths > 0.8 * depths.max())
    valley = first + int(deepest[len(deepest) // 2])
    sides = [np.sum(side > side.max() / VALLEY_RATIO) for side in np.split(part, [valley - first])]
    if np.sum(depths > VALLEY_RATIO / 2) < NOTCH * min(sides):
        return [(first, stop)]
    return _split(first, valley, level) + _split(valley, stop, level)


def _dependent(window: Window, span: tuple[int, int], bands: Integers) -> Integers:
    """Which pairs of bands change power together: tones take turns, by-products keep step,
    and keying splatters while the envelope moves.
    """
    details = [_envelope_details(window, span, band) for band in bands]
    related, pairs = np.eye(len(bands), dtype=bool), SHORTEST_ENVELOPE // 2
    while len(members := [n for n, own in enumerate(details) if own.shape[1] > pairs]) > 1:
        rows = np.stack([details[n][:, pairs : 2 * pairs] for n in members], axis=1)
        squares = rows * rows
        agreement = (rows[0] @ rows.transpose(0, 2, 1)) ** 2
        # Dividing by the products' own spread keeps a few large edges from counting as many.
        spread = squares[0] @ squares.transpose(0, 2, 1)
        least = np.maximum(DEPENDENCE_SIGMAS**2 * spread, DEPENDENCE**2)
        related[np.ix_(members, members)] |= (agreement > least).any(axis=0)
        pairs *= 2
    return related | related.T


def _envelope_details(window: Window, span: tuple[int, int], band: Integers) -> Floats:
    samples, step = window.baseband(*window.edges(*band))
    first, length = span[0] / step, (span[1] - span[0]) / step
    count = 2 ** int(math.log2(max(min(2 * length, LONGEST_ENVELOPE), 1)))
    if count < SHORTEST_ENVELOPE:
        return np.empty((2, 0))
    part = samples[int(first) : int(first + length) + 1]
    envelope = _kernels.integrate_envelope(part, first % 1, length / count, count)
    return _kernels.haar_details(_without_lines(envelope), SHORTEST_ENVELOPE // 2)


def _without_lines(envelope: Floats) -> Floats:
    """Two transmitters may share a clock, and with it the periodic part of their envelopes."""
    count = len(envelope)
    spectrum = transform(envelope, count)
    powers = power(spectrum[: count // 2 + 1])
    lines = np.flatnonzero(powers > LINE_RATIO * moving_mean(powers, LINE_NEIGHBOURS))
    spectrum[lines] = spectrum[-lines] = 0
    return inverse(spectrum, 1 / count).real


def _grouped(bands: Integers, strengths: Floats, related: Integers) -> Integers:
    """One band for each group: its tones, the skirts that touch them, and all in between."""
    if np.count_nonzero(related) == len(bands):
        return bands
    for _ in range(int(np.log2(len(bands))) + 1):
        related = related @ related
    hulls: list[tuple[int, ...]] = []
    for group in related[np.unique(related.argmax(axis=1))]:
        is_strong = strengths >= BY_PRODUCT * strengths[group].max()
        strong = np.flatnonzero(group & is_strong)
        first, last = strong[0], strong[-1]
        if np.count_nonzero((is_strong & ~group)[first:last]) > MOST_OUTSIDERS * len(strong):
            hulls += map(tuple, bands[group])
            continue
        while first > 0 and group[first - 1] and bands[first - 1, 1] == bands[first, 0]:
            first -= 1
        while last + 1 < len(bands) and group[last + 1] and bands[last + 1, 0] == bands[last, 1]:
            last += 1
        hulls.append((bands[first, 0], bands[last, 1]))
    spans = np.array(sorted(hulls))
    spans[:, 1] = np.maximum.accumulate(spans[:, 1])
    return bridge(spans, spans[1:, 0] < spans[:-1, 1])
