"""Cuts a spectrogram along frequency, and puts the pieces of one signal together again."""

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import inverse, transform
from ...dsp.spectra import TINY, magnitude, moving_mean, moving_median, pool, pool_columns, power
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
LONGEST_ENVELOPE = 1 << 14
# A band with less than this part of its group's strongest is a by-product, not a tone.
BY_PRODUCT = 0.08
# A line is this many bins wide; in an envelope, this many times above so many neighbours a side.
LINE_BINS, LINE_RATIO, LINE_NEIGHBOURS = 4, 10.0, 32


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
    powers = window.frames(*span)[:, slice(*columns)]
    active = runs(active_columns(powers / floor.astype(np.float32), margin, steady))
    if not len(active):
        return []
    mean = powers.mean(axis=0).astype(float)
    averages = min(max(round(8 / len(powers)), 0), len(mean) // 4)
    level = moving_mean(mean, averages) / floor
    # A line is part of the band that it stands on, however far it rises above it.
    broad = moving_median(level, min(LINE_BINS // 2 + 1, len(level) - 1))
    bands = np.array([band for low, high in _bridged(active) for band in _split(low, high, broad)])
    strengths = np.array([np.maximum(mean - floor, 0)[slice(*band)].sum() for band in bands])
    kept = np.sort(np.argsort(-strengths)[:MOST_BANDS])
    bands, strengths = bands[kept], strengths[kept]
    if len(bands) > 1:
        bands = _grouped(bands, strengths, _dependent(window, span, bands + columns[0]))
    return [(int(first) + columns[0], int(stop) + columns[0]) for first, stop in bands]


def active_columns(
    ratios: Floats, margin: float, steady: bool = False, frames: int = 1
) -> Integers:
    """The columns that exceed what noise can do, at any resolution in time and frequency.

    Each row of `ratios` is the mean of this many `frames`.
    """
    is_active = np.zeros(ratios.shape[1], bool)
    scales = [(ratios.mean(axis=0, keepdims=True), len(ratios) * frames)]
    cells, frames = (pool(ratios, 2), 2) if frames == 1 else (ratios, frames)
    while len(cells) >= 4 and not steady:
        scales.append((cells, frames))
        cells, frames = pool(cells, FRAMES_POOLED_RATIO), frames * FRAMES_POOLED_RATIO
    for bins in (bins for bins in BINS_POOLED if bins <= len(is_active)):
        # What a finer look has found must not spill into its neighbours.
        found, is_left = is_active.copy(), (~is_active).astype(np.float32)
        if found.all():
            break
        for cells, frames in scales:
            averages = 0.95 * frames * max(bins * INDEPENDENT_PER_BIN, 1)
            # Wilson and Hilferty: the cube root of a mean of powers is nearly Gaussian.
            limit = (1 - 1 / (9 * averages) + THRESHOLD_SIGMAS / (3 * np.sqrt(averages))) ** 3
            rest = cells * is_left + found.astype(np.float32) if found.any() else cells
            is_above = np.repeat(pool_columns(rest, bins).max(axis=0) > margin * limit, bins)
            is_active[: len(is_above)] |= is_above
    # What was found says nothing of the columns beside it.
    mean, frames = scales[0]
    return is_active | faintly_raised(
        np.where(is_active, 1, mean[0] / margin), frames * INDEPENDENT_PER_BIN
    )


def faintly_raised(ratios: Floats, averages: float) -> Integers:
    """Which of these means of powers lie in a wide run that is a little above the noise."""
    odds = averages * (ratios * (1 - 1 / FAINT_RATIO) - np.log(FAINT_RATIO))
    edges = on_runs(odds, THRESHOLD_SIGMAS**2 / 4)[0].ravel()
    return np.searchsorted(edges, np.arange(len(ratios)), "right") % 2 == 1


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
    pyramids = []
    for band in bands:
        samples, step = window.baseband(*window.edges(*band))
        count = 2 ** int(np.log2(max(min(2 * (span[1] - span[0]) / step, LONGEST_ENVELOPE), 1)))
        cells = _envelope(samples, np.linspace(*span, count + 1) / step)
        cells, changes = _without_lines(cells) if count >= 64 else cells, {}
        while len(cells) >= 64:
            padded = np.concatenate([cells[:1], cells, cells[-1:]])
            slopes = abs(padded[2:] - padded[:-2])
            changes[len(cells)] = cells[1::2] - cells[::2], slopes[1::2] - slopes[::2]
            cells = cells[1::2] + cells[::2]
        pyramids.append(changes)
    related = np.eye(len(bands), dtype=bool)
    for count in set().union(*pyramids):
        members = [n for n, changes in enumerate(pyramids) if count in changes]
        rows = np.array([pyramids[n][count] for n in members], np.float32).transpose(1, 0, 2)
        levels, slopes = rows / (np.linalg.norm(rows, axis=2, keepdims=True) + TINY)
        for others in (levels, slopes):
            agreement = abs(levels @ others.T)
            # Dividing by the products' own spread keeps a few large edges from counting as many.
            sureness = agreement / np.sqrt(levels**2 @ others.T**2 + TINY)
            related[np.ix_(members, members)] |= (sureness > DEPENDENCE_SIGMAS) & (
                agreement > DEPENDENCE
            )
    return related | related.T


def _envelope(samples: Samples, edges: Floats) -> Floats:
    """The sum of the magnitudes between each edge and the next."""
    first, block = int(edges[0]), max(int((edges[1] - edges[0]) / 4), 1)
    sizes = pool(magnitude(samples[first : int(edges[-1]) + block + 1]), block)
    totals = np.concatenate([[0], sizes.cumsum(dtype=float)])
    return np.diff(np.interp((edges - first) / block, np.arange(len(totals)), totals))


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
    for _ in range(int(np.log2(len(bands))) + 1):
        related = related @ related
    hulls = []
    for group in np.unique(related, axis=0):
        strong = np.flatnonzero(group & (strengths >= BY_PRODUCT * strengths[group].max()))
        first, last = strong[0], strong[-1]
        while first > 0 and group[first - 1] and bands[first - 1, 1] == bands[first, 0]:
            first -= 1
        while last + 1 < len(bands) and group[last + 1] and bands[last + 1, 0] == bands[last, 1]:
            last += 1
        hulls.append((bands[first, 0], bands[last, 1]))
    spans = np.array(sorted(hulls))
    spans[:, 1] = np.maximum.accumulate(spans[:, 1])
    return bridge(spans, spans[1:, 0] < spans[:-1, 1])
