"""Off-air recordings, with no more help than their manifest gives."""

import json
import re

import pytest
from gnuradio import umid

NAMES = [
    "sat_kr01.wav",
    "sat_il01.wav",
    "sat_pwsat2.wav",
    "sat_ops_sat.wav",
    "sat_1kuns_pf.wav",
    "sat_swiatowid-ax25.wav",
    "urh_cc1101.complex",
    "urh_enocean.complex",
    "urh_esaver.complex16s",
    "urh_ook_overshoot.complex16s",
    "quadrs_cupboard-superdec.sr400.cf32",
    "powder_qpsk_09-09-2025_12-03-31.cf32",
    "sdrmm_dmr_tier3_control_48k.sigmf-data",
    "horus_rtty_8n2.wav",
    "pdn_miss-20260719T012034Z-GB7BPQ-to-BEACON.wav",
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
    found = re.finditer(f"(?={pattern})", letters("".join(map(str, bits))))
    return any(len(set(match.groups())) == len(groups) for match in found)


@pytest.mark.parametrize("name", NAMES)
def test_the_scheme_the_rate_and_the_known_bits(name, recordings):
    [truth] = [
        e for e in json.loads((recordings / "manifest.json").read_text()) if e["name"] == name
    ]
    options = truth["options"]
    rate = float(options[1]) if "--sample-rate" in options else None
    recording = umid.open_recording(recordings / name, sample_rate=rate)
    receiver = umid.Receiver(
        recording.sample_rate, umid.Options(discriminator="--discriminator" in options)
    )
    pieces = [piece for chunk in recording.chunks() for piece in receiver.process(chunk)]
    pieces += receiver.flush()
    report = max((piece.report for piece in pieces), key=lambda report: report.energy)
    assert report.scheme in truth["schemes"]
    assert report.symbol_rate == pytest.approx(truth["symbol_rate"], rel=truth["rate_tolerance"])
    assert any(holds(piece.bits, truth["bits"], truth["bits_per_symbol"]) for piece in pieces)
