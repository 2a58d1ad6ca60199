"""Messages as rows of results, with where and when they were heard."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

from ..reception import Piece
from ..recordings.results import Finding
from ..recordings.sigmf_metadata import format_time
from .decoding import LIVE_PATIENCE, Decoder, Message
from .findings import Setting


class Transcript:
    """`locate` places a sample of the receiver's; `coding` replaces the search."""

    def __init__(
        self, name: str, locate: Callable[[int], Setting], coding: str | None, is_live: bool
    ) -> None:
        self._name, self._locate = name, locate
        self._decoder = Decoder(coding=coding, patience=LIVE_PATIENCE if is_live else math.inf)

    def add(self, pieces: Iterable[Piece], settled: int) -> Iterator[Finding]:
        """No later piece starts before the sample `settled`."""
        for piece in pieces:
            setting = self._locate(piece.start)
            self._decoder.sample_rate = setting.sample_rate
            yield from map(self._finding, self._decoder.process([piece], setting.centre))
        yield from map(self._finding, self._decoder.advance(settled))

    def flush(self) -> Iterator[Finding]:
        return map(self._finding, self._decoder.flush())

    def _finding(self, message: Message) -> Finding:
        setting = self._locate(message.start)
        return Finding(
            {
                "file": self._name,
                **message.as_dict(),
                "start": setting.first_sample + message.start,
                "centre": setting.centre,
                "time": setting.time and format_time(setting.time),
                "sample_rate": setting.sample_rate,
            }
        )
