"""Improves a model of a keyed signal by climbing the trellis's likelihood."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ...arrays import Integers, Samples
from ...dsp.resampling import mix
from ...dsp.spectra import mean_power, vertex
from ...hcmi.usage import UNEVEN_NATS, dwells, entropy, first_occurrences, needs_all
from ..segment import Segment
from .model import NONCOHERENT, STRONG_SNR, ToneModel
from .tones import COUNTABLE_SPACING

MSK_SPACING = 0.5
USUAL_INVERSE_BT, LARGEST_INVERSE_BT = 2.2, 4.5
DIFFUSIONS = (0.3, 0.05, 5e-3, 3e-4)
LOOPS = ((0.0, 0.0), (2e-3, 3e-3), (0.01, 0.02))
LOOP_PENALTY_NATS, MISSING_SYMBOL_NATS = 5.0, 8.0
# Each round of the climb takes steps of this relative size.
SCALES = (1, 0.35, 0.12)
# Nats a symbol that a climb gains at most.
CLIMB_BOUND, BOUND_PER_SNR = 2.0, 0.25
# A round leaves this part of that gain_bound, times its own scale.
BOUND_LEFT = 0.35
# A round is the last if it gains less than this, or explains less than this part of the energy
# that a strong signal has to spare.
SETTLED_NATS, SETTLED_SHARE = 3.0, 2e-3
# A model that scores within this many nats a symbol of its opening holds throughout.
AS_EXPECTED = 0.02
# The climb looks at as many symbols as hold this much Es/N0 in all, within these bounds.
ENOUGH_ENERGY, FEWEST_CLIMBED, MOST_CLIMBED = 12_000, 300, 3000
# Guesses, and a climb's first round, need only this part of those symbols.
ROUGH_PART = 1 / 3
# Wrong timing and wrong tones are tried on so many changes of tone. At each, a keyed signal loses
# well over these parts of its Es/N0, if its tones are orthogonal.
CONTROL_CHANGES, LATE_LOSS, OFF_LOSS = 150, 0.12, 0.35

Move = Callable[[ToneModel, float], ToneModel]


class Trial:
    """A model, and its log-likelihood on `samples`, which open a segment."""

    def __init__(
        self, segment: Segment, model: ToneModel, samples: Samples, power: float | None = None
    ) -> None:
        self.segment, self.model, self.samples = segment, model, samples
        self._power = mean_power(samples) if power is None else power
        noise = model.noise
        evidence = model.trellis().evidence(
            mix(samples, -model.centre), model.amplitude**2 / noise, MISSING_SYMBOL_NATS
        )
        white = -len(samples) * (segment.fill * math.log(math.pi * noise) + self._power / noise)
        self.likelihood = white + evidence - (LOOP_PENALTY_NATS if model.clock_bandwidth else 0)

    @property
    def projected(self) -> float:
        """About its log-likelihood on the whole segment."""
        return self.likelihood * len(self.segment) / len(self.samples)

    @property
    def gain_bound(self) -> float:
        """The nats that climbing may gain; little where the tones hardly rise above the noise."""
        return (
            min(CLIMB_BOUND, BOUND_PER_SNR * self.model.snr) * len(self.segment) / self.model.period
        )

    def with_(self, **changes: float) -> "Trial":
        return self._of(self.model._replace(**changes))  # type: ignore[arg-type]

    @cached_property
    def tones(self) -> Integers:
        """The tones decided."""
        return self.model.trellis().decide(mix(self.samples, -self.model.centre))

    @property
    def has_false_tones(self) -> bool:
        """Whether its tones only follow slower or fewer ones, and the glides between those."""
        if (order := self.model.tones) == 2:
            return False
        tones = self.tones
        return dwells(tones) or not needs_all(tones, order, first_occurrences(tones, order))

    @property
    def hides_pairs(self) -> bool:
        """Whether two close tones, which noise blurs, do worse than four of the same power."""
        model = self.model
        if model.tones > 2 or model.spacing > COUNTABLE_SPACING or model.snr > STRONG_SNR:
            return False
        two = Trial(self.segment, model, opening(self.segment, model.period, model.snr))
        diffusion = min(model.diffusion, DIFFUSIONS[1])
        four = two.with_(tones=4, spacing=model.spacing / math.sqrt(5), diffusion=diffusion)
        return four.likelihood > two.likelihood

    def is_tracing(self, share: float = 1.0) -> bool:
        """Whether it does as well half a symbol late or half a spacing off, as on a continuum.

        A keyed signal must show this `share` of the usual losses.
        """
        changes = np.flatnonzero(np.diff(self.tones))[:CONTROL_CHANGES]
        if not len(changes):
            return True
        model = self.model.tempered()._replace(clock_bandwidth=0.0, frequency_rate=0.0)
        samples = self.samples[: int((changes[-1] + 2) * model.period)]
        held, shift = Trial(self.segment, model, samples), model.spacing / model.period / 2
        late = held.with_(edge=model.edge + model.period / 2)
        off = best(held.with_(centre=model.centre + side * shift) for side in (-1, 1))
        energy, distance = share * len(changes) * model.snr, min(model.spacing, 1)
        return (
            held.likelihood - late.likelihood < LATE_LOSS * energy * distance
            or held.likelihood - off.likelihood < OFF_LOSS * energy * distance**2
        )

    def retimed(self) -> "Trial | None":
        """A quarter symbol away, if that is keyed: so far off, a guess does as well half late."""
        model = self.model
        moved = best(self._of(_delayed(model, side * model.period / 4)) for side in (-1, 1))
        gain = (moved.likelihood - self.likelihood) * model.period / len(self.samples)
        return moved if gain > AS_EXPECTED and not moved.is_tracing() else None

    def reduced(self) -> "Trial":
        """With half the tones, as long as the others are hardly used."""
        model = self.model
        if model.tones == 2 or not len(tones := self.tones):
            return self
        if entropy(tones) > math.log(model.tones / 2) + UNEVEN_NATS:
            return self
        used = np.argsort(-np.bincount(tones, minlength=model.tones))[: model.tones // 2]
        middle = (used.min() + used.max() - model.tones + 1) / 2
        return self.with_(
            tones=len(used),
            spacing=model.spacing * np.ptp(used) / (len(used) - 1),
            centre=model.centre + middle * model.spacing / model.period,
        ).reduced()

    def levelled(self) -> "Trial":
        """One step of expectation-maximisation on the amplitude and the noise."""
        model, nudge = self.model, 0.02
        stronger = self.with_(amplitude=model.amplitude * (1 + nudge))
        energy = len(self.samples) * model.amplitude**2 / model.noise
        slope = (stronger.likelihood - self.likelihood + energy * ((1 + nudge) ** 2 - 1)) / nudge
        amplitude = max(slope / (2 * energy) * model.amplitude, 0.05)
        noise = (self._power - amplitude**2) / self.segment.fill
        return best(
            [self, self.with_(amplitude=amplitude, noise=max(noise, self.segment.noise_floor))]
        )

    def climbed(self, is_rate_known: bool, rival: float) -> "Trial | None":
        """The best model near this one, on the whole segment; None if `rival` is out of reach."""
        if self.projected + self.gain_bound < rival:
            return None
        model = self.model
        enough = opening(self.segment, model.period, model.snr)
        # The clock's line saw more than a part of the opening does, and so knows the rate better.
        holds_rate = is_rate_known or len(self.samples) < len(enough)
        # A model that carries no phase between symbols is forgiving, and so shows the way.
        loose = self.with_(diffusion=NONCOHERENT)
        if loose.likelihood > self.likelihood - 0.1 * len(self.samples) / model.period:
            loose = loose._aligned(SCALES[0], holds_rate).levelled()
        trial = best([self, loose]).with_(diffusion=DIFFUSIONS[0])
        for scale in SCALES:
            before = trial.likelihood
            trial = trial._aligned(scale, holds_rate)._shaped(scale)._steadied(scale).levelled()
            bound = max(trial.projected, loose.projected) + scale * BOUND_LEFT * trial.gain_bound
            if bound < rival:
                return None
            spare = trial._spare_snr * len(trial.samples) / model.period
            if (
                scale < SCALES[0]
                and trial.likelihood < before + SETTLED_NATS + SETTLED_SHARE * spare
            ):
                break
            if len(trial.samples) < len(enough):
                trial, loose = (Trial(self.segment, each.model, enough) for each in (trial, loose))
                holds_rate = is_rate_known
        if loose.likelihood > trial.likelihood:
            trial = loose._aligned(SCALES[1], is_rate_known)._looped().levelled()
        return trial._extended(None if is_rate_known else model.period)

    def realigned(self, expected_snr: float, is_rate_known: bool) -> "Trial":
        """From an earlier burst's model, on the whole segment. Mostly, only the timing moves."""
        trial = self._along(_delayed, 0.12 * self.model.period / self._sharpness).levelled()
        if trial.model.snr < expected_snr:
            trial = trial._aligned(SCALES[1], is_rate_known).levelled()
        return trial._extended(None)

    @property
    def _sharpness(self) -> float:
        return math.sqrt(max((self.model.tones - 1) * self.model.spacing, 1))

    def _extended(self, line_period: float | None) -> "Trial":
        """On the whole segment, which the clock's line saw too, so its period may be the truer."""
        if len(self.samples) == len(self.segment):
            return self
        models, symbols = [self.model], len(self.segment) / self.model.period
        if line_period:
            ratio, middle = line_period / self.model.period, len(self.samples) / 2
            models.insert(0, _scaled(self.model, ratio, middle))
        least = self.projected - (AS_EXPECTED + SETTLED_SHARE * self._spare_snr) * symbols
        wholes: list[Trial] = []
        for model in models:
            wholes.append(Trial(self.segment, model, self.segment.samples))
            if wholes[-1].likelihood > least:
                return wholes[-1]
        return best(wholes)._looped().levelled()

    @property
    def _spare_snr(self) -> float:
        return max(self.model.snr - STRONG_SNR, 0)

    def _of(self, model: ToneModel) -> "Trial":
        return Trial(self.segment, model, self.samples, self._power)

    def _along(self, move: Move, step: float) -> "Trial":
        """Climbs along one parameter, by parabolas through three trials."""
        here = self
        for _ in range(4):
            before, after = (self._of(move(here.model, shift)) for shift in (-step, step))
            shift = vertex(before.likelihood, here.likelihood, after.likelihood)
            if abs(shift) < 0.1:
                break
            if abs(shift) < 1:
                return best([here, before, after, self._of(move(here.model, shift * step))])
            here = best([here, before, after])
        return here

    def _aligned(self, scale: float, is_rate_known: bool) -> "Trial":
        model, length = self.model, len(self.samples)
        step = 0.12 * scale * model.period / self._sharpness
        trial = self._along(_delayed, step)
        if not is_rate_known and not model.clock_bandwidth:
            trial = trial._along(lambda m, s: _scaled(m, 1 + s / length, length / 2), 2 * step)
        trial = trial._along(lambda m, s: m._replace(centre=m.centre + s / m.period), 0.04 * scale)
        return trial._along(_spread, 0.08 * scale / (model.tones - 1))

    def _shaped(self, scale: float) -> "Trial":
        """Shaping passes for a narrower spacing, so the two are tried together."""
        model = self.model
        spacings = {model.spacing * (1 + 0.06 * scale), model.spacing}
        if model.tones == 2 and abs(model.spacing - MSK_SPACING) < 0.2 * scale:
            spacings = {MSK_SPACING, model.spacing}
        trials = [
            self.with_(spacing=spacing, inverse_bt=inverse_bt)
            for spacing in spacings
            for inverse_bt in (0.0, USUAL_INVERSE_BT / max(model.spacing, 1) ** 0.5)
            if (inverse_bt > 0) != (model.inverse_bt > 0) or spacing == MSK_SPACING
        ]
        trial = best([self, *trials])
        return trial._along(_smoothed, 0.15 + 0.5 * scale) if trial.model.inverse_bt else trial

    def _steadied(self, scale: float) -> "Trial":
        """After the first round, only the neighbouring diffusions are tried."""
        place, reach = DIFFUSIONS.index(self.model.diffusion), 3 if scale == SCALES[0] else 1
        others = (d for at, d in enumerate(DIFFUSIONS) if 0 < abs(at - place) <= reach)
        return best([self, *(self.with_(diffusion=diffusion) for diffusion in others)])._looped()

    def _looped(self) -> "Trial":
        loops = [loop for loop in LOOPS if loop[0] != self.model.clock_bandwidth]
        return best([self, *(self.with_(clock_bandwidth=c, frequency_rate=f) for c, f in loops)])


def opening(segment: Segment, period: float, snr: float, part: float = 1.0) -> Samples:
    """As much of the segment as a climb needs at this Es/N0, or a part of it."""
    symbols = max(part * min(ENOUGH_ENERGY / snr, MOST_CLIMBED), FEWEST_CLIMBED)
    return segment.samples[: int(period * symbols)]


def best(trials: Iterable[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.likelihood)


def _scaled(model: ToneModel, ratio: float, pivot: float) -> ToneModel:
    """Stretches the clock about a position that stays in step."""
    return model._replace(period=model.period * ratio, edge=(model.edge - pivot) * ratio + pivot)


def _delayed(model: ToneModel, samples: float) -> ToneModel:
    return model._replace(edge=model.edge + samples)


def _spread(model: ToneModel, change: float) -> ToneModel:
    return model._replace(spacing=max(model.spacing + change, 0.1))


def _smoothed(model: ToneModel, change: float) -> ToneModel:
    return model._replace(inverse_bt=min(abs(model.inverse_bt + change), LARGEST_INVERSE_BT))
