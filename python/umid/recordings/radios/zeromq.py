"""A ZeroMQ publisher of samples, such as GNU Radio's ZMQ PUB Sink, with or without its tags.

GNU Radio's own source must be told whether tags come, and does not say what the publisher dropped.
"""

from __future__ import annotations

import struct
from contextlib import suppress

import numpy as np
import zmq

from ...errors import UmidError
from ..pmt import Reader
from ..sample_types import CF32, SampleType
from .network import host_and_port
from .timeline import Tag, Timeline, Tuning

MAX_MESSAGE_BYTES = 2**26
MAX_TAGS = 10_000
_WAITING_MESSAGES = 256
# A magic number and a version; then the first sample's position and the number of tags.
_TAGGED = struct.pack("<HB", 0x5FF0, 1)


def receive(place: str, tuning: Tuning, timeline: Timeline) -> None:
    host, port = host_and_port(place)
    stream = _Stream(tuning.sample_type or CF32, timeline)
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.linger, subscriber.rcvhwm = 0, _WAITING_MESSAGES
        subscriber.maxmsgsize, subscriber.ipv6 = MAX_MESSAGE_BYTES, ":" in host
        subscriber.subscribe(b"")
        subscriber.connect(f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}")
        while True:
            stream.add(subscriber.recv_multipart()[-1])  # a topic may come first


class _Stream:
    """Positions count the publisher's items: a sample, half of one, or a vector of many.

    No message says how large an item is. The last one's size over the step in position gives that,
    or less where messages were dropped, so the largest so far is believed.
    """

    def __init__(self, sample_type: SampleType, timeline: Timeline) -> None:
        self._type, self._timeline = sample_type, timeline
        self._last: tuple[int, int] | None = None  # a message's position and bytes
        self._item_bytes = 0
        self._rest = b""

    def add(self, message: bytes) -> None:
        first, tags, data = _unpack(message)
        size = self._type.size
        if first is not None:
            self._follow(first)
        self._last = None if first is None else (first, len(data))
        item, lead = self._item_bytes or size, len(self._rest)
        placed = [((lead + offset * item) // size, key, value) for offset, key, value in tags]
        data = self._rest + data
        whole = len(data) - len(data) % size
        self._rest = data[whole:]
        self._timeline.add(self._type.decode(memoryview(data)[:whole]), placed)

    def _follow(self, first: int) -> None:
        if self._last is None:
            return
        (previous, length), size = self._last, self._type.size
        step = first - previous
        if step > 0 and length % step == 0:
            self._item_bytes = max(self._item_bytes, length // step)
        item = self._item_bytes or size
        if lost := step * item - length:
            self._timeline.skip(max(lost // size, 1))  # a restarted publisher counts from 0
        if step < 0:
            self._item_bytes = 0
        # After a loss, or on joining, the stream may stand between I and Q.
        if (lead := first * item % size) != len(self._rest):
            self._rest = self._type.encode(np.zeros(1))[:lead]


def _unpack(message: bytes) -> tuple[int | None, list[Tag], bytes]:
    """The first item's position if it is stated, the tags by item, and the samples' bytes."""
    if message.startswith(_TAGGED):
        # Samples may happen to start like a header.
        with suppress(struct.error, UmidError):
            reader, tags = Reader(message, len(_TAGGED)), []
            first, count = reader.unpack("<QQ")
            if count <= MAX_TAGS:
                for _ in range(count):
                    (position,), key, value = reader.unpack("<Q"), reader.value(), reader.value()
                    reader.value()  # the block that made it
                    tags.append((position - first, key, value))
                return first, tags, message[reader.offset :]
    return None, [], message
