"""Decides what an emission is: one signal, or a floor with signals on it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..arrays import Samples
from ..dsp.spectra import TINY, clamp
from ..modems.options import Options
from ..modems.sideband import SPEECH_BANDWIDTH_HZ
from ..schemes import CARRIER, CATALOGUE, UNKNOWN
from .emission import Emission
from .identification import WORST_FIDELITY, Verdict, identify, unnamed
from .products import is_product
from .tuning import narrowed, tune

# The strongest few parts decide whether the whole is better taken apart.
PARTS_TRIED, MOST_PARTS_TRIED = 3, 12
# A wider emission without a name is the receiver's own noise.
WIDEST_UNKNOWN = 0.7
# What has no name and this little of a simultaneous signal's energy is that signal's splatter.
SPLATTER = 0.02
# The DC spike turns less than this over its length, or wanders within this band.
DC_CYCLES, DC_WIDTH = 2.0, 0.01
SURE = 0.9
# So many stronger bursts in a band, mostly without a name, speak for the short ones after them.
CROWD, CROWDED_DIMENSIONS = 8, 4096
# A burst is an acquaintance's if that scheme earns this part of the evidence that it did before.
RECOGNITION = 0.8
# Without symbols as a whole, a long emission may open with some; this much of it is tried.
OPENING, FEWEST_OPENING_DIMENSIONS = 1 / 4, 400
# Evidence, in nats for each independent sample, that no chance fit reaches.
SOLID_NATS, STANDS_OUT = 0.1, 10.0
SWITCHING_DISCOUNT, PREFERENCE_FOR_WHOLE = 0.3, 1.1
# A named burst this many times above what it stands on makes that a floor, whatever it is.
TOWERING = 30.0
# Speech pauses for up to this long.
PAUSE_SECONDS = 1.5
FEWEST_JOINED_DIMENSIONS, MOST_FRAGMENTS = 200, 64
# How often a burst on an emitter's frequency, at its power, is from some other transmitter.
STRANGER_CHANCE = 0.05


@dataclass(frozen=True, eq=False)
class Signal:
    emission: Emission  # as detected
    core: Emission  # the band that its power takes
    verdict: Verdict

    @property
    def evidence(self) -> float:
        return self.verdict.evidence * self.emission.length if self.verdict.is_modulated else 0.0

    @property
    def is_solid(self) -> bool:
        """It has symbols, and they explain much of it."""
        return self.verdict.has_symbols and self.verdict.evidence > SOLID_NATS * self.core.width

    @property
    def stands_out(self) -> bool:
        """It is more than a sidelobe could pass for."""
        is_strong = self.core.power > STANDS_OUT * self.core.noise * self.core.width
        return self.is_solid or (is_strong and self.verdict.name != UNKNOWN)

    def resembles(self, other: "Signal") -> bool:
        rates = self.verdict.fit.symbol_rate, other.verdict.fit.symbol_rate
        return self.verdict.name == other.verdict.name and _is_same_rate(*rates)


class Explainer:
    """Names the emissions of one window."""

    def __init__(
        self,
        samples: Samples,
        options: Options,
        sample_rate: float,
        acquaintances: deque[Signal] | None = None,
    ) -> None:
        self._samples, self.options, self._sample_rate = samples, options, sample_rate
        # Signals named lately. A transmitter usually comes back as it was.
        self._acquaintances = deque(maxlen=0) if acquaintances is None else acquaintances

    def signal(self, emission: Emission, options: Options | None = None) -> Signal:
        wide, tight = narrowed(self._samples, emission, options or self.options, self._sample_rate)
        if options is None and (known := self._recognised(emission, wide)):
            return known
        options = options or self.options
        signal = self._identified(emission, wide, options)
        if signal.verdict.name == UNKNOWN and tight.width < wide.width / 2:
            # Spurs beside a signal spoil every model of it.
            retried = self._identified(emission, tight, options)
            signal = retried if retried.verdict.has_symbols else signal
        if signal.is_solid and signal.verdict.confidence > SURE:
            self._acquaintances.appendleft(signal)
        return signal

    def again(self, signal: Signal, start: int, stop: int) -> Signal:
        """A fresh look at the signal's band between these samples."""
        start = clamp(start, 0, len(self._samples) - 1)
        stop = clamp(stop, start + 1, len(self._samples))
        return self.signal(replace(signal.emission, start=start, stop=stop, parts=()), self.options)

    def opening(self, signal: Signal) -> Signal:
        """Several schemes in a row have no name together; the first alone may have one."""
        emission, segment = signal.emission, signal.verdict.fit.segment
        if signal.verdict.has_symbols:
            possible = (
                signal.core.power
                / (signal.core.noise + TINY)
                * self._sample_rate
                / (signal.verdict.fit.symbol_rate or 1)
            )
            is_explained = (signal.verdict.fit.snr or 0) > min(possible / 4, 1 / WORST_FIDELITY)
        else:
            is_explained = signal.verdict.name not in (UNKNOWN, "fm")
        if is_explained:
            return signal
        if OPENING * segment.dimensions < FEWEST_OPENING_DIMENSIONS:
            return signal
        stop = emission.start + round(OPENING * len(segment) * segment.step)
        opening = self.again(signal, emission.start, stop)
        is_better = opening.is_solid and opening.verdict.evidence > 2 * signal.verdict.evidence
        return replace(opening, emission=emission) if is_better else signal

    def _recognised(self, emission: Emission, core: Emission) -> Signal | None:
        """The emission as the last signal in its band, if that explains it as well as before."""
        known = next((s for s in self._acquaintances if _is_alike(s.core, core)), None)
        if known is None or known.verdict.fit.scheme is None or known.verdict.name == UNKNOWN:
            return None
        fit = known.verdict.fit
        names = [name for name, chance in known.verdict.probabilities.items() if chance > 1e-4]
        options = replace(self.options, candidates=[name for name in names if name in CATALOGUE])
        signal = self._identified(emission, core, options)
        is_as_good = signal.verdict.evidence > RECOGNITION * known.verdict.evidence
        is_as_clean = (signal.verdict.fit.snr or 0) > (fit.snr or 0) / 2
        return (
            signal
            if signal.resembles(known) and is_as_good and is_as_clean and signal.verdict.fit.is_even
            else None
        )

    def _identified(self, emission: Emission, core: Emission, options: Options) -> Signal:
        segment = tune(self._samples, core, options, self._sample_rate)
        return Signal(emission, core, identify(segment, options))

    def explain(
        self, emissions: list[Emission], known: Sequence[Emission] = ()
    ) -> tuple[list[Signal], list[Emission]]:
        """The signals, and the emissions that are only noise or products of the `known`."""
        sources = list(known)
        signals: list[Signal] = []
        floors: list[Emission] = []
        for emission in sorted(emissions, key=lambda emission: -emission.energy):
            if any(is_product(self._samples, emission, source) for source in sources):
                floors.append(emission)
                continue
            found = self._in_crowd(emission, signals) or self._whole_or_parts(emission)
            found = [signal for signal in found if signal.stands_out or not emission.is_on_skirt]
            if not any(signal.emission is emission for signal in found):
                floors.append(emission)
            for signal in found:
                if not any(is_product(self._samples, signal.core, source) for source in sources):
                    signals.append(signal)
                    sources += [signal.core] if signal.verdict.name != UNKNOWN else []
        signals = self._with_fragments_joined(signals)
        signals = [
            signal
            for signal in signals
            if not _is_by_product(signal, signals, self.options.carrier == 0)
        ]
        return [self._with_repeats(signal, signals) for signal in signals], floors

    def _in_crowd(self, emission: Emission, stronger: list[Signal]) -> list[Signal]:
        """One more of many short bursts that nothing explains is not searched again."""
        peers = [
            signal
            for signal in stronger
            if signal.emission.shared_band(emission)
            > max(signal.emission.width, emission.width) / 4
        ]
        named = sum(peer.verdict.is_modulated for peer in peers[:CROWD])
        if (
            len(peers) < CROWD
            or named > CROWD / 4
            or emission.length * emission.width > CROWDED_DIMENSIONS
        ):
            return []
        segment = tune(self._samples, emission, self.options, self._sample_rate)
        return [Signal(emission, emission, unnamed(segment))]

    def _whole_or_parts(self, emission: Emission) -> list[Signal]:
        parts = sorted(emission.parts, key=lambda part: -part.energy)
        tried = {id(p): self.signal(p) for p in parts[:PARTS_TRIED] if _is_burst(p, emission)}
        if any(
            s.is_solid and s.core.power > TOWERING * s.core.noise * s.core.width > 0
            for s in tried.values()
        ):
            return self._all_parts(tried, parts)
        whole = self.signal(emission)
        if whole.is_solid:
            # The middle of a named signal is no other signal.
            parts = [
                p
                for p in parts
                if _is_burst(p, emission) or p.shared_band(whole.core) < whole.core.width / 4
            ]
        is_doubtful = not whole.is_solid and (
            whole.verdict.has_symbols or not whole.verdict.is_modulated
        )
        for part in parts[: MOST_PARTS_TRIED if is_doubtful else PARTS_TRIED]:
            tried[id(part)] = tried.get(id(part)) or self.signal(part)
        needed = whole.evidence
        burst = next(
            (s for s in tried.values() if s.is_solid and _is_burst(s.emission, emission)), None
        )
        if burst and not burst.resembles(whole):
            # A model of the whole also earns what switching on and off explains, as no burst does.
            needed *= SWITCHING_DISCOUNT
        # The parts not tried are taken to be as well explained, for their energy, as the rest.
        share = sum(s.emission.energy for s in tried.values()) / (sum(p.energy for p in parts) or 1)
        if (
            sum(signal.evidence for signal in tried.values())
            > share * needed * PREFERENCE_FOR_WHOLE
        ):
            return self._all_parts(tried, parts)
        if whole.verdict.name == UNKNOWN and not whole.verdict.has_symbols:
            found = self._all_parts(tried, parts)
            if any(signal.verdict.is_modulated for signal in found):
                return found
            return (
                [s for s in found if s.verdict.name == CARRIER]
                if self._is_floor(whole)
                else [whole]
            )
        beside = [part for part in parts if part.shared_band(whole.core) < 0]
        return [whole, *(s for s in self._all_parts(tried, beside) if s.stands_out)]

    def _all_parts(self, tried: dict[int, Signal], parts: list[Emission]) -> list[Signal]:
        """Where two overlap, the one that is better explained."""
        signals = [tried.get(id(part)) or self.signal(part) for part in parts]
        kept: list[Signal] = []
        for signal in sorted(signals, key=lambda signal: -signal.evidence):
            is_hiss = self.options.discriminator and not signal.verdict.is_modulated
            is_taken = any(
                other.core.shared_band(signal.core) > min(other.core.width, signal.core.width) / 2
                and other.core.shared_time(signal.core)
                > min(other.core.length, signal.core.length) / 2
                for other in kept
            )
            kept += [] if is_hiss or is_taken else [signal]
        return kept

    def _with_fragments_joined(self, signals: list[Signal]) -> list[Signal]:
        """The words of ssb, the tones of weak FSK, or a test tone's lines have a name only together."""
        loose = [s for s in signals if not s.is_solid and s.verdict.name not in ("am", "fm")]
        loose = sorted(loose, key=lambda signal: -signal.emission.energy)[:MOST_FRAGMENTS]
        while loose:
            hull, group = loose[0].emission, [loose.pop(0)]
            while near := [s for s in loose if any(self._are_near(s, member) for member in group)]:
                group, loose = group + near, [signal for signal in loose if signal not in near]
                hull = reduce(Emission.joined, (signal.emission for signal in near), hull)
            if 1 < len(group) and hull.length * hull.width > FEWEST_JOINED_DIMENSIONS:
                covered = [
                    s
                    for s in signals
                    if hull.shared_band(s.core) > s.core.width / 2 and hull.shared_time(s.core) > 0
                ]
                if any(s.is_solid and s.core.power > hull.power for s in covered):
                    continue
                joined = self.signal(hull)
                are_lines = any(signal.verdict.name == CARRIER for signal in group)
                if are_lines and joined.verdict.name not in ("am", "fm"):
                    continue
                if joined.evidence > sum(signal.evidence for signal in covered) / 2:
                    signals = [
                        joined,
                        *(signal for signal in signals if signal not in covered + group),
                    ]
                    loose = [signal for signal in loose if signal in signals]
        return signals

    def _are_near(self, signal: Signal, other: Signal) -> bool:
        one, two = signal.emission, other.emission
        voice = SPEECH_BANDWIDTH_HZ[1] / self._sample_rate
        if max(one.width, two.width) < 2 * voice and one.shared_band(two) > -voice / 4:
            return one.shared_time(two) > -PAUSE_SECONDS * self._sample_rate
        is_coextensive = one.shared_time(two) > 0.8 * max(one.length, two.length)
        return is_coextensive and one.shared_band(two) > -3 * min(one.width, two.width)

    def _is_floor(self, signal: Signal) -> bool:
        band = 1.0 if np.iscomplexobj(self._samples) else 0.5
        is_everywhere = signal.core.width > WIDEST_UNKNOWN * band or self.options.discriminator
        return is_everywhere and signal.emission.length == len(self._samples)

    def _with_repeats(self, signal: Signal, signals: list[Signal]) -> Signal:
        """A burst too short to be sure of borrows the clock and the evidence of its repeats."""
        repeats = [other for other in signals if other is not signal and _is_repeat(signal, other)]
        clocked = [other for other in repeats if other.is_solid]
        if CROWD * len(clocked) <= len(repeats) or (
            signal.verdict.is_modulated and signal.verdict.confidence > SURE
        ):
            return signal
        rate = max(clocked, key=lambda other: other.evidence).verdict.fit.symbol_rate
        if not _is_same_rate(signal.verdict.fit.symbol_rate, rate):
            retried = self.signal(signal.emission, replace(self.options, symbol_rate=rate))
            signal = retried if retried.verdict.has_symbols else signal
        odds = dict(signal.verdict.probabilities)
        for other in (o for o in clocked if _is_same_rate(o.verdict.fit.symbol_rate, rate)):
            theirs = other.verdict.probabilities
            odds = {
                n: p * (theirs.get(n, 0) + STRANGER_CHANCE / len(odds)) for n, p in odds.items()
            }
            total = sum(odds.values())
            odds = {name: chance / total for name, chance in odds.items()}
        if max(odds, key=odds.__getitem__) not in signal.verdict.fits:
            return signal
        return replace(signal, verdict=replace(signal.verdict, probabilities=odds))


def _is_burst(part: Emission, whole: Emission) -> bool:
    return part.length < 0.9 * whole.length


def _is_same_rate(one: float | None, other: float | None) -> bool:
    return bool(one and other and abs(one / other - 1) < 0.02)


def _is_alike(one: Emission, other: Emission) -> bool:
    return one.has_band_of(other) and 0.5 < one.power / other.power < 2


def _is_repeat(signal: Signal, other: Signal) -> bool:
    return _is_alike(signal.core, other.core) and signal.core.shared_time(other.core) <= 0


def _is_by_product(signal: Signal, signals: list[Signal], wants_dc: bool) -> bool:
    """Splatter beside a strong signal, or what is left of the DC spike."""
    emission = signal.emission
    if signal.verdict.has_symbols:
        return False
    fit = signal.verdict.fit
    is_at_dc = abs(fit.carrier or 0) < DC_CYCLES * fit.segment.input_rate / emission.length
    is_at_dc = (
        is_at_dc if fit.name == CARRIER else signal.core.holds(0) and signal.core.width < DC_WIDTH
    )
    if is_at_dc and signal.verdict.name in (UNKNOWN, CARRIER) and not wants_dc:
        return True
    return signal.verdict.name == UNKNOWN and any(
        emission.energy < SPLATTER * other.emission.energy
        and emission.shared_time(other.emission) > 0
        and (
            emission.length < other.emission.length / 4 or emission.shared_band(other.emission) >= 0
        )
        for other in signals
    )
