import csv
import io
import struct
from pathlib import Path

import numpy as np
import pytest

HDLC = "v1 nrzi scrambler:12,17 hdlc crc:CRC-16/IBM-SDLC"
REMOTE = "pulse-distance:pulse=500us,short=1ms,long=2ms"
PACKETS = [b"\xc0first\xdb" + bytes(range(40)), b"=SUM(A1)\t<b>text</b>, and more of it\r\n"]


@pytest.fixture
def packets(umid):
    Path("packets.txt").write_text("".join(f"{packet.hex()}\n" for packet in PACKETS))
    words = "modulate packets.txt --hex --scheme gmsk --samples-per-symbol 8 -o sent_48k.cf32"
    assert umid(words, "--coding", HDLC).status == 0
    return "sent_48k.cf32"


def test_what_is_sent_with_a_coding_is_found_with_it(umid, packets):
    rows = umid("decode --json", packets).rows
    assert [bytes.fromhex(row["hex"]) for row in rows] == PACKETS
    assert {(row["coding"], row["valid"], row["check"]) for row in rows} == {
        (HDLC, True, "CRC-16/IBM-SDLC")
    }
    assert umid("decode --json", packets, "--coding", HDLC).rows == rows


def test_text_after_a_binary_header_is_shown(umid):
    Path("packet").write_bytes(bytes(range(128, 144)) + b"BEACON, ALL IS WELL")
    assert umid("modulate packet --scheme psk2 -o sent.cf32 --coding", HDLC).status == 0
    assert umid("decode sent.cf32").out.endswith('  "BEACON, ALL IS WELL"\n')


def test_a_file_is_cut_into_frames(umid, rng):
    coding = "sync:0x1acffc1d whitening:ccsds fixed:255 reed-solomon"
    Path("data").write_bytes(data := rng.bytes(3 * 223))
    assert umid("modulate data --scheme psk4 -o sent.cf32 --coding", coding).status == 0
    assert "".join(row["hex"] for row in umid("decode --json sent.cf32").rows) == data.hex()


def test_a_remote_control_s_repeats_are_folded(umid):
    Path("rows").write_text("b510bef47\n" * 6 + "\nbits:1011 0101 1100 1\n")
    words = "modulate rows --hex --scheme ask2 --sample-rate 50k --carrier 5k -o sent_50k.cf32"
    assert umid(words, "--coding", REMOTE).status == 0
    shown = umid("decode sent_50k.cf32").out
    assert "coding 'v1 pulse-distance:" in shown
    assert [line.split()[2:] for line in shown.splitlines()[-2:]] == [
        ["36", "6", "-", "b510bef47"],
        ["13", "1", "-", "b5c8"],
    ]


def test_text_cannot_steer_a_terminal_or_a_spreadsheet(umid):
    Path("text").write_text("=HYPERLINK(A1) is no formula, and \x1b[2J clears nothing at all\n")
    words = "modulate text --scheme fsk2 --sample-rate 8k --spacing 400 -o sent_8k.cf32 --coding"
    assert umid(words, "start-stop:8N1,bit=4ms").status == 0
    shown = umid("decode sent_8k.cf32").out
    assert "\\x1b[2J clears" in shown and "\x1b" not in shown
    (row,) = csv.DictReader(io.StringIO(umid("decode --csv sent_8k.cf32").out))
    assert "=HYPERLINK" in row["text"][1:] and "\x1b" not in row["text"]


def test_frames_are_written_for_wireshark_and_packet_programs(umid, packets):
    assert umid("decode --pcap out.pcap --kiss out.kiss", packets).status == 0
    data, frames = Path("out.pcap").read_bytes(), []
    assert struct.unpack("<IHH12xI", data[:24]) == (0xA1B2C3D4, 2, 4, 3)
    data = data[24:]
    while data:
        (size,) = struct.unpack("<8xI4x", data[:16])
        frames, data = [*frames, data[16 : 16 + size]], data[16 + size :]
    assert frames == PACKETS
    escaped = b"\xdb\xdcfirst\xdb\xdd" + bytes(range(40))
    assert (
        Path("out.kiss").read_bytes() == b"\xc0\0" + escaped + b"\xc0\xc0\0" + PACKETS[1] + b"\xc0"
    )
    assert umid("decode --kiss out.kiss", packets).refuses("--force")


def test_a_pulse_list_is_decoded(umid, rng):
    bits = [1, *rng.integers(2, size=22), 1]
    row = " ".join(("900 -300" if bit else "300 -900") for bit in bits) + " -9000 "
    header = "Filetype: Flipper SubGhz RAW File\nVersion: 1\nFrequency: 433920000\nProtocol: RAW\n"
    Path("remote.sub").write_text(f"{header}RAW_Data: {row * 4}\n")
    (found,) = umid("decode --json remote.sub").rows
    assert (found["bits"], found["repeats"]) == ("".join(map(str, bits)), 4)


def test_a_bad_file_does_not_stop_the_others(umid, packets):
    np.zeros(5000, np.complex64).tofile("quiet.cf32")
    result = umid("decode --json missing.cf32 quiet.cf32", packets)
    assert result.status == 1 and "quiet.cf32: no messages" in result.err
    assert ["error" in row for row in result.rows] == [True, False, False]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("decode x.cf32 --coding hdcl", "no step 'hdcl'"),
        ("decode x.cf32 --pcap same --kiss same", "its own file"),
        ("listen zmq://127.0.0.1:1 --kiss out", "applies to --decode"),
        ("modulate rows --scheme psk2 --hex", "applies to --coding"),
        ("modulate rows --scheme psk2 --hex --coding hdlc", "line 2 is no message"),
        ("modulate rows --scheme psk2 --coding hdlc --sync-word 0x2dd4", "its own framing"),
        ("modulate rows --scheme psk2 --coding morse:dot=1ms", "ask2 or fsk2"),
        ("modulate rows --scheme ask2 --coding morse:dot=1ms", "--sample-rate"),
        ("modulate rows --scheme ask2 --coding morse:dot=1ms --sample-rate 1k", "sample rate"),
        ("modulate rows --scheme fm --coding hdlc", "does not apply"),
    ],
)
def test_a_bad_request_is_refused_by_its_cause(umid, words, cause):
    Path("rows").write_text("b510\nnot hex\n")
    assert umid(words + " -o out.cf32" * words.startswith("modulate")).refuses(cause)
    assert not Path("out.cf32").exists()
