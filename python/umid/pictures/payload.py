"""All that the receiver gave for one signal, kept in a scratch file."""

import pickle
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Bits, Floats, Samples
from ..reception import Piece, Report
from .portrait import Portrait
from .store import MessageStore, SampleStore, SharedFile, Tape


def symbol_period(report: Report, sample_rate: float) -> float:
    """In samples; without symbols, the time in which the signal can change."""
    return sample_rate / (report.symbol_rate or report.bandwidth or sample_rate)


class Payload:
    """Positions count the outermost recording's samples. `store` holds the signal.

    Attributes:
        middles: of the symbols that gave bits.
        points: those symbols, where each is one point.
        inside: the message of am, fm or pm, in which inner signals lie.
        is_levels: the store holds a detector's output, whose levels are the symbols.
    """

    def __init__(self, scratch: SharedFile, store: SampleStore, audio_rate: float) -> None:
        self.store, self.audio_rate, self._scratch = store, audio_rate, scratch
        self.audio, self._soft_bits, self._runs, self._message = (
            Tape(scratch, np.float32) for _ in range(4)
        )
        self.middles, self.points = Tape(scratch, np.float64), Tape(scratch, np.complex64)
        self.inside: MessageStore | None = None
        self.is_levels = False
        self._width = 1
        self._lost = 0  # bits of the first symbol that belong to the sync word
        self._replayed = self._soft_bits, self._runs, self.middles
        # Each piece's start and length, and the lengths of `_replayed` after it.
        self._parts: list[tuple[int, int, tuple[int, ...]]] = []

    @property
    def bit_count(self) -> int:
        return len(self._soft_bits)

    def add(self, piece: Piece) -> None:
        workings = piece.workings
        assert workings
        if basis := workings.basis:
            portrait = Portrait.of(piece, self.store.outer_rate)
            self._portrait = self._scratch.append(pickle.dumps(portrait))
            self.is_levels = bool(basis.report.details.get("discriminator"))
            if workings.step:
                self.inside = MessageStore(
                    self._message, workings.origin, workings.step, self.store
                )
        if workings.width and not len(self.middles):
            self._width = workings.width
            self._lost = len(workings.middles) * workings.width - len(piece.soft_bits)
            self._lost -= self.bit_count
        # A symbol in which a sync word ends gives bits, but no point.
        if (missing := len(workings.middles) - len(piece.symbols)) in (0, 1):
            self.points.append(np.pad(piece.symbols, (missing, 0)))
        self._soft_bits.append(piece.soft_bits)
        self.middles.append(workings.middles)
        self.audio.append(piece.audio)
        self._runs.append(piece.runs)
        self._message.append(workings.message[: None if workings.step else 0])
        start, period = piece.start, symbol_period(piece.report, self.store.outer_rate)
        if len(workings.middles):
            start = round(workings.middles[0] - period / 2)
        self._parts.append((start, piece.length, tuple(map(len, self._replayed))))

    def portrait(self, report: Report) -> Portrait:
        return replace(pickle.loads(self._scratch.read(*self._portrait)), report=report)

    def bits(self, start: int, stop: int) -> Bits:
        return (self._soft_bits.read(start, stop) > 0).view(np.uint8)

    def packed(self) -> Iterator[bytes]:
        """A last part of a byte is filled out with zeros."""
        return (np.packbits(block > 0).tobytes() for block in self._soft_bits.blocks())

    def first_audio(self, seconds: float) -> Samples:
        return self.audio.read(0, round(seconds * self.audio_rate))

    def symbols_between(self, start: float, stop: float) -> range:
        """Those whose middles lie there."""
        return range(bisect_left(self.middles, start), bisect_left(self.middles, stop))

    def bits_of(self, symbols: range) -> range:
        first, stop = (max(n * self._width - self._lost, 0) for n in (symbols.start, symbols.stop))
        return range(min(first, self.bit_count), min(stop, self.bit_count))

    def symbols_of(self, bits: range) -> range:
        first, last = ((bit + self._lost) // self._width for bit in (bits.start, bits.stop - 1))
        return range(max(first, 0), min(last + 1, len(self.middles)))

    def edges(self, symbols: range, period: float) -> tuple[Floats, Floats]:
        """Where each starts and ends. Two meet halfway, unless there is a pause between them."""
        before = min(symbols.start, 1)
        middles = self.middles.read(symbols.start - before, symbols.stop + 1)
        gaps = np.diff(middles, prepend=-np.inf, append=np.inf)
        halves = np.where(gaps < 1.5 * period, gaps, period) / 2
        own = slice(before, before + len(symbols))
        return (middles - halves[:-1])[own], (middles + halves[1:])[own]

    def pieces(self, signal: int, report: Report) -> Iterator[Piece]:
        """The receiver's pieces again, with what a decoder reads; each from its first symbol."""
        parts, firsts, nothing = (
            list(self._parts),
            (0,) * len(self._replayed),
            np.empty(0, np.float32),
        )
        for place, (start, length, stops) in enumerate(parts, 1):
            soft_bits, runs, middles = map(Tape.read, self._replayed, firsts, stops)
            yield Piece(
                signal=signal,
                report=report,
                start=start,
                length=length,
                first=place == 1,
                last=place == len(parts),
                bits=(soft_bits > 0).view(np.uint8),
                soft_bits=soft_bits,
                symbols=nothing,
                audio=nothing,
                runs=runs,
                middles=middles,
            )
            firsts = stops
