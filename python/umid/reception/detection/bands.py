"""Cuts a spectrogram along frequency, and puts the pieces of one signal together again."""

import math

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers, Samples
from ...dsp.switching import bridge
from .window import Window

# A valley this far below the peaks on both sides separates two bands.
VALLEY_RATIO = _kernels.VALLEY_RATIO
MOST_BANDS = 96
# Bands that change power together have one transmitter, unless so many times more strong bands
# than theirs lie between them: then their bursts met by chance.
MOST_OUTSIDERS = 1.5
# In cells: the finest resolution at which envelopes are compared, and that of a crowd's in all.
LONGEST_ENVELOPE, MOST_CELLS = 1 << 14, 1 << 18
# A band with less than this part of its group's strongest is a by-product, not a tone.
BY_PRODUCT = 0.08

Span = tuple[int, int]


def find_bands(
    window: Window, span: Span, columns: Span, floor: Floats, margin: float, steady: bool = False
) -> list[Span]:
    """Columns of each signal that stands `margin` times above `floor` at some time in `span`.

    With `steady`, it must do so on average over the whole window.
    """
    powers, frames = window.frames(*span)[:, slice(*columns)], 1
    if steady:
        powers, frames = window.spectrum(columns)[None], len(powers)
    found = _kernels.cut_bands(powers, frames, floor, margin)
    if len(found) > MOST_BANDS:
        found = sorted(sorted(found, key=lambda band: -band[2])[:MOST_BANDS])
    bands = [(first + columns[0], stop + columns[0]) for first, stop, _ in found]
    if len(bands) < 2:
        return bands
    related = _kernels.related_envelopes(_envelopes(window, span, bands))
    pairs = np.count_nonzero(related)
    if pairs == len(bands):
        return bands
    if pairs == len(bands) ** 2 and min(each := [band[2] for band in found]) > BY_PRODUCT * max(
        each
    ):
        return [(bands[0][0], bands[-1][1])]
    grouped = _grouped(np.array(bands), np.array([band[2] for band in found]), related)
    return list(map(tuple, grouped.tolist()))


def _envelopes(
    window: Window, span: Span, bands: list[Span]
) -> list[tuple[Samples, float, float, int]]:
    basebands = [window.baseband_around(*window.edges(*band), *span) for band in bands]
    counts = [
        2 ** int(math.log2(max(2 * (span[1] - span[0]) / step, 1))) for _, step, _ in basebands
    ]
    longest = LONGEST_ENVELOPE
    while sum(min(count, longest) for count in counts) > MOST_CELLS:
        longest //= 2
    envelopes = []
    for (samples, step, origin), count in zip(basebands, counts, strict=True):
        first, length = (span[0] - origin) / step, (span[1] - span[0]) / step
        cells = min(count, longest)
        part = samples[int(first) : int(first + length) + 1]
        envelopes.append((part, first % 1, length / cells, cells))
    return envelopes


def _grouped(bands: Integers, strengths: Floats, related: Integers) -> Integers:
    """One band for each group: its tones, the skirts that touch them, and all in between."""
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
