"""A radio in a process of its own.

That process always keeps up with the device, whatever the analysis is doing, and a driver that
hangs or crashes when its device goes can be ended and started again.
"""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, replace
from importlib import import_module
from multiprocessing.connection import Connection
from typing import NamedTuple

from ...errors import UmidError
from ..processes import PROCESSES
from .timeline import Remark, Stretch, Timeline, Tuning

# 64 MB. When more is waiting, all of it is dropped: one long gap spoils fewer bursts than many.
MAX_BACKLOG_SAMPLES = 2**23
POLL_SECONDS = 0.25
RETRY_SECONDS = 1.0
# A stretch costs this much memory even when it is tiny.
_LEAST_STRETCH_SAMPLES = 128
_RELEASE_SECONDS = 2.0


class _Kind(NamedTuple):
    module: str
    is_tuned: bool = True  # by us, so that it needs a rate and a frequency
    opening_seconds: float = 60.0  # a USRP first loads its FPGA
    silent_seconds: float = 3.0  # without samples for longer, it is lost
    place: str = ""
    controls: tuple[str, ...] = ("gain", "antenna", "ppm", "bias_tee")  # of Tuning's fields


_KINDS = {
    "rtlsdr": _Kind("soapy", place="driver=rtlsdr,"),
    "soapy": _Kind("soapy"),
    "uhd": _Kind("usrp", controls=("gain", "antenna", "ppm", "lo_offset")),
    "rtl_tcp": _Kind("rtl_tcp", controls=("gain", "ppm", "bias_tee")),
    # A publisher may rightly be silent, and ZeroMQ reconnects by itself.
    "zmq": _Kind("zeromq", False, float("inf"), float("inf"), controls=()),
}


@dataclass(frozen=True)
class Trouble:
    cause: str


Event = Stretch | Trouble | Remark


class Radio:
    """`address` is rtlsdr, soapy:ARGS, uhd:ARGS, rtl_tcp://HOST:PORT or zmq://HOST:PORT."""

    def __init__(self, address: str, tuning: Tuning) -> None:
        name, _, place = address.partition(":")
        if name.lower() not in _KINDS:
            raise UmidError(
                f"{address!r} is not a radio; use rtlsdr, soapy:driver=NAME, uhd:ARGS, "
                "rtl_tcp://HOST:PORT or zmq://HOST:PORT"
            )
        self._kind = _KINDS[name.lower()]
        if self._kind.is_tuned and (tuning.sample_rate is None or tuning.frequency is None):
            raise UmidError(f"{address} must be tuned; pass --frequency and --sample-rate")
        if self._kind.is_tuned and tuning.sample_type:
            raise UmidError(f"{address} has its own sample format; drop --format")
        for control in ("gain", "antenna", "ppm", "lo_offset", "bias_tee"):
            value = getattr(tuning, control)
            if value is not None and value is not False and control not in self._kind.controls:
                raise UmidError(
                    f"{address} has no such control; drop --{control.replace('_', '-')}"
                )
        self.address, self._tuning = address, tuning
        self.is_tuned = self._kind.is_tuned
        self._place = (self._kind.place + place).strip(",")

    def stretches(self) -> Generator[Event | None, None, None]:
        """For ever: samples, news of a lost radio, and None each time that nothing comes.

        A radio that fails before its first samples is an error, not a loss.
        """
        last: Stretch | None = None
        while True:
            shift = None
            for event in self._connection():
                if isinstance(event, Trouble) and last is None:
                    raise UmidError(f"{self.address}: {event.cause}")
                if isinstance(event, Stretch):
                    if shift is None:
                        shift = _position_after_outage(last, event) if last else 0
                    last = event = replace(event, start=event.start + shift)
                yield event
            for _ in range(round(RETRY_SECONDS / POLL_SECONDS)):
                time.sleep(POLL_SECONDS)
                yield None

    def _connection(self) -> Generator[Event | None, None, None]:
        ours, theirs = PROCESSES.Pipe(duplex=False)
        arguments = self._kind.module, self._place, self._tuning, theirs, os.getpid()
        process = PROCESSES.Process(target=_serve, args=arguments, daemon=True)
        process.start()
        theirs.close()
        try:
            patience = self._kind.opening_seconds
            while patience > 0:
                if not ours.poll(POLL_SECONDS):
                    patience -= POLL_SECONDS
                    yield None
                    continue
                try:
                    events = ours.recv()
                except (EOFError, OSError):
                    events = [Trouble("its driver crashed; check the device")]
                yield from events
                if isinstance(events[-1], Trouble):
                    return
                if isinstance(events[-1], Stretch):
                    patience = self._kind.silent_seconds
            yield Trouble("it sends no samples; check the device and its cable")
        finally:
            process.terminate()
            process.join(_RELEASE_SECONDS)
            process.kill()
            process.join()
            ours.close()


def _position_after_outage(last: Stretch, first: Stretch) -> int:
    """The time that the radio was away counts as samples lost."""
    elapsed = round((first.time - last.time) * (last.sample_rate or 0))
    return last.start + max(elapsed, len(last.samples) + 1)


class _Backlog:
    """Events that the analysis has yet to take."""

    def __init__(self) -> None:
        self._events: deque[Event] = deque()
        self._weight = 0
        self._changed = threading.Condition()

    def put(self, event: Event) -> None:
        with self._changed:
            if self._weight > MAX_BACKLOG_SAMPLES and isinstance(event, Stretch):
                self._events = deque(each for each in self._events if isinstance(each, Remark))
                self._weight = sum(map(_weight, self._events))
            self._events.append(event)
            self._weight += _weight(event)
            self._changed.notify()

    def take(self) -> list[Event]:
        """A modest batch, or nothing after a short wait."""
        with self._changed:
            self._changed.wait_for(lambda: self._events, POLL_SECONDS)
            events, left = [], self._weight - MAX_BACKLOG_SAMPLES // 32
            while self._events and self._weight > left:
                events.append(self._events.popleft())
                self._weight -= _weight(events[-1])
            return events


def _weight(event: Event) -> int:
    return max(len(event.samples) if isinstance(event, Stretch) else 0, _LEAST_STRETCH_SAMPLES)


def _serve(module: str, place: str, tuning: Tuning, pipe: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.dup2(2, 1)  # drivers print to standard output, where the results go
    backlog = _Backlog()

    def send() -> None:
        while True:
            if events := backlog.take():
                pipe.send(events)

    try:
        threading.Thread(target=send, daemon=True).start()
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
        backlog.put(Trouble(_receive(module, place, tuning, Timeline(tuning, backlog.put))))
        while True:  # the parent ends this process once it has taken everything
            time.sleep(POLL_SECONDS)
    except KeyboardInterrupt:
        pass


def _receive(module: str, place: str, tuning: Tuning, timeline: Timeline) -> str:
    """Receive until the radio fails, and say why it did."""
    try:
        import_module(f".{module}", __package__).receive(place, tuning, timeline)
    except UmidError as error:
        return str(error)
    except ImportError as error:
        return f"its driver is missing ({error}); install GNU Radio with it"
    except Exception as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())
        return f"{cause}; check the address, the device and its settings"
    return "it closed the stream; check the device"


def _end_with(parent: int) -> None:
    """Free the device even if the parent is killed."""
    while os.getppid() == parent:
        time.sleep(RETRY_SECONDS)
    os._exit(0)
