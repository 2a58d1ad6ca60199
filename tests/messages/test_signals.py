"""From samples to messages: other programs' modems, and real recordings."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.frames.coding import Coding
from gnuradio.umid.frames.sending import Keyer

LINE = "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG 0123456789\n"


def decode(path, **source):
    recording = umid.open_recording(str(path), **source)
    return umid.decode(np.concatenate(list(recording.chunks())), recording.sample_rate)


def run(program, *words, text=""):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    subprocess.run(
        [program, *map(str, words)], input=text.encode(), check=True, capture_output=True
    )


@pytest.mark.parametrize(("mode", "form"), [("1200", "8N1"), ("rtty", "5N1.5"), ("tdd", "5N2")])
def test_minimodem_is_read(tmp_path, mode, form):
    run("minimodem", "--tx", "-R", 12_000, "-f", tmp_path / "sent.wav", mode, text=LINE)
    (message,) = decode(tmp_path / "sent.wav")
    assert message.text == LINE and form in message.coding


def test_dire_wolf_is_read(tmp_path):
    run("gen_packets", "-B", 9600, "-r", 48_000, "-o", tmp_path / "sent.wav")
    endings = [message.data[-6:] for message in decode(tmp_path / "sent.wav") if message.valid]
    assert endings == [b"%d of 4" % number for number in (1, 2, 3, 4)]


def test_gnu_radio_s_encoders_and_modulator_are_read(air, rng):
    gr = pytest.importorskip("gnuradio.gr")
    from gnuradio import blocks, digital, fec

    messages = [rng.bytes(60) for _ in range(6)]
    crc = digital.crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, True, True)
    frames = [
        b"\xac\xdd\xa4\xe2" + m + crc.compute(list(m)).to_bytes(4, "little") for m in messages
    ]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(list(rng.bytes(30) + b"".join(frames) + rng.bytes(30))),
        fec.encode_ccsds_27_bb(),
        digital.gmsk_mod(samples_per_symbol=8, do_unpack=False),
        sink,
    )
    graph.run()
    found = umid.decode(air.channel(np.array(sink.data()), 12, 8, carrier=0.1, gap=2000), 1e5)
    assert [message.data for message in found if message.valid] == messages


@pytest.mark.parametrize("spacing", [1.05, 4.5])
def test_baudot_with_pauses_is_read_and_placed(air, rng, spacing):
    levels, lengths = [1], [20]
    for code in [31, *map("\0E\nA SIU\rDRJNFCKTZLWHYPQOBG\0MXV".index, LINE[:44] * 5)]:
        levels += [0, *(code >> place & 1 for place in range(5)), 1]
        lengths += [1] * 6 + [1.5 + (rng.random() < 0.2) * rng.uniform(0, 5)]
    tones = np.repeat(levels, np.diff(np.rint(24 * np.cumsum([0, *lengths])).astype(int))) - 0.5
    found = umid.decode(
        air.channel(np.exp(2j * np.pi * np.cumsum(tones) * spacing / 24), 18, 24), 1200
    )
    assert "".join(message.text for message in found) == LINE[:44] * 5
    assert found[0].start == pytest.approx(20 * 24, abs=12) and "5N1.5" in found[0].coding


def test_a_signal_inside_fm_is_decoded(air, rng):
    coding, data = Coding.parse("nrzi hdlc crc:CRC-16/IBM-SDLC"), rng.bytes(200)
    tones = np.repeat(1200 + 1000.0 * coding.encode(np.unpackbits(np.frombuffer(data, "u1"))), 40)
    audio = np.sin(2 * np.pi * np.cumsum(tones) / 48e3)
    samples = np.exp(2j * np.pi * np.cumsum(audio) * 3e3 / 48e3)
    found = umid.decode(air.channel(samples, 25, carrier=0.1), 48e3)
    assert [message.data for message in found if message.valid] == [data]


def entry(recordings, listing, name):
    entries = json.loads((recordings / f"{listing}.json").read_text())
    (found,) = (each for each in entries if name in each["name"])
    return found


@pytest.mark.parametrize("name", ["1kuns_pf", "3cat_1", "lucky_7", "trisat", "tigrisat"])
def test_a_satellite_s_frames_are_valid(recordings, name):
    truth = entry(recordings, "satellites", name)
    found = [message.hex for message in decode(recordings / truth["name"]) if message.valid]
    assert all(any(frame in message for message in found) for frame in truth["frames"])


@pytest.mark.parametrize("name", ["PT2262", "rubicson_01_gfile004", "UPM_02_gfile001", "oregon"])
def test_a_sensor_s_row_is_rtl_433_s(recordings, name):
    truth = entry(recordings, "sensors", name)
    rows = [m.bits ^ inverse for m in decode(recordings / truth["name"]) for inverse in (0, 1)]
    assert any(bits in "".join(map(str, row)) for row in rows for bits in truth["payloads"])


@pytest.mark.parametrize(
    ("coding", "ones"),
    [
        ("pulse-distance:pulse=480us,short=2ms,long=4ms", 0.5),
        ("pulse-distance:pulse=500us,short=1880us,long=3820us", 0.5),
        ("pulse-width:short=368us,long=1464us,gap0=1336us", 0.85),
    ],
    ids=["sparse", "without a chip", "rare short pulses"],
)
def test_a_row_that_is_sent_once_arrives_whole(air, rng, coding, ones):
    for _ in range(3):
        bits = (rng.random(130) < ones).astype(np.uint8)
        runs = Coding.parse(coding).encode(bits)
        samples = np.concatenate(list(Keyer(250e3, 0, 0, False).samples(runs)))
        found = umid.decode(air.channel(samples, 12, carrier=0.2, gap=8000), 250e3)
        assert [message.bits.tolist() for message in found] == [bits.tolist()]
