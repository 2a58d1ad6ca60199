"""What a person at a terminal is shown."""

import os
import sys

import pytest
from gnuradio.umid.analysis.totals import MOST_EMITTERS, Totals
from gnuradio.umid.cli import _COMMANDS, table
from gnuradio.umid.lab.experiments import EXPERIMENTS
from gnuradio.umid.recordings.results import Finding
from hypothesis import given
from hypothesis import strategies as st


def burst(emitter, power_db=0.0, scheme="fsk2", **more):
    return {
        "emitter": emitter,
        "start": 0,
        "length": 100,
        "sample_rate": 1e3,
        "scheme": scheme,
        "family": "fsk",
        "confidence": 1.0,
        "alternatives": [],
        "power_db": power_db,
        "symbol_rate": 50.0,
        "carrier": 0.0,
        "bandwidth": 100.0,
    } | more


def test_a_terminal_gets_emitters_and_a_pipe_or_a_flag_every_burst(umid, air, monkeypatch):
    weak = [(3000 + 9000 * n, 0.1 * air.psk(2, 300, carrier=0.2)) for n in range(4)]
    strong = [(7500 + 9000 * n, 0.5 * air.psk(4, 300, carrier=-0.2)) for n in range(2)]
    air.scene(40_000, *weak, *strong).tofile("x_250k.cf32")
    piped = umid("identify x_250k.cf32").out
    assert len(piped.splitlines()) == 2 + 6
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert umid("identify x_250k.cf32").out == piped
    monkeypatch.setattr(table, "MOST_LINES", 5)
    assert umid("identify x_250k.cf32 --bursts").out == piped
    assert len(umid("identify x_250k.cf32 --json").rows) == 6
    _, titles, *rows, hint = umid("identify x_250k.cf32").out.splitlines()
    assert "bursts" in titles and "--bursts" in hint
    cells = [row.split() for row in rows]
    assert [(row[0], row[1], row[4]) for row in cells] == [("2", "2", "psk4"), ("1", "4", "psk2")]
    # A burst is 300 symbols of 8 samples, at 250 kS/s.
    assert [float(row[2]) for row in cells] == pytest.approx([2 * 9.6, 4 * 9.6], rel=0.05)


def test_inner_signals_are_summed_and_weak_emitters_counted(capsys):
    summary = table.Summary()
    summary.start("a file")
    for _ in range(3):
        summary.write(Finding(burst(1, scheme="fm", inner=[burst(None), burst(None)])))
    for number in range(2, 1002):
        summary.write(Finding(burst(number, power_db=-number / 10)))
    summary.end()
    rows = [text.split() for text in capsys.readouterr().out.splitlines()[2:-1]]
    assert [row[:2] for row in rows[:3]] == [["1", "3"], [">", "6"], ["2", "1"]]
    assert rows[-1] == [f"+{1001 - MOST_EMITTERS}", str(1001 - MOST_EMITTERS), "weaker"]


@given(st.lists(st.tuples(st.integers(1, 40), st.floats(-60, 0)), min_size=1, max_size=200))
def test_totals_are_those_of_a_plain_sum(heard):
    totals, energies = Totals(), {}
    for emitter, power_db in heard:
        totals.add(burst(emitter, power_db), emitter)
        energies[emitter] = energies.get(emitter, 0) + 100 * 10 ** (power_db / 10)
    expected = sorted(energies.values(), reverse=True)[:MOST_EMITTERS]
    assert [total.energy for total in totals.strongest()] == pytest.approx(expected)
    assert (totals.bursts, totals.emitters) == (len(heard), len(energies))


@pytest.mark.parametrize(
    "given_as", ["folder", "folder/a_8k.cf32 folder/b_8k.cf32 folder/c_8k.cf32"]
)
def test_an_inference_is_said_once_and_a_warning_for_each_file(umid, air, given_as):
    os.mkdir("folder")
    for name in "abc":
        with open(f"folder/{name}_8k.cf32", "wb") as file:
            file.write(air.scene(5000).tobytes() + b"cut")
    said = umid(f"identify {given_as} --jobs 1").err.splitlines()
    assert [text for text in said if "warning" not in text] == [
        "umid: folder/a_8k.cf32: sample rate 8 kS/s, from the name",
        "umid: 3 files in all: sample rate 8 kS/s, from the name",
    ]
    assert sum("warning" in text for text in said) == 3


@pytest.mark.parametrize("command", [*_COMMANDS, *(f"lab {name}" for name in EXPERIMENTS)])
def test_help_names_each_value(umid, command):
    result = umid(f"{command} --help")
    assert result.status == 0 and "X" not in result.out.replace("]", " ").split()
