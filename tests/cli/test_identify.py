import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soundfile
from scipy.io import savemat

PROMISED_KEYS = {
    *("file", "start", "length", "scheme", "family", "confidence", "alternatives", "symbol_rate"),
    *("carrier", "bandwidth", "power_db", "snr_db", "counts"),
}


def test_a_json_line_describes_the_signal(umid, air):
    bits = air.rng.integers(2, size=300)
    air.scene(20_000, (5000, 0.3 * air.fsk(bits, carrier=-0.2))).tofile("x_433.92M_250k.cf32")
    result = umid("identify --json --bits x_433.92M_250k.cf32")
    (row,) = result.rows
    assert result.status == 0 and set(row) >= PROMISED_KEYS and "250 kS/s" in result.err
    assert (row["file"], row["scheme"], row["emitter"]) == ("x_433.92M_250k.cf32", "fsk2", 1)
    assert (row["start"], row["length"]) == pytest.approx((5000, 6000), abs=100)
    assert row["symbol_rate"] == pytest.approx(12_500, rel=1e-3)
    assert row["frequency"] == pytest.approx(433.87e6, abs=300)
    assert "".join(map(str, bits)) in row["bits"]


def test_every_format_gives_the_same_answer(umid, air):
    samples = air.burst()
    pairs = samples.view("f4").reshape(-1, 2)
    np.rint(pairs * 128 + 127.5).astype("u1").tofile("x_48k.CU8")
    soundfile.write("x.wav", pairs, 48000, "PCM_24")
    soundfile.write("x.flac", pairs, 48000)
    np.save("x_48ksps.npy", samples)
    savemat("x.mat", {"rx": samples, "fs": 48000})
    np.savetxt("x.csv", pairs, delimiter=";", header="fs = 48 kHz\nI;Q")
    assert umid("convert x.mat -o x.sigmf-data").status == 0
    names = ["x_48k.CU8", "x.wav", "x.flac", "x_48ksps.npy", "x.mat", "x.csv", "x.sigmf-meta"]
    rows = umid("identify --json", *names).rows
    assert [(row["file"], row["scheme"]) for row in rows] == [(name, "psk4") for name in names]
    assert [row["symbol_rate"] for row in rows] == pytest.approx([6000] * 7, rel=1e-3)


def test_noise_is_an_answer_and_a_bad_file_does_not_stop_the_rest(umid, air):
    air.scene(20_000, noise=0.1).tofile("quiet.cf32")
    result = umid("identify --json --sample-rate 1M absent.cf32 quiet.cf32")
    failed, quiet = result.rows
    assert result.refuses("absent.cf32") and set(failed) == {"file", "error"}
    assert (quiet["scheme"], quiet["length"]) == ("noise", 20_000)
    assert quiet["power_db"] == pytest.approx(10 * np.log10(0.02), abs=0.2)


def test_table_and_csv_keep_a_name_as_text(umid, air):
    air.burst().tofile(name := '=1+1,"[red]\x1b[2J\n.cf32')
    table = umid("identify --sample-rate 48k", name).out
    assert "psk4" in table and "kBd" in table and "\x1b" not in table and "[red]" in table
    (row,) = csv.DictReader(io.StringIO(umid("identify --csv --sample-rate 48k", name).out))
    spelled = "'" + name.replace("\x1b", "\\x1b")
    assert (row["file"], row["scheme"], row["phases"]) == (spelled, "psk4", "4")


def test_hints_reach_the_receiver(umid, air):
    air.scene(9000, (1000, air.psk(4, carrier=-0.125))).tofile("x.cf32")
    command = "identify --json x.cf32 --sample-rate 80k --carrier -10k --symbol-rate 10k"
    assert umid(command, "--method", "staged").rows[0]["scheme"] == "psk4"
    assert umid(command, "--scheme", "8PSK").rows[0]["scheme"] == "psk8"
    assert umid(command, "--candidates", "bpsk,qpsk").rows[0]["scheme"] == "psk4"


def test_annotations_follow_each_capture_and_do_not_pile_up(umid, air):
    np.r_[air.burst(2), air.burst(4)].tofile("x.sigmf-data")
    captures = [{"core:sample_start": 12_000 * n, "core:frequency": 1e8 * (n + 1)} for n in (0, 1)]
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.2.0"}
    Path("x.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    for _ in range(2):
        assert umid("identify --annotate x.sigmf-meta").status == 0
    recording = sigmf.fromfile("x.sigmf-meta")
    recording.validate()
    first, second = recording.get_annotations()
    assert (first["core:label"], second["core:label"]) == ("psk2", "psk4")
    assert 200.0e6 < second["core:freq_lower_edge"] < 200.1e6 < second["core:freq_upper_edge"]
    assert second["core:sample_start"] == pytest.approx(15_064, abs=100)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("identify", "FILE"),
        ("frobnicate", "frobnicate"),
        ("identify x.cf32 --sample-rate fast", "2.4M"),
        ("identify x.cf32 --sample-rate 0", "above 0"),
        ("identify x.cf32 --sample-rate 1e999", "not a number"),
        ("identify x.cf32 --format mp3", "cf32"),
        ("identify x.cf32 y.cf32 --scheme qam7", "qam7"),
        ("identify x.cf32 --method guess", "guess"),
        ("identify x.cf32 --sync-word xyz", "xyz"),
        ("identify x.cf32 --sample-rate 1k --symbol-rate 2k", "x.cf32"),
        ("identify x.cf32 --constellation absent.csv", "absent.csv"),
        ("identify x.cf32 --json --csv", "--json"),
        ("identify empty", "no file in it"),
        ("convert x.cf32 -o x.cf32 --force", "input"),
    ],
)
def test_a_mistake_gets_one_line(umid, air, words, cause):
    air.scene(1000).tofile("x.cf32")
    Path("empty").mkdir()
    assert umid(words).refuses(cause)


def test_help_lists_every_command(umid):
    listing = umid("--help").out
    for command in ("demo", "identify", "demodulate", "modulate", "listen", "install-blocks"):
        assert command in listing and f"umid {command}" in umid(f"{command} --help").out


def test_a_file_needs_no_heavy_import(spawn, finish, air):
    air.burst().tofile("x.cf32")
    heavy = ("scipy.signal", "gnuradio.gr", "rich", "distributed", "sigmf", "soundfile")
    blocker = f"import sys; sys.modules.update(dict.fromkeys({heavy}))"
    assert finish(spawn("identify --json x.cf32", blocker)).rows[0]["scheme"] == "psk4"
