"""Between bits and points: labels, differential coding and the sync word."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..arrays import Bits, Floats, Integers, Samples
from ..errors import UmidError
from ..schemes import Labels, Scheme, Waveform
from ..schemes.bits import group, parse_sync_word, ungroup

# A sync word is accepted with as many errors as keep a chance match at one place below this.
SYNC_FALSE_ALARM = 1e-7
# And with at most this share of them: turned and read a bit early, Gray labels agree in 3 of 4.
SYNC_ERRORS = 0.1


@dataclass(frozen=True)
class Coding:
    """What sender and receiver must agree on for the bits to come back as sent."""

    labels: Labels = "gray"
    differential: bool = False
    sync_word: str | None = None


class _Differential:
    """Carries a point in its turn from the point before, so that no rotation matters."""

    def __init__(self, scheme: Scheme) -> None:
        if abs(scheme.points).min() == 0:
            raise UmidError(f"{scheme.name} has a point at zero, so it cannot be differential")
        self._scheme = scheme
        self._sector = 2 * np.pi / scheme.symmetry
        self._by_rail = scheme.waveform is Waveform.OFFSET
        first_sector = scheme.points[self._sectors(scheme.points) == 0]
        self.reference = first_sector[abs(first_sector).argmax(), None]
        self._previous = self.reference

    @staticmethod
    def applies(scheme: Scheme) -> bool:
        return scheme.waveform in (Waveform.LINEAR, Waveform.OFFSET) and scheme.symmetry > 1

    def encode(self, points: Samples) -> Samples:
        chain = np.r_[self._previous, points]
        if self._by_rail:
            signs = np.cumprod(np.sign(chain.real)) + 1j * np.cumprod(np.sign(chain.imag))
            sent = signs[1:] * np.sqrt(0.5)
        else:
            turns = np.cumsum(self._sectors(chain[:-1])) % self._scheme.symmetry
            sent = points * np.exp(1j * self._sector * turns)
        self._previous = np.r_[self._previous, sent][-1:]
        return sent

    def decode(self, symbols: Samples) -> Samples:
        chain = np.r_[self._previous, self._scheme.points[nearest(symbols, self._scheme.points)]]
        before, self._previous = chain[:-1], chain[-1:]
        if self._by_rail:
            return symbols.real * np.sign(before.real) + 1j * symbols.imag * np.sign(before.imag)
        return symbols * np.exp(-1j * self._sector * self._sectors(before))

    def _sectors(self, points: Samples) -> Integers:
        # The offset keeps a point on a boundary, such as one at 0 degrees, clear of rounding.
        return (
            np.floor(np.angle(points) / self._sector + 0.0123).astype(int) % self._scheme.symmetry
        )


def nearest(symbols: Samples, points: Samples) -> Integers:
    """The index of the point nearest to each symbol."""
    return _kernels.nearest(symbols, points)


class Mapper:
    """Bits to points, after a differential reference and the sync word where asked for."""

    def __init__(self, scheme: Scheme, coding: Coding) -> None:
        self._scheme = scheme
        self._points = scheme.points[np.argsort(scheme.labels(coding.labels))]
        self._held = parse_sync_word(coding.sync_word)
        is_differential = coding.differential and _Differential.applies(scheme)
        self._differential = _Differential(scheme) if is_differential else None
        self._opening = np.empty(0, complex)
        if self._differential:
            self._opening = self._differential.reference
        elif scheme.waveform is Waveform.STEPPED:
            self._opening = np.ones(1, complex)
        self.lead_symbols = len(self._opening) + len(self._held) // scheme.bits_per_symbol

    def process(self, bits: Bits) -> Samples:
        bits = np.r_[self._held, bits]
        whole = len(bits) - len(bits) % self._scheme.bits_per_symbol
        self._held = bits[whole:]
        labels = group(bits[:whole], self._scheme.bits_per_symbol)
        if labels.max(initial=0) >= self._scheme.order:
            raise UmidError(
                f"{self._scheme.name} has {self._scheme.order} points, "
                f"so no group of bits may read {labels.max()}"
            )
        points = self._points[labels]
        if self._differential:
            points = self._differential.encode(points)
        points, self._opening = np.r_[self._opening, points], self._opening[:0]
        return points

    def flush(self) -> Samples:
        return self.process(np.zeros(-len(self._held) % self._scheme.bits_per_symbol, np.uint8))


class _Reading:
    """Soft bits under one of the rotations that a blind receiver cannot tell apart."""

    def __init__(self, scheme: Scheme, coding: Coding, turns: int) -> None:
        self._scheme, self._labels = scheme, scheme.labels(coding.labels)
        self._turn = np.complex64(np.exp(2j * np.pi * turns / scheme.symmetry))
        # A quarter turn of oqpsk makes the late rail the early one.
        self._swaps_rails = scheme.waveform is Waveform.OFFSET and turns % 2 == 1
        self._late_rail = np.zeros(1, np.float32)
        is_differential = coding.differential and _Differential.applies(scheme)
        self._differential = _Differential(scheme) if is_differential else None
        self._to_skip = int(is_differential and not coding.sync_word)

    def process(self, symbols: Samples, noise: float) -> tuple[Samples, Floats]:
        if self._turn != 1:
            symbols = symbols * self._turn
        if self._swaps_rails:
            late = np.r_[self._late_rail, symbols.real]
            symbols, self._late_rail = late[:-1] + 1j * symbols.imag, late[-1:]
        if self._differential:
            skipped = min(self._to_skip, len(symbols))
            symbols = self._differential.decode(symbols)[skipped:]
            self._to_skip -= skipped
        width = self._scheme.bits_per_symbol
        soft = _kernels.soft_bits(symbols, self._scheme.points, self._labels, width, noise)
        return symbols, soft


class SyncSearch:
    """Looks for the sync word in several readings of one signal, then keeps to the right one."""

    def __init__(self, word: str | None, width: int, readings: int) -> None:
        self._word, self._width = parse_sync_word(word), width
        self._is_searching = len(self._word) > 0
        self.alive = list(range(readings if self._is_searching else 1))
        self._recent = [np.empty(0, np.float32) for _ in self.alive]

    def payload(self, read: list[tuple[Samples, Floats]]) -> tuple[Samples, Floats]:
        """Given the symbols and soft bits of each reading `alive`, those after the word."""
        if not self._is_searching:
            return read[0]
        streams = [np.r_[old, soft] for old, (_, soft) in zip(self._recent, read, strict=True)]
        self._recent = [stream[-len(self._word) :] for stream in streams]
        matches = [(*found, n) for n, stream in enumerate(streams) if (found := self._find(stream))]
        if not matches:
            return read[0][0][:0], read[0][1][:0]
        earliest = min(matches)[0]
        end, _, reading = min(
            (m for m in matches if m[0] < earliest + len(self._word)), key=lambda m: m[1]
        )
        self.alive, self._is_searching = [reading], False
        symbols, soft = read[reading][0], streams[reading][end:]
        return symbols[len(symbols) - len(soft) // self._width :], soft

    def _find(self, soft: Floats) -> tuple[int, int] | None:
        """Where the first match ends, and its errors."""
        length = len(self._word)
        if len(soft) < length:
            return None
        agreement = np.correlate(np.where(soft > 0, 1.0, -1.0), 2.0 * self._word - 1)
        errors = (length - agreement) / 2
        steps = np.arange(length)
        chance = np.cumsum(np.cumprod(np.r_[0.5**length, (length - steps) / (steps + 1)]))
        allowed = min(
            max(int(np.searchsorted(chance, SYNC_FALSE_ALARM)) - 1, 0), SYNC_ERRORS * length
        )
        places = np.flatnonzero(errors <= allowed)
        return (int(places[0]) + length, int(errors[places[0]])) if len(places) else None


class Demapper:
    """Soft symbols to soft bits; with a sync word, only those that follow it."""

    def __init__(self, scheme: Scheme, coding: Coding) -> None:
        rotations = 1 if scheme.waveform is Waveform.STEPPED else scheme.symmetry
        self._search = SyncSearch(coding.sync_word, scheme.bits_per_symbol, rotations)
        self._readings = [_Reading(scheme, coding, turns) for turns in self._search.alive]
        if coding.sync_word and abs(scheme.points).min() == 0:
            # The word may open with symbols that cannot be told from the silence before it.
            self.process(np.zeros(4 * len(coding.sync_word), np.complex64), 1.0)

    def process(self, symbols: Samples, noise: float) -> tuple[Samples, Floats]:
        """The symbols as read, and a log-likelihood ratio per bit; `noise` is their variance."""
        return self._search.payload(
            [self._readings[turns].process(symbols, noise) for turns in self._search.alive]
        )


class ToneDemapper:
    """As Demapper, for a detector that gives soft bits itself. The tones may be upside down."""

    def __init__(self, scheme: Scheme, coding: Coding) -> None:
        self._scheme, self._labels = scheme, scheme.labels(coding.labels)
        self._search = SyncSearch(coding.sync_word, scheme.bits_per_symbol, 2)

    def process(self, levels: Samples, soft_bits: Floats) -> tuple[Samples, Floats]:
        return self._search.payload(
            [
                self._mirrored(levels, soft_bits) if is_mirrored else (levels, soft_bits.ravel())
                for is_mirrored in self._search.alive
            ]
        )

    def _mirrored(self, levels: Samples, soft_bits: Floats) -> tuple[Samples, Floats]:
        width = self._scheme.bits_per_symbol
        tones = np.argsort(self._labels)[group((soft_bits > 0).ravel(), width)]
        signs = 2 * ungroup(self._labels[::-1][tones], width).astype(np.float32) - 1
        return -levels, signs * abs(soft_bits).ravel()
