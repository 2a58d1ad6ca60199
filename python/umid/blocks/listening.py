"""The part shared by the blocks around a `Receiver`: its stretches and its reports."""

import dataclasses
import itertools
from typing import Any

import numpy as np
import pmt

from ..errors import UmidError
from ..reception import Options, Piece, Receiver
from .tuning import StreamTuning, TunedBlock

DEFAULT_WINDOW = 2**17


def options_from(keywords: dict[str, Any]) -> Options:
    known = [field.name for field in dataclasses.fields(Options)]
    for name in keywords:
        if name not in known:
            raise UmidError(f"there is no option {name!r}; choose from {', '.join(known)}")
    return Options(**keywords)


class ListeningBlock(TunedBlock):
    """Runs a `Receiver`, publishes its reports, and hands each piece to `_deliver`."""

    def _listen(
        self, sample_rate: float, options: Options, window: int, *, strongest_only: bool
    ) -> None:
        self._tuning = StreamTuning(float(sample_rate))
        self._options = options
        self._window = window
        self._strongest_only = strongest_only
        self._numbers = itertools.count()
        self._start_stretch()

    def _deliver(self, piece: Piece, report: dict[str, Any]) -> None:
        """Take a piece, whose positions count from `_origin`, and its signal's report."""
        raise NotImplementedError

    def _current_options(self) -> Options:
        return self._options

    def _begin(self) -> None:
        self._receiver = Receiver(
            self._tuning.sample_rate,
            self._current_options(),
            window=self._window,
            strongest_only=self._strongest_only,
        )
        self._open_signals: dict[int, dict[str, Any]] = {}  # the latest report of each

    def _process(self, items: np.ndarray) -> None:
        self._take(self._receiver.process(items))

    def _flush(self) -> None:
        self._take(self._receiver.flush())

    def _take(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            report = self._open_signals[piece.signal] = self._describe(piece)
            if piece.first or piece.last:
                self._publish("report", pmt.to_pmt(report))
            self._deliver(piece, report)
            if piece.last:
                del self._open_signals[piece.signal]

    def _describe(self, piece: Piece) -> dict[str, Any]:
        known = self._open_signals.get(piece.signal)
        if known and not (piece.first or piece.last or piece.report.inner):
            report = known | {"length": piece.report.length}
        else:
            report = piece.report.moved(self._origin, 1).as_dict()
        start = report["start"]
        centre, time = self._tuning.frequency, self._tuning.time_at(start)
        # A frequency in a discriminator's audio is no offset on the air.
        is_audio = self._options.discriminator or report.get("discriminator")
        carrier = 0 if is_audio else report["carrier"]
        return report | {
            "signal": known["signal"] if known else next(self._numbers),
            "sample_rate": self._tuning.sample_rate,
            "final": bool(piece.last),
            "frequency": None if centre is None or carrier is None else centre + carrier,
            "time": None if time is None else float(time),
        }
