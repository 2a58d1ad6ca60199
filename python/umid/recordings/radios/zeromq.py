"""A ZeroMQ publisher of samples, such as GNU Radio's ZMQ PUB Sink, with or without its tags.

GNU Radio's own source must be told whether tags come, and does not say what the publisher dropped.
"""

from __future__ import annotations

import struct
from typing import Any

import zmq

from ..sample_types import CF32
from .network import host_and_port
from .timeline import Tag, Timeline, Tuning

MAX_MESSAGE_BYTES = 2**26
MAX_TAGS = 10_000
_WAITING_MESSAGES = 256
# A magic number and a version; then the first sample's position and the number of tags.
_TAGGED = struct.pack("<HB", 0x5FF0, 1)
_HEADER = struct.Struct("<3xQQ")
_POSITION = struct.Struct("<Q")


def receive(place: str, tuning: Tuning, timeline: Timeline) -> None:
    host, port = host_and_port(place)
    sample_type = tuning.sample_type or CF32
    expected = None
    rest = b""
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.linger, subscriber.rcvhwm = 0, _WAITING_MESSAGES
        subscriber.maxmsgsize, subscriber.ipv6 = MAX_MESSAGE_BYTES, ":" in host
        subscriber.subscribe(b"")
        subscriber.connect(f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}")
        while True:
            message = subscriber.recv_multipart()[-1]  # a topic may come first
            first, tags, data = _unpack(message)
            data = rest + data
            count, spare = divmod(len(data), sample_type.size)
            rest = data[len(data) - spare :] if first is None else b""
            if first is not None and expected is not None and first != expected:
                timeline.skip(max(first - expected, 1))  # a restarted publisher counts from 0
            expected = None if first is None else first + count
            timeline.add(sample_type.decode(memoryview(data)[: len(data) - spare]), tags)


def _unpack(message: bytes) -> tuple[int | None, list[Tag], bytes]:
    """The first sample's position if it is stated, the tags, and the samples' bytes."""
    if not message.startswith(_TAGGED) or len(message) < _HEADER.size:
        return None, [], message
    first, count = _HEADER.unpack_from(message)
    if count > MAX_TAGS:  # samples that happen to start like a header
        return None, [], message
    tags, offset = [], _HEADER.size
    for _ in range(count):
        (position,) = _POSITION.unpack_from(message, offset)
        key, offset = _next_value(message, offset + _POSITION.size)
        value, offset = _next_value(message, offset)
        _, offset = _next_value(message, offset)  # the block that made it
        tags.append((position, key, value))
    if tags:
        from .flowgraph import radio_tags

        return first, radio_tags(tags, first), message[offset:]
    return first, [], message[offset:]


def _next_value(message: bytes, offset: int) -> tuple[Any, int]:
    import pmt

    value = pmt.deserialize_str(message[offset:])
    return value, offset + len(pmt.serialize_str(value))
