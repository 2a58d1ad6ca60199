import os
import pty
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

SMALL_DISK = """
import resource, sys
sys.dont_write_bytecode = True  # the limit would leave cached modules cut short
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
"""


def test_commands_join_by_pipes(spawn, finish, rng):
    text = rng.bytes(300).hex()
    coding = "--sync-word 0x1ACFFC1D"
    sender = spawn(f"modulate - -o - --scheme psk2 {coding}", stdin=subprocess.PIPE)
    receiver = spawn(f"demodulate - -o - --format cf32 {coding}", stdin=sender.stdout)
    sender.stdin.write(text.encode())
    sender.stdin.close()
    assert finish(receiver).out == text


@pytest.mark.parametrize("command", ["identify --json", "demodulate -o out --write text"])
def test_ctrl_c_keeps_what_was_finished(spawn, finish, air, command):
    bits = air.rng.integers(2, size=200)
    source, sink = os.pipe()
    process = spawn(f"{command} - --format cf32", stdin=source)
    with open(sink, "wb") as pipe:
        # This returns only when all but a pipeful has been read. The pipe then stays open.
        pipe.write(air.scene(200_000, (2000, air.fsk(bits))).tobytes())
        pipe.flush()
        process.send_signal(signal.SIGINT)
        result = finish(process)
    os.close(source)
    assert result.status == 130 and "interrupted" in result.err and "Traceback" not in result.err
    if "identify" in command:
        assert [row["scheme"] for row in result.rows] == ["fsk2"]
    else:
        assert Path("out").read_text().strip() == "".join(map(str, bits))


@pytest.mark.parametrize("words", ["identify --json x.cf32 x.cf32", "demodulate x.cf32 -o -"])
def test_a_closed_pipe_ends_quietly(spawn, finish, air, words):
    air.burst().tofile("x.cf32")
    source, sink = os.pipe()
    os.close(source)
    result = finish(spawn(f"{words} --sample-rate 1", stdout=sink))
    os.close(sink)
    assert (result.status, result.err) == (141, "")


@pytest.mark.parametrize("name", ["out.cf32", "out.wav", "out.sigmf-data"])
def test_a_full_disk_leaves_no_file(spawn, finish, air, name):
    air.scene(9000).tofile("x_8k.cf32")
    result = finish(spawn(f"convert x_8k.cf32 -o {name}", SMALL_DISK))
    assert result.refuses("free some space") and os.listdir() == ["x_8k.cf32"]


def test_results_to_a_full_disk(spawn, finish, air):
    air.scene(9000).tofile("x.cf32")
    Path("results").write_bytes(bytes(4096))
    with open("results", "ab") as full:
        result = finish(spawn("identify --sample-rate 1 x.cf32", SMALL_DISK, stdout=full))
    assert result.refuses("free some space")


def test_a_terminal_shows_progress(spawn, finish, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    np.zeros(2**18, "c8").tofile("[red]x.cf32")
    screen, terminal = pty.openpty()
    at_once = "from gnuradio.umid.cli import terminal; terminal._BAR_DELAY_SECONDS = 0"
    result = finish(spawn("identify --json [red]x.cf32", at_once, stderr=terminal))
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", 0) as file:
        while data := file.read(4096):
            shown += data
    assert b"[red]x.cf32 \x1b" in shown and b"50%" in shown and result.rows[0]["scheme"] == "noise"
