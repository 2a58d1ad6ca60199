from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.umid.frames.transfer import framed, unframed
from gnuradio.umid.schemes import CATALOGUE
from hypothesis import given
from hypothesis import strategies as st

SYNC = "--sync-word 0x1ACFFC1D"
DIGITAL = [name for name, scheme in CATALOGUE.items() if scheme.order]
TEXT = b"Pack my box with five dozen liquor jugs; sphinx of black quartz, judge my vow.\n"


def round_trip(umid, data, name, sending, receiving=""):
    Path("sent").write_bytes(data)
    assert umid(f"modulate sent -o {name} {SYNC} {sending}").status == 0
    result = umid(f"demodulate {name} -o received {SYNC} {receiving}")
    assert result.status == 0, result.err
    return Path("received").read_bytes()


@pytest.mark.parametrize("scheme", DIGITAL)
def test_a_file_comes_back_byte_for_byte(umid, rng, scheme):
    data = rng.bytes(200 * CATALOGUE[scheme].bits_per_symbol + 1)
    assert round_trip(umid, data, "x.cf32", f"--scheme {scheme}") == data


@pytest.mark.parametrize("scheme", ["ask2", "psk8", "qam64", "fsk2"])
@pytest.mark.parametrize("data", [b"x", b"\0" * 300 + TEXT + b"\0" * 300], ids=["tiny", "zeros"])
def test_so_does_a_file_that_is_far_from_random(umid, scheme, data):
    assert round_trip(umid, data, "x.cf32", f"--scheme {scheme}") == data


@pytest.mark.parametrize("scheme", ["ask4", "psk4", "qam32", "fsk2"])
def test_bare_bits_follow_the_sync_word(umid, scheme):
    data = TEXT * 3
    assert round_trip(umid, data, "x.cf32", f"--scheme {scheme} --bare") == data
    (row,) = umid(f"identify x.cf32 --json --bits {SYNC}").rows
    assert row["bits"].startswith("".join(f"{byte:08b}" for byte in data))


@given(st.binary(max_size=20), st.sampled_from([1, 300]), st.integers(1, 10), st.integers(1, 40))
def test_a_frame_survives_any_chunks_and_a_ragged_end(data, repeats, width, pieces):
    bits = np.unpackbits(np.frombuffer(data * repeats, np.uint8))
    sent = np.concatenate(list(framed(np.array_split(bits, 3), width)))
    received = unframed(np.array_split(sent[: -pieces // 2], pieces), pytest.fail)
    np.testing.assert_array_equal(np.concatenate(list(received)), bits)


def test_a_cut_frame_gives_its_start_and_a_warning(umid):
    Path("sent").write_bytes(TEXT * 9)
    umid(f"modulate sent -o x.cf32 --scheme psk4 {SYNC}")
    np.fromfile("x.cf32", "c8")[:8000].tofile("x.cf32")
    assert "is missing" in umid(f"demodulate x.cf32 -o received {SYNC}").err
    assert Path("received").read_bytes().startswith(TEXT * 5)


@pytest.mark.parametrize(
    ("name", "sending", "coding"),
    [
        ("x.wav", "--scheme qam16 --real --sample-rate 8k --symbol-rate 1200 --carrier 1.8k", ""),
        ("x.sigmf-data", "--scheme psk8 --symbol-rate 9600 --carrier -3k", "--differential"),
        ("x.cu8", "--scheme psk4 --pulse rectangular --samples-per-symbol 10", "--labels 2,0,1,3"),
        (
            "x.cs16",
            "--scheme fsk4 --sample-rate 48k --symbol-rate 1k --spacing 2k",
            "--labels natural",
        ),
    ],
)
def test_waveforms_and_formats(umid, rng, name, sending, coding):
    data = rng.bytes(400)
    assert round_trip(umid, data, name, f"{sending} {coding}", coding) == data


def test_the_classic_waveform(umid):
    Path("sent").write_bytes(b"identification")
    classic = "--pulse classic --labels classic"
    umid(f"modulate sent -o x.f32 --scheme psk2 {classic}")
    first = np.fromfile("x.f32", "f4")[:101]
    np.testing.assert_allclose(first, -np.sin(4 * np.pi * np.linspace(0, 1, 101)), atol=1e-6)
    umid(f"demodulate x.f32 -o received --sample-rate 101 --symbol-rate 1 {classic}")
    assert Path("received").read_bytes() == b"identification"


def test_each_kind_of_output(umid, air):
    bits = air.rng.integers(2, size=203)
    air.scene(9000, (2000, air.fsk(bits))).tofile("x.cf32")
    for kind in ("packed", "unpacked", "text", "soft-bits", "symbols"):
        assert umid(f"demodulate x.cf32 -o {kind} --write {kind}").status == 0
    assert Path("packed").read_bytes() == np.packbits(bits).tobytes()
    assert Path("text").read_text() == "".join(map(str, bits)) + "\n"
    np.testing.assert_array_equal(np.fromfile("unpacked", "u1"), bits)
    np.testing.assert_array_equal(np.fromfile("soft-bits", "f4") > 0, bits)
    np.testing.assert_array_equal(np.fromfile("symbols", "c8").real > 0, bits)


def test_the_strongest_emitter_or_the_one_picked(umid, air):
    strong, again, weak = (air.rng.integers(2, size=size) for size in (256, 256, 400))
    air.scene(
        40_000,
        (2000, air.fsk(strong, 20, 0.25)),
        (4000, 0.2 * air.fsk(weak, 32, -0.2)),
        (25_000, air.fsk(again, 20, 0.25)),
    ).tofile("x.cf32")
    umid("demodulate x.cf32 -o strongest")
    assert Path("strongest").read_bytes() == np.packbits(np.r_[strong, again]).tobytes()
    (row,) = (row for row in umid("identify --json x.cf32").rows if row["carrier"] < 0)
    umid(f"demodulate x.cf32 -o picked --emitter {row['emitter']}")
    assert Path("picked").read_bytes() == np.packbits(weak).tobytes()
    assert umid("demodulate x.cf32 -o none --sample-rate 1 --emitter 9").refuses("1 to 2")


def test_a_constellation_of_the_users(umid, rng):
    Path("kite.csv").write_text("I,Q\n1,0\n0,1\n-2,0\n0,-1\n")
    data, own = rng.bytes(400), "--constellation kite.csv"
    assert round_trip(umid, data, "x.cf32", own, own) == data
    assert umid(f"identify --json x.cf32 x.cf32 {own}").rows[1]["scheme"] == "kite"


def test_an_unknown_constellation_is_demodulated_with_its_points(umid, air):
    sent = air.rng.integers(6, size=2000)
    air.scene(17_000, (400, air.linear(np.exp(2j * np.pi * sent / 6)))).tofile("x.cf32")
    Path("learned.json").write_text(umid("identify --json x.cf32").out)
    assert (
        umid("demodulate x.cf32 -o out --write unpacked --constellation learned.json").status == 0
    )
    assert (
        umid("identify --json x.cf32 --constellation learned.json").rows[0]["scheme"] == "learned"
    )
    labels = np.fromfile("out", "u1").reshape(-1, 3) @ [4, 2, 1]
    assert len(set(zip(sent, labels, strict=True))) == 6


@pytest.mark.parametrize("scheme", ["am", "dsb", "usb", "lsb", "fm"])
def test_sound_comes_back_at_a_sensible_level(umid, scheme):
    time = np.arange(8000) / 8000
    tones = {500: 0.4, 1300: 0.25, 2100: 0.15}
    soundfile.write("in.wav", sum(a * np.sin(2 * np.pi * f * time) for f, a in tones.items()), 8000)
    umid(f"modulate in.wav -o x.cf32 --scheme {scheme} --sample-rate 48k --carrier 6k")
    (1e-3 * np.fromfile("x.cf32", "c8")).tofile("x_48k.cf32")
    result = umid(
        f"demodulate x_48k.cf32 -o out.wav --scheme {scheme} --carrier 6k --audio-rate 16k"
    )
    assert result.status == 0, result.err
    audio, rate = soundfile.read("out.wav")
    assert rate == 16000 and len(audio) == pytest.approx(16000, rel=0.05) and audio.std() > 0.15
    power = abs(np.fft.rfft(audio[4000:12_000])) ** 2
    assert sum(power[f // 2 - 1 : f // 2 + 2].sum() for f in tones) > 0.95 * power.sum()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("modulate sent -o kept --scheme psk4", "--force"),
        ("demodulate noise.cf32 -o kept", "--force"),
        ("modulate sent -o x.cf32", "--scheme"),
        ("modulate absent -o x.cf32 --scheme psk4", "absent"),
        ("modulate empty -o x.cf32 --scheme psk4", "empty"),
        ("modulate sent -o x.cf32 --scheme fm", "WAV"),
        ("modulate sent -o x.cf32 --scheme psk4 --depth 0.5", "--depth"),
        ("modulate sent -o x.wav --scheme psk4", "--sample-rate"),
        ("modulate sent -o x.f32 --scheme psk4", ".cf32"),
        ("modulate sent -o x.f32 --scheme psk4 --real", "carrier"),
        ("demodulate noise.cf32 -o x --sample-rate 1", "no signal"),
        ("demodulate psk.cf32 -o x --sample-rate 1 --sync-word 0x0123456789AB", "sync word"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(umid, air, words, cause):
    for name, data in (("sent", TEXT), ("kept", b"old"), ("empty", b"")):
        Path(name).write_bytes(data)
    air.scene(9000).tofile("noise.cf32")
    air.burst().tofile("psk.cf32")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert umid(words).refuses(cause)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_pm_is_sent_with_the_index_given(umid):
    tone = 0.5 * np.sin(2 * np.pi * 440 * np.arange(8000) / 8000)
    soundfile.write("tone.wav", tone, 8000, "FLOAT")
    assert umid("modulate tone.wav --scheme pm --index 2.5 -o x.cf32").status == 0
    assert np.angle(np.fromfile("x.cf32", "c8")) == pytest.approx(2.5 * tone, abs=1e-4)
    assert umid("modulate tone.wav --scheme pm --index 4 -o y.cf32").refuses("index")
    assert umid("modulate tone.wav --scheme psk2 --index 1 -o y.cf32").refuses("--index")


@pytest.mark.parametrize("scheme", ["ofdm", "chirp"])
def test_a_file_comes_back_without_points_too(umid, scheme):
    assert round_trip(umid, 4 * TEXT, "x.cf32", f"--scheme {scheme}") == 4 * TEXT


def test_a_catalogued_check_is_found_again(umid, rng):
    Path("frames").write_text("".join(f"{rng.bytes(30).hex()}\n" for _ in range(5)))
    coding = "v1 nrzi hdlc crc:CRC-16/IBM-SDLC"
    assert umid("modulate frames --hex --scheme fsk2 -o x_8k.cf32 --coding", coding).status == 0
    rows = umid("decode x_8k.cf32 --json").rows
    assert [(row["valid"], row["hex"][:60]) for row in rows] == [
        (True, line) for line in Path("frames").read_text().split()
    ]
