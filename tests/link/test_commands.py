"""`umid keygen`, `send` and `receive`."""

import json
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

UMID = [sys.executable, "-c", "from gnuradio.umid.cli import main; raise SystemExit(main())"]
TEXT = "Größe, 大きさ, размер\n".encode() * 20
RATE = "--sample-rate 250k"
HOP = 62_500  # samples


def files():
    return sorted(os.listdir())


@pytest.fixture
def data(rng, umid):
    """Four hops of psk4, sent with `key` to air.cf32."""
    data = rng.bytes(7000)
    Path("in").write_bytes(data)
    assert umid("keygen key").status == 0
    assert umid(f"send in -o air.cf32 --key-file key --scheme psk4 {RATE}").status == 0
    return data


@pytest.fixture
def received(umid, data):
    """Receives a changed air.cf32, which must fail and keep only right bytes, with the gaps."""

    def received(change):
        change(np.fromfile("air.cf32", np.complex64)).tofile("changed.cf32")
        result = umid(f"receive changed.cf32 -o out --key-file key {RATE}")
        assert result.status == 1
        assert "out" not in files()
        listed = json.loads(Path("out.partial.json").read_text())
        expected = np.frombuffer(data, np.uint8).copy()
        for start, stop in listed["gaps"]:
            expected[start:stop] = 0
        size = listed["length"] or listed["gaps"][-1][0]
        assert Path("out.partial").read_bytes() == expected[:size].tobytes()
        return result.said, listed

    return received


def test_a_key_is_private_new_and_never_replaces_a_file(umid):
    assert umid("keygen one").status == umid("keygen other").status == 0
    key = Path("one").read_bytes()
    assert Path("one").stat().st_mode & 0o777 == 0o600
    assert key != Path("other").read_bytes()
    assert umid("keygen one").status == 1
    assert Path("one").read_bytes() == key


@pytest.mark.parametrize(
    ("name", "air", "content"),
    [
        ("letter.txt", "air.cf32", "data"),
        ("photo.JPG", "air.sigmf-data", "image"),
        ("speech.wav", "air_500k.cs8", "audio"),
        ("film.mp4", "air.wav", "video"),
        ("nameless", "air", "data"),
    ],
)
def test_each_content_comes_back_with_no_option(umid, name, air, content):
    Path(name).write_bytes(TEXT)
    assert umid(f"send {name} -o {air}").status == 0
    before = files()
    result = umid(f"receive {air} -o out")
    assert (result.status, Path("out").read_bytes()) == (0, TEXT)
    assert f"bytes of {content}" in result.said
    assert files() == sorted([*before, "out"])


def test_an_empty_file_comes_back_in_the_wide_mode(umid):
    Path("in").touch()
    assert umid("send in -o air.cf32 --wide").status == 0
    assert umid("receive air.cf32 -o out --wide").status == 0
    assert Path("out").read_bytes() == b""


def test_the_key_restores_the_file_and_only_force_replaces_one(umid, data):
    Path("out").write_text("mine")
    command = f"receive air.cf32 -o out --key-file key {RATE} --verbose"
    assert "--force" in umid(command).said
    assert Path("out").read_text() == "mine"
    result = umid(f"{command} --force")
    assert (result.status, Path("out").read_bytes()) == (0, data)
    assert result.said.count("psk4") == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (f"--key-file other {RATE}", "another key"),
        (RATE, "give the sender's key"),
        ("--key-file key --sample-rate 3M", "check --sample-rate"),
    ],
)
def test_a_wrong_key_or_rate_writes_nothing(umid, data, options, cause):
    umid("keygen other")
    before = files()
    result = umid(f"receive air.cf32 -o out {options}")
    assert (result.status, files()) == (1, before)
    assert cause in result.said


def test_a_lost_hop_and_a_lost_end_are_listed(received):
    said, listed = received(lambda air: np.r_[air[:HOP], air[2 * HOP : 3 * HOP]])
    (start, stop), end = listed["gaps"]
    assert (stop, end, listed["length"]) == (2 * start, [3 * start, None], None)
    assert f"missing bytes {start} to {stop - 1}, {3 * start} to the end" in said


def test_a_replayed_hop_is_a_fault_though_nothing_is_missing(received):
    said, listed = received(lambda air: np.r_[air, air[:HOP]])
    assert "replayed" in said
    assert listed == {"version": 1, "content": "data", "length": 7000, "gaps": []}


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--key-file key", "another transmission"), ("--key-file other", "altered"), ("", "not encr")],
)
def test_a_hop_from_elsewhere_is_not_spliced_in(umid, received, options, cause):
    Path("zeros").write_bytes(bytes(7000))
    umid("keygen other")
    umid(f"send zeros -o else.cf32 --scheme psk4 {options} {RATE}")
    foreign = np.fromfile("else.cf32", np.complex64)[HOP : 2 * HOP]
    said, listed = received(lambda air: np.r_[air[:HOP], foreign, air[2 * HOP :]])
    assert cause in said
    assert len(listed["gaps"]) == 1


def test_an_earlier_partial_file_is_left_alone(umid, data):
    Path("out.partial").write_text("mine")
    os.truncate("air.cf32", 8 * HOP)
    assert "out.partial-2" in umid(f"receive air.cf32 -o out --key-file key {RATE}").said
    assert Path("out.partial").read_text() == "mine"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("send absent -o air.cf32", "No such file"),
        ("send . -o air.cf32", "directory"),
        ("send in -o in --force", "input too"),
        ("send in -o key --force --key-file key", "input too"),
        ("send in -o air.cf32 --key-file in", "not a key"),
        ("send in -o air.cf32 --schemes psk4,fm", "cannot use fm"),
        ("send in -o air.cf32 --schemes psk5", "psk5"),
        ("send in -o air.cf32 --frequency-hops 1201", "between 0 and 1200"),
        ("send in -o air.cf32 --channels 2001", "between 1 and 2000"),
        ("send in -o air.cf32 --sample-rate 48k", "channel spacing"),
        ("send in -o air.cf32 --channel-spacing 2k", "hop less often"),
        ("send in -o zmq://127.0.0.1", "HOST:PORT"),
        ("receive in -o out --format f32", "real"),
        ("receive absent.cf32 -o out", "No such file"),
    ],
)
def test_a_bad_request_gets_one_line_and_writes_nothing(umid, command, cause):
    Path("in").write_bytes(bytes(64))
    umid("keygen key")
    result = umid(command)
    (line,) = result.said.splitlines()
    assert (result.status, files()) == (1, ["in", "key"])
    assert cause in line


def test_pcm_audio_streams_from_standard_input_to_standard_output():
    tone = (8000 * np.sin(0.3 * np.arange(2000))).astype("<i2").tobytes()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    send = [*UMID, *f"send - -o - --content audio {RATE}".split()]
    air = subprocess.run(send, input=tone, **pipes, check=True, timeout=60).stdout
    receive = [*UMID, *f"receive - -o - {RATE}".split()]
    result = subprocess.run(receive, input=air, **pipes, check=True, timeout=60)
    assert result.stdout == tone
    assert b"audio" in result.stderr


def test_received_text_cannot_steer_a_terminal(umid):
    Path("in").write_text("\x1b[2Jgrüße\n", "utf-8")
    umid("send in -o air.cf32")
    screen, terminal = os.openpty()
    assert umid(f"receive air.cf32 -o {os.ttyname(terminal)}").status == 0
    assert os.read(screen, 100).decode() == "\\x1b[2Jgrüße\r\n"
    for end in (screen, terminal):
        os.close(end)


@pytest.fixture
def address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"zmq://127.0.0.1:{probe.getsockname()[1]}"


def test_over_zeromq_a_line_arrives_before_the_input_ends(address):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    commands = f"send - -o {address} {RATE}", f"receive {address} -o - {RATE} --timeout 30"
    sender, receiver = (subprocess.Popen([*UMID, *words.split()], **pipes) for words in commands)
    with sender, receiver:
        watchdog = threading.Timer(60, lambda: (sender.kill(), receiver.kill()))
        watchdog.start()
        sender.stdin.write(b"hello\n")
        first = receiver.stdout.readline()
        sender.stdin.close()
        outcome = first, receiver.stdout.read(), sender.wait(), receiver.wait()
        watchdog.cancel()
    assert outcome == (b"hello\n", b"", 0, 0)
