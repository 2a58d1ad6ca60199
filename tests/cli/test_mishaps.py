"""Options out of range, and failures that must name their real cause and lose nothing."""

import argparse
import json
import os
import signal
import subprocess
from importlib import import_module
from pathlib import Path

import pytest

COMMANDS = {
    "identify": "x_250k.cf32",
    "demodulate": "x_250k.cf32 -o out",
    "decode": "x_250k.cf32",
    "modulate": "x_250k.cf32 -o out.cf32 --scheme psk4",
    "listen": "rtlsdr --frequency 433.92M --sample-rate 250k",
    "convert": "x_250k.cf32 -o out",
    "report": "x_250k.cf32 -o out",
    "receive": "x_250k.cf32 -o out",
    "send": "x_250k.cf32 -o out",
    "ber": "psk2 --ebn0 0",
    "demo": "",
}


def numeric_options(command):
    def takes_number(action):
        try:
            return isinstance(action.type("1000"), int | float)
        except (TypeError, argparse.ArgumentTypeError):
            return False

    import_module(f"gnuradio.umid.cli.{command}").add_arguments(parser := argparse.ArgumentParser())
    return [action.option_strings[-1] for action in parser._actions if takes_number(action)]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_numeric_option_has_a_range(umid, air, command):
    air.burst().tofile("x_250k.cf32")
    options = numeric_options(command)
    assert options
    for option in options:
        for value in ("1" + "0" * 25, "-1e25"):
            assert umid(f"{command} {COMMANDS[command]} {option} {value}").refuses(""), option


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--audio-rate 48M", "100 and 1e+06"),
        ("--audio-rate 1e12", "100 and 1e+06"),
        ("--sample-rate 1M --symbol-rate 0.25", "under a millionth"),
        ("--sample-rate 1e12", "0.001 and 1e+10"),
    ],
)
def test_a_runaway_is_refused_with_the_range(umid, air, words, cause):
    air.burst().tofile("x.cf32")
    assert umid(f"demodulate x.cf32 -o out --sample-rate 1M {words}").refuses(cause)


def test_modulate_writes_no_rate_that_could_not_be_read(umid):
    Path("x").write_bytes(b"x")
    assert umid("modulate x --scheme psk4 --symbol-rate 9G -o x.sigmf-data").refuses("1e+10")


def test_a_rate_in_a_name_has_the_same_range(umid, air):
    air.burst().tofile("x_1000Gsps.cf32")
    assert umid("identify x_1000Gsps.cf32").refuses("impossible")


def test_annotating_records_the_given_centre(umid, air):
    air.burst().tofile("x_250k.cf32")
    umid("convert x_250k.cf32 -o x.sigmf-data")
    metadata = json.loads((path := Path("x.sigmf-meta")).read_text())
    edges = {"core:freq_lower_edge": -2e3, "core:freq_upper_edge": 2e3}
    path.write_text(json.dumps(metadata | {"annotations": [{"core:sample_start": 0} | edges]}))
    assert umid("identify x.sigmf-data --annotate --frequency 433.92M").status == 0
    metadata = json.loads(path.read_text())
    assert metadata["captures"][0]["core:frequency"] == 433.92e6
    middles = [sum(map(each.get, edges)) / 2 for each in metadata["annotations"]]
    assert middles == pytest.approx([433.92e6, 433.945e6], abs=100)


def test_a_replaced_file_of_equal_size_and_time_is_done_again(umid, air):
    os.mkdir("folder")
    for order in (2, 4):
        air.burst(order).tofile("folder/x.cf32")
        os.utime("folder/x.cf32", (10**9, 10**9))
        assert umid("identify folder --json --jobs 1").rows[0]["scheme"] == f"psk{order}"


def test_a_changed_note_is_noticed(umid, air):
    os.mkdir("folder")
    (air.burst().view("f4") * 2**15).astype("<i2").tofile("folder/x.C16")
    for rate in (100_000, 200_000):
        Path("folder/x.TXT").write_text(f"sample_rate={rate}\n")
        assert umid("identify folder --json --jobs 1").rows[0]["sample_rate"] == rate


def test_csv_spells_out_control_characters(umid, air):
    air.burst().tofile(name := "a\x1b[2J\x9b\a\u00e9.cf32")
    assert "\na\\x1b[2J\\x9b\\x07\u00e9.cf32," in umid("identify --csv", name).out


def test_a_refused_write_names_permissions(umid, air, monkeypatch):
    def refusing(path, mode="r", *more, real=Path.open, **keywords):
        if "x" in mode:  # root, who runs some tests, is never refused
            raise PermissionError(13, "Permission denied")
        return real(path, mode, *more, **keywords)

    air.burst().tofile("x_250k.cf32")
    monkeypatch.setattr(Path, "open", refusing)
    result = umid("convert x_250k.cf32 -o y.cs16")
    assert result.refuses("permissions") and "space" not in result.err


def test_flac_names_its_highest_rate(umid, air):
    air.burst().tofile("x.cf32")
    assert umid("convert x.cf32 -o y.flac --sample-rate 1M").refuses("up to 655350")
    assert umid("convert x.cf32 -o y.flac --sample-rate 655350").status == 0


@pytest.mark.parametrize("is_ignored", [False, True])
def test_a_hangup_leaves_no_draft_unless_it_is_ignored(spawn, finish, wait_until, is_ignored):
    prelude = f"import signal as s; s.signal(s.SIGHUP, s.SIG_{'IGN' if is_ignored else 'DFL'})"
    process = spawn("convert - --format cu8 -o x.sigmf-data", prelude, stdin=subprocess.PIPE)
    process.stdin.write(bytes(1000))
    process.stdin.flush()
    wait_until(lambda: list(Path().glob(".*.part")))
    process.send_signal(signal.SIGHUP)
    assert finish(process).status == (0 if is_ignored else -signal.SIGHUP)
    assert sorted(os.listdir()) == ["x.sigmf-data", "x.sigmf-meta"] * is_ignored
