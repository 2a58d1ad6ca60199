"""Finds the emissions in a window: cut along frequency, then time, then frequency again."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import attrgetter

import numpy as np

from ..._kernels import STEADY_RATIO, find_bursts, quiet_level
from ...arrays import Floats, Samples
from ...dsp.resampling import mix
from ...dsp.spectra import TINY, clamp, mean_power, moving_median, pool, power
from ...dsp.statistics import mean, quantile
from ...modems.protocol import LEAST_TIME_BANDWIDTH
from .bands import Span, find_bands
from .emission import Emission, distance
from .timeline import Timeline
from .window import Window

# How far a signal must rise above a flat floor, and above a floor that follows the spectrum.
FLAT_MARGIN, HUMP_MARGIN = 1.06, 1.7
# A band is steadily occupied, with bursts on top, when those are this many times stronger.
BURST_RATIO = 1.5
# A burst of more frames than this shows bands of its own.
RECUT_FRAMES = 8
# A part with this much of an emission's energy leaves nothing else in it.
TWIN_SHARE = 0.96
# Bursts that share this much of their time come from one transmitter.
SAME_TIME = 0.85
# What switches with a burst, and has less than this part of its energy, may be its by-product;
# it surely is if it lasts no more than a few frames.
BY_PRODUCT, CLICK_FRAMES = 0.03, 6
# What is left when a band falls to this part of its power needs a name to count as a signal.
FALLEN = 0.25
# Below this part of its mean power, a band is idle.
IDLE = 0.05

# What has less than this part of the strongest emission's power is the receiver's own doing.
FAINTEST = 1e-6
# Audio amplifiers and codecs distort more than that.
FAINTEST_IN_AUDIO = 3e-5
# So many bursts within one band may be one signal that pauses, as a base station does.
CROWD = 8

# Fewer independent samples than this show no more when they are looked at alone.
ZOOMED_SAMPLES = 512
# What is found there stands above this share of the band, and takes at most that one.
ZOOMED_FLOOR, ZOOMED_WIDTH = 0.3, 0.5


def detect(window: Window) -> list[Emission]:
    """Each emission, with the bursts and narrower signals that it may be only the floor of."""
    whole, columns = (0, len(window)), (0, window.powers.shape[1])
    floor = np.full(columns[1], window.floor, np.float32)
    bands = find_bands(window, whole, columns, floor, FLAT_MARGIN)
    emissions = _merged(window, [e for band in bands for e in _bursts(window, whole, band, floor)])
    humps = [hump for band in bands for hump in _humps(window, band, floor)]
    timeline, loose, found = Timeline(humps), dict(enumerate(humps)), []
    for emission in emissions:
        near = [place for place in timeline.places(emission) if place in loose]
        inside = [loose.pop(place) for place in near if _is_on(loose[place], emission)]
        bursts = _bursts_on_top(window, emission)
        others = [hump for hump in inside if not any(_is_within(hump, burst) for burst in bursts)]
        parts = [part for part in bursts + others if not _is_twin(part, emission, not others[1:])]
        found.append(emission.with_parts(tuple(parts)))
    timeline = Timeline(emissions)
    found += [hump for hump in loose.values() if not _is_leak(window, hump, timeline)]
    leaves = [leaf for emission in found for leaf in emission.parts or (emission,)]
    strongest = max((leaf.power for leaf in leaves), default=0)
    faintest = strongest * (FAINTEST_IN_AUDIO if window.is_real else FAINTEST)
    return _crowded(_cleaned(window, found, Timeline(leaves), faintest))


def whole_band(samples: Samples) -> Emission:
    """Everything, for a signal that leaves no noise beside it to be detected against."""
    low = -0.5 if np.iscomplexobj(samples) else 0.0
    return Emission(0, len(samples), low, 0.5, 0.0, mean_power(samples))


def remainder(window: Window, rest: Emission) -> Emission:
    """What follows a signal within its emission. If far fainter, it may be only a raised floor."""
    if not rest.noise:
        return rest
    left = window.excess(mean_power(window.samples_of(rest)[0]), rest.noise) * rest.width
    return replace(rest, power=left, is_on_skirt=rest.is_on_skirt or left < FALLEN * rest.power)


def bursts_of(window: Window, emission: Emission, band: Emission) -> list[Emission]:
    """The emission, cut to the times at which this narrower band of it is on."""
    samples, step = window.samples_of(band)
    found = []
    for first, stop, _ in find_bursts(samples, max(emission.noise, IDLE * mean_power(samples))):
        start, end = (band.start + round(edge * step) for edge in (first, stop))
        burst = replace(emission, parts=()).during(start, end if stop < len(samples) else band.stop)
        found.append(replace(burst, power=remainder(window, burst).power))
    return found


def busiest(window: Window, emission: Emission, length: int) -> Emission:
    """The emission from the `length` samples on in which most lies beside its strongest line."""
    samples, step = window.samples_of(emission)
    # Differences leave little of a line at rest.
    line = float(np.angle(np.vdot(samples[:-1], samples[1:]))) / math.tau
    levels = pool(power(np.diff(mix(samples, -line))), max(round(length / step / 2), 1))
    return emission.during(emission.start + int(levels.argmax()) * length // 2, emission.stop)


def zoomed(window: Window, emission: Emission) -> list[Emission]:
    """What stands on an emission, seen against its own floor and at its own resolution."""
    samples, step = window.samples_of(emission)
    if len(samples) < ZOOMED_SAMPLES:
        return []

    # A band that was cut out starts at zero frequency; the whole band is as it was recorded.
    centre, gain = (emission.centre, 1 + window.is_real) if step > 1 else (0.0, 1)
    samples = mix(samples, -0.5) if step > 1 else samples

    def placed(inner: Emission) -> Emission:
        turns = round(inner.centre)
        low, high = (centre + clamp(e - turns, -0.5, 0.5) / step for e in inner.band)
        return Emission(
            emission.start + round(inner.start * step),
            emission.start + round(inner.stop * step)
            if inner.stop < len(samples)
            else emission.stop,
            low,
            high,
            inner.noise,
            inner.power * gain / step,
            tuple(map(placed, inner.parts)),
            min(inner.room / step, emission.room),
            inner.is_on_skirt,
            inner.is_crowd,
        )

    def narrow(found: Sequence[Emission]) -> Iterator[Emission]:
        for inner in found:
            yield from [inner] if inner.width < ZOOMED_WIDTH else narrow(inner.parts)

    return list(map(placed, narrow(detect(Window(samples, floor_share=ZOOMED_FLOOR)))))


def _bursts(
    window: Window, span: Span, band: Span, floor: Floats, recut: bool = True
) -> list[Emission]:
    """The band's bursts within `span`; a short one shows its own bands more clearly."""
    low, high = window.edges(*band)
    noise = mean(floor[slice(*band)])
    samples, step, origin = window.baseband_around(low, high, *span)
    first = round((span[0] - origin) / step)
    samples = samples[first : max(round((span[1] - origin) / step), first + 1)]
    found = []
    for begin, end, level in find_bursts(samples, noise):
        start = span[0] if begin == 0 else origin + round((first + begin - 0.5) * step)
        stop = span[1] if end == len(samples) else origin + round((first + end - 0.5) * step)
        if end - begin < LEAST_TIME_BANDWIDTH:
            continue
        narrower = []
        if recut and RECUT_FRAMES * window.hop < stop - start < 0.7 * (span[1] - span[0]):
            narrower = find_bands(window, (start, stop), band, floor[slice(*band)], FLAT_MARGIN)
        if len(narrower) > 1:
            pieces = [e for b in narrower for e in _bursts(window, (start, stop), b, floor, False)]
            found += _merged(window, pieces)
            continue
        excess = window.excess(level, noise) * (high - low)
        edges = window.edges(*narrower[0]) if narrower else (low, high)
        found.append(Emission(start, stop, *edges, noise, excess))
    return found


def _humps(window: Window, band: Span, floor: Floats) -> list[Emission]:
    """Narrower signals that stand on this band, if it is a raised floor or a skirt."""
    if band[1] - band[0] < 16:
        return []
    whole = (0, len(window))
    median = moving_median(window.spectrum(band), (band[1] - band[0]) // 4)
    raised = floor.copy()
    raised[slice(*band)] = np.maximum(median, floor[slice(*band)])
    bands = find_bands(window, whole, band, raised[slice(*band)], HUMP_MARGIN, steady=True)
    return [e for hump in bands for e in _bursts(window, whole, hump, raised, recut=False)]


def _bursts_on_top(window: Window, emission: Emission) -> list[Emission]:
    """Bursts in a band that is never silent, such as the noise through a receiver's filter."""
    band = window.columns(emission.low, emission.high)
    samples = window.samples_of(emission)[0]
    if len(samples) < 32 * LEAST_TIME_BANDWIDTH:
        return []
    envelope = power(samples)
    quiet = quiet_level(envelope)
    if quiet < STEADY_RATIO * emission.noise or pool(envelope, 192).max() < BURST_RATIO * quiet:
        return []
    floor = _quiet_shape(window, emission, band) * np.float32(quiet)
    bursts = _bursts(window, (emission.start, emission.stop), band, floor)
    least = (BURST_RATIO - 1) * (1 + window.is_real)
    return [burst for burst in bursts if burst.power > least * burst.noise * burst.width]


def _quiet_shape(window: Window, emission: Emission, band: Span) -> Floats:
    """The spectrum of its quietest frames, with a mean of 1 in the band."""
    frames = window.frames(emission.start, emission.stop)
    if len(frames) < RECUT_FRAMES:
        return np.ones(frames.shape[1], np.float32)
    levels = np.einsum("tf->t", frames[:, slice(*band)])
    quietest = frames[levels <= quantile(levels, 0.15)]
    reach = max((band[1] - band[0]) // 32, 1)
    shape = moving_median(pool(quietest, len(quietest))[0], reach) + TINY
    return shape / shape[slice(*band)].mean()


def _merged(window: Window, emissions: list[Emission]) -> list[Emission]:
    """Joins to a burst the weak ones beside it that come and go with it."""
    merged: dict[int, Emission] = {}
    by_energy = sorted(emissions, key=lambda emission: -emission.energy)
    timeline = Timeline(by_energy)
    for rank, emission in enumerate(by_energy):
        for place in (place for place in timeline.places(emission) if place in merged):
            stronger = merged[place]
            longer = max(stronger.length, emission.length)
            if SAME_TIME * len(window) > longer < stronger.shared_time(emission) / SAME_TIME:
                gap = -stronger.shared_band(emission)
                if gap < 2 / window.size and emission.energy < BY_PRODUCT * stronger.energy:
                    hull = stronger.joined(emission)
                    merged[place] = replace(hull, start=stronger.start, stop=stronger.stop)
                    break
        else:
            merged[rank] = emission
    return list(merged.values())


def _cleaned(
    window: Window, emissions: Sequence[Emission], others: Timeline, faintest: float
) -> list[Emission]:
    """Without key clicks and faint spurs, and with the room that each has."""
    kept = []
    for emission in (emission for emission in emissions if emission.power > faintest):
        is_suspect = _is_by_product(emission, others, len(window), window.size)
        if not is_suspect or emission.length > CLICK_FRAMES * window.hop:
            parts = emission.parts and tuple(_cleaned(window, emission.parts, others, faintest))
            is_same = not (parts or emission.parts or is_suspect)
            kept.append(
                emission if is_same else replace(emission, is_on_skirt=is_suspect, parts=parts)
            )
    timeline = Timeline(kept)
    return [each.in_band(each.low, each.high, _room(each, timeline.during(each))) for each in kept]


def _crowded(emissions: list[Emission]) -> list[Emission]:
    """With the strongest burst and the others in its band as one emission, if they are many."""
    if len(emissions) < CROWD:
        return emissions
    strongest = max(emissions, key=attrgetter("energy"))
    members, others = list[Emission](), list[Emission]()
    for emission in emissions:
        (members if emission.shared_band(strongest) > emission.width / 2 else others).append(
            emission
        )
    if len(members) < CROWD:
        return members + _crowded(others)
    parts = tuple(member.with_parts(()) for member in members)
    hull = reduce(Emission.joined, members)
    return [replace(hull, parts=parts, room=strongest.room, is_crowd=True), *_crowded(others)]


def _is_by_product(emission: Emission, others: Timeline, length: int, frame: int) -> bool:
    slack = frame + 4 / emission.width
    return any(
        0 < edge < length and min(abs(emission.start - edge), abs(emission.stop - edge)) < slack
        for other in others.during(emission, slack)
        if emission.energy <= BY_PRODUCT * other.energy
        for edge in (other.start, other.stop)
    )


def _room(emission: Emission, others: list[Emission]) -> float:
    room, centre, least_time = 1.0, emission.centre, emission.length / 8
    for other in others:
        free = 2 * distance(other.centre, centre) - other.width
        if emission.width - 2e-9 <= free < room and other.shared_time(emission) > least_time:
            room = free
    return max(room, emission.width)


def _is_on(hump: Emission, emission: Emission) -> bool:
    return emission.shared_time(hump) > 0.7 * hump.length and emission.overlaps(hump)


def _is_within(hump: Emission, burst: Emission) -> bool:
    is_same_time = hump.shared_time(burst) > SAME_TIME * max(hump.length, burst.length)
    return is_same_time and hump.overlaps(burst)


def _is_leak(window: Window, hump: Emission, emissions: Timeline) -> bool:
    """Whether the hump is mostly the bursts that cross it, spread over the mean spectrum."""
    hop = window.hop
    # Row n is centred on sample (n + 1) * hop.
    first, stop = (max(-(-edge // hop) - 1, 0) for edge in (hump.start, hump.stop))
    cells = window.powers[first:stop, slice(*window.columns(hump.low, hump.high))]
    levels, is_alone = np.einsum("tf->t", cells), np.ones(len(cells), bool)
    for burst in filter(hump.overlaps, emissions.during(hump)):
        since, until = -(-burst.start // hop) - 2 - first, burst.stop // hop + 1 - first
        is_alone[max(since, 0) : max(until, 0)] = False
    return mean(levels[is_alone]) <= max(mean(levels) / 3, hump.noise * cells.shape[1])


def _is_twin(part: Emission, whole: Emission, is_alone: bool) -> bool:
    if part.shared_time(whole) < 0.9 * max(part.length, whole.length):
        return False
    return part.has_band_of(whole) or (is_alone and part.energy > TWIN_SHARE * whole.energy)
