"""Finds the emissions in a window: cut along frequency, then time, then frequency again."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Samples
from ..dsp.spectra import TINY, mean_power, moving_median, pool, power
from ..dsp.switching import on_runs, two_levels
from .bands import find_bands
from .bursts import find_bursts, quiet_level
from .emission import Emission, distance
from .window import Window

FEWEST_SAMPLES = 64
# How far a signal must rise above a flat floor, and above a floor that follows the spectrum.
FLAT_MARGIN, HUMP_MARGIN = 1.06, 1.7
# A band is steadily occupied, with bursts on top, when those are this many times stronger.
BURST_RATIO = 2.5
# Fewer independent samples than this hold nothing that could be named.
FEWEST_DIMENSIONS = 12
# The hiss of an FM receiver is measured over this many samples, and falls at least this much.
HISS_SAMPLES, QUIETING_NEPERS, QUIETING_NATS = 64, 0.8, 12.0

Span = tuple[int, int]


def detect(window: Window) -> list[Emission]:
    whole, columns = (0, len(window)), (0, window.powers.shape[1])
    floor = np.full(columns[1], window.floor)
    bands = find_bands(window, whole, columns, floor, FLAT_MARGIN)
    return _with_room([e for band in bands for e in _in_band(window, band, floor)])


def whole_band(samples: Samples) -> Emission:
    """Everything, for a signal that leaves no noise beside it to be detected against."""
    low = -0.5 if np.iscomplexobj(samples) else 0.0
    return Emission(0, len(samples), low, 0.5, 0.0, mean_power(samples))


def _in_band(window: Window, band: Span, floor: Floats) -> list[Emission]:
    whole = (0, len(window))
    humps = _humps(window, band, floor)
    found = []
    for emission in _bursts(window, whole, band, floor):
        inside = [
            h for h in humps if emission.shared_time(h) > 0.7 * h.length and emission.overlaps(h)
        ]
        humps = [hump for hump in humps if hump not in inside]
        bursts = _bursts_on_top(window, emission, band)
        others = [hump for hump in inside if not any(_is_twin(hump, burst) for burst in bursts)]
        parts = [part for part in bursts + others if not _is_twin(part, emission)]
        found.append(replace(emission, parts=tuple(_with_room(parts))))
    return found + humps


def _bursts(
    window: Window, span: Span, band: Span, floor: Floats, recut: bool = True
) -> list[Emission]:
    """The band's bursts within `span`; a short one shows its own bands more clearly."""
    low, high = window.edges(*band)
    noise = float(floor[slice(*band)].mean())
    samples, step = window.baseband(low, high)
    first = round(span[0] / step)
    samples = samples[first : max(round(span[1] / step), first + 1)]
    found = []
    for begin, end in find_bursts(samples, noise):
        start = span[0] if begin == 0 else round((first + begin - 0.5) * step)
        stop = span[1] if end == len(samples) else round((first + end - 0.5) * step)
        if end - begin < FEWEST_DIMENSIONS:
            continue
        narrower = []
        if recut and 8 * window.hop < stop - start < 0.7 * (span[1] - span[0]):
            narrower = find_bands(window, (start, stop), band, floor[slice(*band)], FLAT_MARGIN)
        if len(narrower) > 1:
            found += [e for b in narrower for e in _bursts(window, (start, stop), b, floor, False)]
            continue
        excess = (mean_power(samples[begin:end]) - noise) * (high - low) * (1 + window.is_real)
        edges = window.edges(*narrower[0]) if narrower else (low, high)
        found.append(Emission(start, stop, *edges, noise, max(excess, TINY)))
    return found


def _humps(window: Window, band: Span, floor: Floats) -> list[Emission]:
    """Narrower signals that stand on this band, if it is a raised floor or a skirt."""
    if band[1] - band[0] < 16:
        return []
    mean = window.powers[:, slice(*band)].mean(axis=0)
    raised = floor.copy()
    raised[slice(*band)] = np.maximum(moving_median(mean, len(mean) // 4), floor[slice(*band)])
    whole = (0, len(window))
    bands = find_bands(window, whole, band, raised[slice(*band)], HUMP_MARGIN, steady=True)
    return [e for hump in bands for e in _bursts(window, whole, hump, raised)]


def _bursts_on_top(window: Window, emission: Emission, band: Span) -> list[Emission]:
    """Bursts in a band that is never silent, such as the noise through a receiver's filter."""
    samples, step = window.baseband(*window.edges(*band))
    first = round(emission.start / step)
    samples = samples[first : round(emission.stop / step)]
    if len(samples) < 16 * FEWEST_DIMENSIONS:
        return []
    quiet = quiet_level(samples)
    if quiet < 1.5 * emission.noise or pool(power(samples), 64).max() < BURST_RATIO * quiet:
        return []
    frames = window.frames(emission.start, emission.stop)
    levels = frames[:, slice(*band)].mean(axis=1)
    shape = frames[levels <= np.quantile(levels, 0.15)].mean(axis=0)
    shape = moving_median(shape, max((band[1] - band[0]) // 32, 1)) + TINY
    floor = shape * quiet / shape[slice(*band)].mean()
    bursts = _bursts(window, (emission.start, emission.stop), band, floor)
    least = (BURST_RATIO - 1) * quiet * emission.width
    return [burst for burst in bursts if burst.power > least]


def _is_twin(one: Emission, other: Emission) -> bool:
    is_same_time = one.shared_time(other) > 0.9 * max(one.length, other.length)
    return is_same_time and one.shared_band(other) > 0.6 * max(one.width, other.width)


def _with_room(emissions: list[Emission]) -> list[Emission]:
    def room(emission: Emission) -> float:
        beside = (
            2 * distance(other.centre, emission.centre) - other.width
            for other in emissions
            if other.shared_band(emission) <= 1e-9
            and other.shared_time(emission) > emission.length / 8
        )
        return max(min(beside, default=1.0), emission.width)

    return [replace(emission, room=room(emission)) for emission in emissions]


def detect_quieting(audio: Floats) -> list[Emission]:
    """In an FM receiver's audio, a signal is where the hiss falls, or where the squelch opens."""
    hiss = pool(np.diff(audio, 4) ** 2, HISS_SAMPLES)
    parts = []
    if len(hiss) > 8:
        hiss = np.log(hiss + 1e-6 * hiss.max() + TINY)
        quiet, loud = two_levels(hiss)
        odds = np.clip(((quiet + loud) / 2 - hiss) / QUIETING_NEPERS * 2, -2, 2)
        edges = (
            np.unique(np.r_[0, on_runs(odds, QUIETING_NATS)[0].ravel(), len(hiss)]) * HISS_SAMPLES
        )
        edges[-1] = len(audio)
        for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            parts.append(Emission(start, stop, 0.0, 0.5, 0.0, float(audio[start:stop].var())))
    whole = replace(whole_band(audio), power=float(audio.var()))
    return [replace(whole, parts=tuple(parts) if len(parts) > 1 else ())]
