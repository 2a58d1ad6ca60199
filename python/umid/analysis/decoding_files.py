"""Frames as other programs read them: pcap for Wireshark, and KISS for packet programs."""

from __future__ import annotations

import struct
from typing import IO

from ..recordings.results import Row
from ..recordings.sigmf_metadata import parse_time

LINKTYPE_AX25, LINKTYPE_USER0 = 3, 147
_PCAP_MAGIC, _PCAP_VERSION, _SNAP_BYTES = 0xA1B2C3D4, (2, 4), 65535
_FEND, _FESC, _TFEND, _TFESC, _KISS_DATA = b"\xc0", b"\xdb", b"\xdc", b"\xdd", b"\0"


def packets_of(row: Row) -> list[bytes]:
    """One for each repeat; none if it failed its check, or is a burst of no known structure."""
    if "error" in row or row["valid"] is False or " " not in row["coding"]:
        return []
    return [bytes.fromhex(row["hex"] + "0" * (len(row["hex"]) % 2))] * row["repeats"]


class Kiss:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, row: Row) -> None:
        for packet in packets_of(row):
            escaped = packet.replace(_FESC, _FESC + _TFESC).replace(_FEND, _FESC + _TFEND)
            self._file.write(_FEND + _KISS_DATA + escaped + _FEND)
        self._file.flush()


class Pcap:
    """A file has one link type: by default AX.25 if its first frame is HDLC, else the user's."""

    def __init__(self, file: IO[bytes], link_type: int | None = None) -> None:
        self._file, self._link_type, self._has_header = file, link_type, False

    def write(self, row: Row) -> None:
        for packet in packets_of(row):
            self.begin(LINKTYPE_AX25 if "hdlc" in row["coding"].split() else LINKTYPE_USER0)
            time = parse_time(row["time"])
            seconds = time.timestamp() if time else row["start"] / row["sample_rate"]
            whole, micro = divmod(round(1e6 * min(max(seconds, 0), 2**32 - 1)), 10**6)
            self._file.write(struct.pack("<4I", whole, micro, len(packet), len(packet)) + packet)
        self._file.flush()

    def begin(self, link_type: int = LINKTYPE_USER0) -> None:
        """Writes the header, once. A file without frames needs one too."""
        if not self._has_header:
            link_type = link_type if self._link_type is None else self._link_type
            fields = _PCAP_MAGIC, *_PCAP_VERSION, 0, 0, _SNAP_BYTES, link_type
            self._file.write(struct.pack("<IHHiIII", *fields))
        self._has_header = True
