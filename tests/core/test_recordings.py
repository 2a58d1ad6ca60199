"""Off-air recordings, with no more help than their manifest gives."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.cli import main
from scipy.signal import resample_poly

MANIFEST = Path(__file__).parents[3] / "shared" / "recordings" / "manifest.json"
# Without the manifest the list is empty, and pytest reports a skip.
TRUTHS = [
    pytest.param(truth, id=truth["name"])
    for truth in (json.loads(MANIFEST.read_text()) if MANIFEST.exists() else [])
]


def holds(bits, expected, width):
    """Whether the bits hold the expected ones, under some one-to-one relabelling."""

    def letters(digits):
        return "".join(
            chr(65 + int(digits[at : at + width], 2))
            for at in range(0, len(digits) - width + 1, width)
        )

    wanted = letters(expected)
    groups = {letter: number + 1 for number, letter in enumerate(dict.fromkeys(wanted))}
    pattern = "".join(
        "(.)" if wanted.index(letter) == at else f"(?:\\{groups[letter]})"
        for at, letter in enumerate(wanted)
    )
    found = re.finditer(f"(?={pattern})", letters(bits))
    return any(len(set(match.groups())) == len(groups) for match in found)


@pytest.mark.parametrize("truth", TRUTHS)
def test_the_scheme_the_rate_and_the_known_bits(truth, capfd):
    path = MANIFEST.with_name(truth["name"])
    assert main(["identify", "--json", "--bits", *truth["options"], str(path)]) == 0
    rows = [json.loads(line) for line in capfd.readouterr().out.splitlines()]
    strongest = max(rows, key=lambda row: row["length"] * 10 ** (row["power_db"] / 10))
    assert strongest["scheme"] in truth["schemes"]
    if rate := truth.get("symbol_rate"):
        assert strongest["symbol_rate"] == pytest.approx(rate, rel=truth["rate_tolerance"])
    if known := truth.get("bits"):
        assert any(holds(row.get("bits") or "", known, truth["bits_per_symbol"]) for row in rows)


def test_harmonics_of_a_sharply_keyed_clock_lose_at_another_sample_rate_too(recordings):
    recording = umid.open_recording(recordings / "urh_esaver.complex16s")
    samples = resample_poly(
        np.concatenate([chunk.copy() for chunk in recording.chunks()]), 147, 160
    )
    rates = [report.symbol_rate for report in umid.identify(samples, 1e6 * 147 / 160)]
    assert rates == pytest.approx([9600] * 3, rel=1e-3)
