"""An RTL-SDR behind rtl_tcp: a 12-byte greeting, then cu8 samples; commands are 5 bytes.

The server answers no command, so what it would refuse must be refused here.
"""

from __future__ import annotations

import socket
import struct
import time
from contextlib import suppress
from typing import NamedTuple

from ...errors import UmidError
from ..sample_types import CU8
from .network import host_and_port
from .ranges import DIRECT_SAMPLING, Span, require_tunable, usable_gain
from .timeline import Timeline, Tuning

_FREQUENCY, _SAMPLE_RATE, _MANUAL_GAIN, _GAIN_TENTHS_DB, _PPM, _BIAS_TEE = 1, 2, 3, 4, 5, 14
_GREETING = struct.Struct(">4sII")  # RTL0, the tuner's type, and how many gains it has
_ANSWER_SECONDS, _PARTING_SECONDS = 5.0, 0.5
_BLOCK_BYTES = 2**18


class _Tuner(NamedTuple):
    name: str
    spans: tuple[Span, ...]
    gains: tuple[int, ...] = ()  # librtlsdr's steps, in tenths of a dB


_R82XX_GAINS = (
    *(0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254, 280, 297, 328, 338, 364),
    *(372, 386, 402, 421, 434, 439, 445, 480, 496),
)
_E4000_GAINS = (-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420)
_FC0013_GAINS = (
    *(-99, -73, -65, -63, -60, -58, -54, 58, 61, 63, 65, 67, 68, 70, 71),
    *(179, 181, 182, 184, 186, 188, 191, 197),
)
_TUNERS = {
    1: _Tuner("E4000", ((52e6, 2200e6),), _E4000_GAINS),
    2: _Tuner("FC0012", ((22e6, 1100e6),), (-99, -40, 71, 179, 192)),
    3: _Tuner("FC0013", ((22e6, 1100e6),), _FC0013_GAINS),
    4: _Tuner("FC2580", ((146e6, 308e6), (438e6, 924e6)), (0,)),
    5: _Tuner("R820T", ((24e6, 1766e6),), _R82XX_GAINS),
    6: _Tuner("R828D", ((24e6, 1766e6),), _R82XX_GAINS),
}
_UNKNOWN_TUNER = _Tuner("unknown", ((0, 2**32 - 1),))


def receive(place: str, tuning: Tuning, timeline: Timeline) -> None:
    address, rate = host_and_port(place), round(tuning.sample_rate or 0)
    if not (225_000 < rate <= 300_000 or 900_000 < rate <= 3_200_000):
        raise UmidError(
            f"an RTL-SDR cannot sample at {rate} S/s; choose 226k to 300k, or 901k to 3.2M"
        )
    with (
        socket.create_connection(address, _ANSWER_SECONDS) as server,
        server.makefile("rb") as stream,
    ):
        greeting = stream.read(_GREETING.size)
        if not greeting.startswith(b"RTL0") or len(greeting) < _GREETING.size:
            raise UmidError("what answers there is not rtl_tcp; check the port")
        tuner = _TUNERS.get(_GREETING.unpack(greeting)[1], _UNKNOWN_TUNER)
        server.sendall(_commands({_SAMPLE_RATE: rate} | _settings(tuner, tuning, timeline)))
        try:
            for frames in CU8.frames(iter(lambda: stream.read1(_BLOCK_BYTES), b"")):
                timeline.add(frames[:, 0])
        finally:
            if tuning.bias_tee:  # the server would leave the antenna powered
                with suppress(OSError):
                    _send_last(server, _commands({_BIAS_TEE: 0}))


def _settings(tuner: _Tuner, tuning: Tuning, timeline: Timeline) -> dict[int, int]:
    """Only what was asked for, so that the server's own options stay."""
    frequency = round(tuning.frequency or 0)
    if DIRECT_SAMPLING[0] <= frequency < min(DIRECT_SAMPLING[1], tuner.spans[0][0]):
        timeline.tell("warning: that is below its tuner, and needs direct sampling or a Blog V4")
    else:
        require_tunable(frequency, tuner.spans)
    settings, facts = {_FREQUENCY: frequency}, [f"tuner {tuner.name}", "the server's own gain"]
    if tuning.gain is not None:
        tenths = round(10 * tuning.gain)
        if steps := tuner.gains:
            wanted = 10 * usable_gain(tuning.gain, steps[0] / 10, steps[-1] / 10, timeline)
            tenths = min(steps, key=lambda step: abs(step - wanted))
        settings |= {_MANUAL_GAIN: 1, _GAIN_TENTHS_DB: tenths}
        facts[-1] = f"gain {tenths / 10:g} dB"
    if tuning.ppm is not None:
        settings[_PPM] = round(tuning.ppm)
        facts.append(f"{settings[_PPM]} ppm")
    if tuning.bias_tee:
        settings[_BIAS_TEE] = 1
        facts.append("bias tee on")
    timeline.tell_setup(*facts)
    return settings


def _commands(settings: dict[int, int]) -> bytes:
    return b"".join(struct.pack(">BI", key, value % 2**32) for key, value in settings.items())


def _send_last(server: socket.socket, command: bytes) -> None:
    """Closing on unread samples resets the connection, and the server may then never read it."""
    server.sendall(command)
    server.shutdown(socket.SHUT_WR)
    deadline = time.monotonic() + _PARTING_SECONDS
    server.settimeout(_PARTING_SECONDS)
    while time.monotonic() < deadline and server.recv(_BLOCK_BYTES):
        pass
