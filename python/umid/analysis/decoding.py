"""From the receiver's pieces to messages: what `umid decode`, the block and the window share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits
from ..dsp.statistics import mean, quantile
from ..frames.coding import Coding
from ..frames.decoder import Decoded, EmitterDecoder
from ..frames.stream import Burst, Runs, Stream
from ..reception import Options, Piece, Receiver, Report
from ..reception.emitters import REMEMBERED_EMITTERS, Emitters
from ..schemes import CATALOGUE

# Bits that wait for a search, of all emitters together. Each takes 12 bytes.
MOST_WAITING_BITS = 1 << 21
# Seconds: a remote control repeats its message for about half as long.
LIVE_PATIENCE = 2.0
_FEWEST_RUNS = 16


@dataclass(frozen=True, eq=False)
class Message:
    """One frame, or several equal ones in a row.

    Attributes:
        emitter: the same number for all messages of one transmitter.
        start, length: of the first of them, in samples.
        coding: the steps that were undone, as a string that replaces the search.
        bits: one to a byte; bytes are spelled high bit first.
        text: where the code has an alphabet or the bytes are plainly text.
        valid: by the CRC or block code that `check` names; None without one.
        report: of the signal that carried it.
    """

    emitter: int
    start: int
    length: int
    coding: str
    bits: Bits
    text: str | None
    valid: bool | None
    check: str | None
    repeats: int
    report: Report = field(repr=False)

    @property
    def scheme(self) -> str:
        return self.report.scheme

    @property
    def data(self) -> bytes:
        """A last short byte is padded with zeros."""
        return np.packbits(self.bits).tobytes()

    @property
    def hex(self) -> str:
        """A last short digit is padded with zeros."""
        return self.data.hex()[: -(-len(self.bits) // 4)]

    def as_dict(self) -> dict[str, Any]:
        """Plain values that strict JSON can hold."""
        return {
            "emitter": self.emitter,
            "start": self.start,
            "length": self.length,
            "scheme": self.scheme,
            "symbol_rate": self.report.symbol_rate,
            "carrier": self.report.carrier,
            "snr_db": self.report.snr_db,
            "coding": self.coding,
            "bits": (self.bits + ord("0")).tobytes().decode(),
            "hex": self.hex,
            "text": self.text,
            "valid": self.valid,
            "check": self.check,
            "repeats": self.repeats,
        }


class Decoder:
    """Finds each emitter's coding, and gives its messages.

    Args:
        sample_rate: in Hz.
        coding: replaces the search.
        patience: on a live stream, the seconds of signal for which a message may be held back,
            so that it is searched with later ones and its repeats are counted.
    """

    def __init__(
        self, sample_rate: float = 1.0, coding: str | None = None, patience: float = math.inf
    ) -> None:
        self.sample_rate, self._patience = sample_rate, patience
        self._coding = None if coding is None else Coding.parse(coding)
        self._emitters = Emitters()
        self._proven: list[Coding] = []
        self._decoders: dict[int, EmitterDecoder[Report]] = {}  # the latest is last
        # The emitter and the serial number of each signal that goes on.
        self._open: dict[tuple[int, ...], tuple[int, int]] = {}
        self._serials = count()
        self._due: dict[int, float] = {}
        self._waiting = 0  # bits, at most

    def process(self, pieces: Iterable[Piece], centre: float | None = None) -> list[Message]:
        """`centre` is the radio's frequency in Hz, which matters if it is retuned."""
        return [message for piece in pieces for message in self._add(piece, (), centre)]

    def advance(self, position: int) -> list[Message]:
        """The messages that have waited long enough, now that the stream is at this sample."""
        messages = []
        for emitter in self._fullest_first(n for n, due in self._due.items() if due <= position):
            del self._due[emitter]
            messages += self._messages(emitter, self._decoders[emitter].release(is_idle=True))
        return messages

    def flush(self) -> list[Message]:
        """Ends every signal. The codings that were found are kept for what comes later."""
        self._open, self._due = {}, {}
        messages = [
            self._messages(n, self._decoders[n].flush())
            for n in self._fullest_first(self._decoders)
        ]
        return list(chain(*sorted(filter(None, messages), key=lambda own: own[0].start)))

    def _fullest_first(self, emitters: Iterable[int]) -> list[int]:
        """What is proven from many bits may then be read from few."""
        return sorted(emitters, key=lambda emitter: -self._decoders[emitter].new_bits)

    def _add(self, piece: Piece, outer: tuple[int, ...], centre: float | None) -> Iterator[Message]:
        key = (*outer, piece.signal)
        for inner in piece.inner:
            yield from self._add(inner, key, centre)
        if key not in self._open:
            if not len(piece.soft_bits):
                return
            self._open[key] = self._emitters.number(_likeness(piece), centre), next(self._serials)
        emitter, signal = self._open.pop(key) if piece.last else self._open[key]
        decoder = self._decoders.pop(emitter, None) or EmitterDecoder(self._coding, self._proven)
        self._decoders[emitter] = decoder
        self._due.setdefault(
            emitter, piece.start + piece.length + self._patience * self.sample_rate
        )
        self._waiting += len(piece.soft_bits)
        found = decoder.add(signal, self._burst(piece), piece.report, piece.last)
        yield from self._messages(emitter, found)
        if self._waiting > MOST_WAITING_BITS:
            self._waiting = sum(own.new_bits for own in self._decoders.values())
        if self._waiting > MOST_WAITING_BITS:
            fullest = self._fullest_first(self._decoders)[0]
            yield from self._messages(fullest, self._decoders[fullest].release())
        if len(self._decoders) > REMEMBERED_EMITTERS:
            oldest = next(iter(self._decoders))
            self._due.pop(oldest, None)
            yield from self._messages(oldest, self._decoders.pop(oldest).flush())

    def _burst(self, piece: Piece) -> Burst:
        report, start = piece.report, piece.start / self.sample_rate
        scheme = CATALOGUE.get(report.scheme)
        scheme = scheme if scheme and scheme.order else None
        period = piece.length / self.sample_rate / max(len(piece.soft_bits), 1)
        if scheme and report.symbol_rate:
            period = 1 / (report.symbol_rate * scheme.bits_per_symbol)
        is_finite = math.isfinite(mean(piece.soft_bits))
        soft_bits = piece.soft_bits if is_finite else np.nan_to_num(piece.soft_bits)
        stream = Stream.of(soft_bits, start, period)
        if len(piece.middles) == len(stream) > 0:
            stream = replace(stream, times=piece.middles / self.sample_rate - period / 2)
            start = float(stream.times[0])
        runs = Runs.of(piece.runs / self.sample_rate, start) if len(piece.runs) else None
        return Burst(stream, scheme, runs)

    def _messages(self, emitter: int, found: list[Decoded[Report]]) -> list[Message]:
        return [
            Message(
                emitter=emitter,
                start=max(round(one.frame.start * self.sample_rate), 0),
                length=round((one.frame.stop - one.frame.start) * self.sample_rate),
                coding=str(one.coding),
                bits=one.frame.bits,
                text=one.frame.text,
                valid=one.frame.valid,
                check=one.frame.check,
                repeats=one.repeats,
                report=one.tag,
            )
            for one in found
        ]


def _likeness(piece: Piece) -> Report:
    """The report, without what may differ between one transmitter's bursts."""
    report = piece.report
    if report.scheme in ("msk", "gmsk"):
        return replace(report, scheme="fsk2")
    if len(piece.runs) >= _FEWEST_RUNS and report.symbol_rate:
        # A pulse code may have no single chip, but its shortest period is steady.
        periods = abs(piece.runs[1:]) + abs(piece.runs[:-1])
        rises = periods[piece.runs[:-1] > 0]
        shortest = rises[rises < 1.2 * quantile(rises, 0.1)]
        return replace(report, symbol_rate=1 / quantile(shortest, 0.5))
    return report


def decode_pieces(
    pieces: Iterable[Piece], sample_rate: float, coding: str | None = None
) -> Iterator[Message]:
    """The messages in a receiver's pieces, as they are found. A bad `coding` is refused at once."""
    decoder = Decoder(sample_rate, coding)

    def messages() -> Iterator[Message]:
        for piece in pieces:
            yield from decoder.process([piece])
        yield from decoder.flush()

    return messages()


def decode(
    samples: ArrayLike, sample_rate: float = 1.0, coding: str | None = None, **options: Any
) -> list[Message]:
    """The messages of every transmitter, in time order. A `coding` replaces their search.

    The other keywords are the attributes of `Options`.
    """

    def pieces() -> Iterator[Piece]:
        receiver = Receiver(sample_rate, Options(**options))
        yield from receiver.process(np.asarray(samples))
        yield from receiver.flush()

    return sorted(decode_pieces(pieces(), sample_rate, coding), key=lambda message: message.start)
