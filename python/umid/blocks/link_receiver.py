"""The receiving end of the modulation-hopping link."""

import logging
import os
from typing import Any

import numpy as np
import pmt

from ..link.frames import Frame, Refusal
from ..link.inbox import Delivery, Inbox
from ..link.keys import read_key
from ..link.plan import CHANNEL_SPACING_HZ, Band
from ..link.receiver import Heard, LinkReceiver
from .outlet import Tag
from .stream import StreamBlock

_log = logging.getLogger(__name__)


class link_receiver(StreamBlock):
    """Samples to the bytes that a `link_sender` was given, one transmission after another.

    Only checked bytes come out, and nothing stands in for lost ones. The tags `transmission`,
    `content` and `offset` mark the first byte of each unbroken run; upstream tags are not passed
    on. Port `report` sends dictionaries, whose `event` is burst, gap, refused, end or cut.

    Args:
        sample_rate, channel_spacing: in Hz; the same at both ends.
        key_file: the sender's. With one, frames that are not encrypted are refused.
    """

    def __init__(
        self,
        sample_rate: float,
        key_file: str | os.PathLike[str] | None = None,
        *,
        channel_spacing: float = CHANNEL_SPACING_HZ,
    ) -> None:
        self._receiver = LinkReceiver(Band(sample_rate, channel_spacing))
        self._inbox = Inbox(read_key(key_file))
        self._unfinished: Frame | None = None
        self._logged: Refusal | None = None
        super().__init__("link_receiver", np.complex64, [np.uint8], message_ports=["report"])
        self._start_stretch()

    def _begin(self) -> None:
        """The inbox outlives a restart, so that it still knows a replay."""

    def _abandon(self) -> None:
        super()._abandon()
        self._receiver.flush()
        self._cut()

    def _process(self, items: np.ndarray) -> None:
        self._take(self._receiver.process(items))

    def _flush(self) -> None:
        self._take(self._receiver.flush())
        self._cut()

    def _carry(self, tag: Tag) -> None:
        """Interleaving leaves no one byte that belongs to a sample."""

    def _take(self, heard: list[Heard]) -> None:
        for burst in heard:
            self._report("burst", **vars(burst) | {"frames": len(burst.frames)})
            for outcome in map(self._inbox.accept, burst.frames):
                if isinstance(outcome, Delivery):
                    self._deliver(outcome.frame, outcome.gap)
                else:
                    self._refuse(outcome)

    def _deliver(self, frame: Frame, gap: range) -> None:
        outlet, name = self._outlets[0], frame.transmission.hex()
        if self._unfinished and self._unfinished.transmission != frame.transmission:
            self._cut()
        if gap:
            _log.warning("%s: missing bytes %d to %d", self.alias(), gap.start, gap.stop - 1)
            self._report("gap", transmission=name, offset=gap.start, length=len(gap))
        if frame.payload and (gap or not self._unfinished):
            tags = {"transmission": name, "content": frame.content, "offset": frame.offset}
            for key, value in tags.items():
                outlet.mark(outlet.length, Tag(0, pmt.intern(key), pmt.to_pmt(value)))
        outlet.put(np.frombuffer(frame.payload, np.uint8))
        self._unfinished, self._logged = None if frame.is_last else frame, None
        if frame.is_last:
            self._report("end", transmission=name, length=frame.end)

    def _refuse(self, refusal: Refusal) -> None:
        if refusal is not self._logged:
            _log.warning("%s: frames were %s; %s", self.alias(), refusal.cause, refusal.remedy)
        self._logged = refusal
        self._report("refused", cause=refusal.name.lower())

    def _cut(self) -> None:
        frame, self._unfinished = self._unfinished, None
        if frame:
            _log.warning("%s: missing bytes %d to the end", self.alias(), frame.end)
            self._report("cut", transmission=frame.transmission.hex(), offset=frame.end)

    def _report(self, event: str, **facts: Any) -> None:
        self._publish("report", pmt.to_pmt({"event": event} | facts))
