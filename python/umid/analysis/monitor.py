"""A receiver on a live stream, which has gaps and is retuned."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import datetime, timezone

from ..reception import Options, Piece, Receiver
from ..recordings.bursts import BurstRecorder
from ..recordings.radios import Stretch
from ..recordings.results import Finding
from .advice import Advice
from .decoding_rows import Transcript
from .findings import Findings, Setting

# A signal that goes on is reported, and recorded, in parts of about this length.
PART_SECONDS = 5.0
_MOST_PART_SAMPLES = 2**22
_WINDOW_SECONDS = 0.5
_SMALLEST_WINDOW, _LARGEST_WINDOW = 2**17, 2**20
# How far the receiver's reports may lag behind its input.
_LAG_WINDOWS = 4


class Monitor:
    """Gives the signals or, if it `decodes`, their messages; a `coding` replaces their search."""

    def __init__(
        self,
        name: str,
        options: Options,
        with_bits: bool,
        recorder: BurstRecorder | None,
        decodes: bool = False,
        coding: str | None = None,
    ) -> None:
        self.received = self.skipped = 0
        self.latest: Stretch | None = None
        self._options, self._recorder = options, recorder
        self.notices: list[str] = []
        self._advice = Advice(options, self.notices)
        self._findings = Findings(name, with_bits, options.discriminator)
        self._transcript = Transcript(name, self._locate, coding, is_live=True) if decodes else None
        self._receiver: Receiver | None = None
        self._first_sample = self._window = self._part_samples = 0

    def add(self, stretch: Stretch) -> Iterator[Finding]:
        latest = self.latest
        gap = stretch.start - self.received - self.skipped
        self.skipped += gap
        tuning = stretch.sample_rate, stretch.frequency
        if latest and (gap or tuning != (latest.sample_rate, latest.frequency)):
            yield from self.flush()
        self._receiver = self._receiver or self._start(stretch)
        self.latest = stretch
        self.received += len(stretch.samples)
        if self._recorder:
            self._recorder.remember(stretch, self._part_samples + _LAG_WINDOWS * self._window)
        yield from self._collect(self._receiver.process(stretch.samples))

    def flush(self) -> Iterator[Finding]:
        """End every signal; the next samples start afresh."""
        if self._receiver:
            yield from self._collect(self._receiver.flush())
            yield from self._transcript.flush() if self._transcript else ()
        if self._recorder:
            self._recorder.forget()
        self._receiver = None

    def _start(self, stretch: Stretch) -> Receiver:
        rate = stretch.sample_rate
        window = 2 ** round(math.log2(_WINDOW_SECONDS * (rate or 1)))
        self._window = min(max(window, _SMALLEST_WINDOW), _LARGEST_WINDOW)
        self._part_samples = int(min(PART_SECONDS * (rate or math.inf), _MOST_PART_SAMPLES))
        self._first_sample = stretch.start
        return Receiver(rate or 1.0, self._options, window=self._window)

    def _collect(self, pieces: list[Piece]) -> Iterator[Finding]:
        for piece in pieces:
            self._advice.consider(piece)
            if finding := self._findings.add(piece, self._locate, self._part_samples):
                if self._recorder and (path := self._recorder.save(finding.row)):
                    finding.row["recording"] = str(path)
                if not self._transcript:
                    yield finding
        if self._transcript and self._receiver:
            yield from self._transcript.add(pieces, self._receiver.settled)

    def _locate(self, sample: int) -> Setting:
        latest = self.latest
        assert latest
        ago = (latest.start - self._first_sample - sample) / (latest.sample_rate or math.inf)
        time = datetime.fromtimestamp(latest.time - ago, timezone.utc)
        return Setting(latest.sample_rate or 1.0, latest.frequency, time, self._first_sample)
