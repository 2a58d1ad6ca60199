"""Samples to a ZeroMQ socket, at the pace of a radio."""

import time
from collections.abc import Callable, Iterable

import zmq

from ..arrays import Samples
from ..errors import UmidError

# At the end, a slow subscriber has this long to take what is queued.
LINGER_MILLISECONDS = 5000
WAITING_MESSAGES = 64
POLL_MILLISECONDS = 200
# Time lost to a busy processor is made up, but not time spent waiting for input.
CATCH_UP_SECONDS = 0.5


def publish(
    host: str,
    port: int,
    chunks: Iterable[Samples],
    sample_rate: float,
    is_cancelled: Callable[[], bool],
) -> None:
    """Bind, wait for a subscriber, and send cf32 as GNU Radio's ZMQ PUB Sink does."""
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.linger, socket.sndhwm = LINGER_MILLISECONDS, WAITING_MESSAGES
        socket.ipv6 = ":" in host
        # ZeroMQ binds to numbers and interfaces, not to names.
        host = {"localhost": "127.0.0.1"}.get(host, f"[{host}]" if ":" in host else host)
        try:
            socket.bind(f"tcp://{host}:{port}")
        except zmq.ZMQError as error:
            raise UmidError(
                f"zmq://{host}:{port}: {zmq.strerror(error.errno)}; give a local host and free port"
            ) from None
        while not socket.poll(POLL_MILLISECONDS):
            if is_cancelled():
                return
        due = time.monotonic()
        for chunk in filter(len, chunks):
            time.sleep(max(due - time.monotonic(), 0))
            socket.send(chunk.tobytes())
            due = max(due, time.monotonic() - CATCH_UP_SECONDS) + len(chunk) / sample_rate
