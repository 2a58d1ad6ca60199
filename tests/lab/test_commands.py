"""`umid ber` and `umid lab`."""

import csv
import json
from pathlib import Path

import pytest
import soundfile
from gnuradio.umid.cli import main
from gnuradio.umid.lab.experiments import EXPERIMENTS
from gnuradio.umid.schemes import CATALOGUE


@pytest.fixture
def umid(capfd, tmp_path, monkeypatch):
    """Runs a command line, and gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(words.split()), *capfd.readouterr())


def rows(result):
    assert result[0] == 0, result[2]
    return [json.loads(line, parse_constant=pytest.fail) for line in result[1].splitlines()]


def test_ber_gives_a_line_for_each_scheme_and_level(umid, agrees):
    lines = rows(umid("ber QPSK --ebn0 -2:2:2 16-QAM --json"))
    assert [(row["scheme"], row["ebn0_db"]) for row in lines] == [
        (name, level) for name in ("psk4", "qam16") for level in (-2, 0, 2)
    ]
    assert all(row["exact"] and agrees(row, row["theory"]) for row in lines)
    assert all(row["ber"] == row["errors"] / row["bits"] for row in lines)


def test_a_point_depends_on_the_seed_and_on_no_other_point(umid):
    (alone,) = rows(umid("ber psk4 --ebn0 2 --json"))
    assert alone == rows(umid("ber psk2 psk4 --ebn0 0,2 --json"))[-1]
    assert [alone] != rows(umid("ber psk4 --ebn0 2 --json --seed 1"))


def test_the_table_and_the_csv_hold_the_same_point(umid):
    (row,) = csv.DictReader(umid("ber qam16 --esn0 10 --csv")[1].splitlines())
    heading, line = umid("ber qam16 --esn0 10")[1].splitlines()
    assert float(row["ebn0_db"]) == pytest.approx(10 - 6.0206)
    assert float(row["esn0_db"]) == 10
    assert dict(zip(heading.split(), line.split(), strict=True))["errors"] == row["errors"]


@pytest.mark.parametrize(
    ("impairment", "remedy"),
    [
        ("--echoes 1,-0.4", "--equalizer decision-feedback"),
        ("--frequency-error 3e-5", "--loop costas"),
    ],
)
def test_an_impairment_costs_and_its_remedy_helps(umid, impairment, remedy):
    (bare,) = rows(umid(f"ber psk2 --ebn0 4 --json {impairment}"))
    (helped,) = rows(umid(f"ber psk2 --ebn0 4 --json {impairment} {remedy}"))
    assert not bare["exact"]
    assert helped["ber"] < 2.2 * helped["theory"] < bare["ber"]


def test_a_users_constellation_is_plotted_under_its_own_name(umid, monkeypatch):
    monkeypatch.setitem(CATALOGUE, "_$x^$", None)
    Path("_$x^$.csv").write_text("I,Q\n0,0\n1,0\n0,1\n-1,-1\n")
    (row,) = rows(umid("ber _$x^$ --constellation _$x^$.csv --ebn0 3 --json --plot a.svg"))
    assert row["ber"] == pytest.approx(row["theory"], rel=0.1)
    assert "x^" in Path("a.svg").read_text()
    assert "--force" in umid("ber psk2 --ebn0 0 --plot a.svg")[2]


def test_lab_lists_every_experiment_and_each_has_help(umid):
    listing = umid("lab")[1].splitlines()
    assert [line.split()[0] for line in listing[:12]] == list(EXPERIMENTS)
    assert all("(default: " in umid(f"lab {name} --help")[1] for name in EXPERIMENTS)


def test_an_experiment_writes_figures_sounds_and_numbers_and_replaces_none_unasked(umid):
    (record,) = rows(umid("lab speech --seconds 0.05 --json"))
    folder = Path("lab-speech")
    assert record == json.loads((folder / "results.json").read_text())
    assert (record["version"], record["parameters"]["seconds"]) == (1, 0.05)
    assert (folder / "speech.png").read_bytes().startswith(b"\x89PNG")
    assert soundfile.info(folder / "received.wav").frames == 800
    assert next(csv.DictReader((folder / "link.csv").read_text().splitlines()))["bits"] == "3200"
    assert "--force" in umid("lab speech")[2]


@pytest.mark.parametrize(
    "words",
    [
        "equalizers --channels 1,1 --equalizers mmse --ebn0 0",
        "system --schemes psk2 --ebn0 0",
        "line-codes --codes ami --ebn0 100 --max-bits 1",
    ],
)
def test_every_kind_of_panel_is_drawn(umid, words):
    status, out, err = umid(f"lab {words} -o here")
    assert status == 0, err
    assert "ber_high" in out
    assert len(list(Path("here").glob("*.png"))) >= 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ber fm --ebn0 3", "no bits"),
        ("ber ofdm --ebn0 3", "no coherent detector"),
        ("lab speech --drawn-from 9", "--drawn-from"),
        ("ber psk4 --ebn0 9:1", "range"),
        ("ber psk4 --ebn0 0:1:1e-9", "256 values"),
        ("ber psk4 --ebn0 1e6", "between"),
        ("ber psk4 qam16 --ebn0 1 --labels classic", "classic"),
        ("ber psk4 --ebn0 1 --seed -1", "seed"),
        ("ber psk4 --ebn0 1 --echoes 1,-1 --equalizer zero-forcing", "cannot be inverted"),
        ("ber msk --ebn0 1 --loop costas", "msk"),
        ("ber psk4 --ebn0 1 --plot a.jpg", ".png"),
        ("lab nothing", "speech"),
        ("lab analog --carrier 100k", "Nyquist"),
        ("lab speech --carrier 3M", "Nyquist"),
        ("lab keying --carrier 40", "Nyquist"),
        ("lab keying --order 6", "ask6"),
        ("lab pcm --tones 5k", "Nyquist"),
        ("lab pulse-amplitude --pulse-rate 1500", "--pulse-rate"),
        ("lab speech --sound absent.wav", "absent.wav"),
        ("lab equalizers --channels 1,0.25 1,0,1", "cannot be inverted"),
        ("lab converters --cutoffs 1,50", "cut-off"),
        ("lab system --offset 1M", "carrier offset"),
        ("lab system --gains 1,2", "gain and a delay"),
        ("lab system --gains 1,-1 --delays 0,0", "cannot be inverted"),
        ("lab offsets --seconds 1e6", "bit rate"),
        ("lab line-codes --pattern 12", "--pattern"),
        ("lab loops --bandwidth 0", "--bandwidth"),
    ],
)
def test_an_impossible_parameter_gets_one_clear_line_and_no_file(umid, words, cause):
    status, out, err = umid(words)
    (line,) = err.splitlines()
    assert status in (1, 2) and cause in line and "unexpected" not in line
    assert not out and not list(Path().iterdir())
