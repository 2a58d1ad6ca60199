"""An RTL-SDR behind rtl_tcp: a 12-byte greeting, then cu8 samples; commands are 5 bytes."""

from __future__ import annotations

import socket
import struct

from ...errors import UmidError
from ..sample_types import CU8
from .network import host_and_port
from .timeline import Timeline, Tuning

_FREQUENCY, _SAMPLE_RATE, _MANUAL_GAIN, _GAIN_TENTHS_DB = 1, 2, 3, 4
_GREETING_BYTES = 12
_ANSWER_SECONDS = 5.0
_BLOCK_BYTES = 2**18


def receive(place: str, tuning: Tuning, timeline: Timeline) -> None:
    address, commands = host_and_port(place), _commands(tuning)
    with (
        socket.create_connection(address, _ANSWER_SECONDS) as server,
        server.makefile("rb") as stream,
    ):
        if not stream.read(_GREETING_BYTES).startswith(b"RTL0"):
            raise UmidError("what answers there is not rtl_tcp; check the port")
        server.sendall(commands)
        for frames in CU8.frames(iter(lambda: stream.read1(_BLOCK_BYTES), b"")):
            timeline.add(frames[:, 0])


def _commands(tuning: Tuning) -> bytes:
    rate, frequency = round(tuning.sample_rate or 0), round(tuning.frequency or 0)
    # The server does not answer commands: it would go on at its old rate, and we would not know.
    if not (225_000 < rate <= 300_000 or 900_000 < rate <= 3_200_000):
        raise UmidError(
            f"an RTL-SDR cannot sample at {rate} S/s; choose 226k to 300k, or 901k to 3.2M"
        )
    if not 0 <= frequency < 2**32:
        raise UmidError(f"rtl_tcp cannot tune to {frequency} Hz; choose 0 to 4.29G")
    if tuning.antenna:
        raise UmidError("an RTL-SDR has one antenna; drop --antenna")
    settings = {_SAMPLE_RATE: rate, _FREQUENCY: frequency, _MANUAL_GAIN: tuning.gain is not None}
    if tuning.gain is not None:
        settings[_GAIN_TENTHS_DB] = round(10 * tuning.gain) % 2**32
    return b"".join(struct.pack(">BI", *setting) for setting in settings.items())
