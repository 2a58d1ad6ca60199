"""Each step against its inverse, and against values that others have published or computed."""

import binascii
import zlib

import numpy as np
import pytest
from gnuradio.umid import UmidError
from gnuradio.umid.frames.checks import Crc, catalogue
from gnuradio.umid.frames.coding import STEPS, Coding
from gnuradio.umid.frames.lengths import GolayLength
from gnuradio.umid.frames.rotations import reading_count
from gnuradio.umid.frames.stream import Frame, Stream, signs
from gnuradio.umid.modems.coding import nearest
from gnuradio.umid.schemes import CATALOGUE
from gnuradio.umid.schemes.bits import as_bits, group, ungroup
from hypothesis import given
from hypothesis import strategies as st

SYNC = "sync:0x1acffc1d"
BYTE_CODINGS = [
    "hdlc",
    "invert nrzi scrambler hdlc crc:CRC-16/IBM-SDLC",
    "scrambler:18,23 hdlc crc:CRC-32/ISO-HDLC",
    "manchester hdlc sum:plus=0x5a,negate",
    "manchester nrzi hdlc xor:plus=0xff",
    f"convolutional:171,133,invert {SYNC} golay-length whitening:ccsds reed-solomon:ccsds-dual",
    f"convolutional:561,753 nrzi {SYNC} golay-length reed-solomon:0x11d,parity=10,first=1",
    f"convolutional:5,7 {SYNC} golay-length whitening:pn9 lsb-first crc:0x1a2eb,init=0x12,reflect",
    f"{SYNC} golay-length whitening:bluetooth,seed=0x58,skip=1 crc:CRC-24/BLE,swap",
]
LENGTH_CODINGS = ["length:plus=3 crc:CRC-16/CMS", "length:at=1,size=2,little", "fixed:40"]
PULSE_CODINGS = [
    "pulse-width:short=300us,long=900us",
    "pulse-width:short=500us,long=1500us,gap0=1ms",
    "pulse-distance:pulse=500us,short=1ms,long=2ms",
    "return-to-zero:pulse=250us,period=500us,limit=60ms",
    "chips:period=500us,limit=1300us,pulse=560us manchester",
]
TEXT_CODINGS = [
    *(f"start-stop:{form},bit=1ms" for form in ("8N1", "7E1", "7O2", "8E1", "5N1.5")),
    "morse:dot=50ms",
    "morse:dot=50ms,space=400ms",
    "nrzi varicode",
    "ascii",
    "ascii:lsb",
]
ALL_CODINGS = [*BYTE_CODINGS, *LENGTH_CODINGS, *PULSE_CODINGS, *TEXT_CODINGS]
WORDS = st.lists(
    st.sampled_from(["CQ", "DE", "W1AW", "599", "QRZ?", "3/4", "HELLO"]), min_size=3, max_size=9
)


def step(text):
    return Coding.parse(text).steps[0]


def through(bench, text, bits):
    coding = Coding.parse(text)
    sent = coding.encode(bits)
    return coding.decode(bench.runs(sent) if coding.is_timed else bench.bits(sent))


def test_these_codings_hold_every_step():
    used = {each.NAME for text in ALL_CODINGS for each in Coding.parse(text).steps}
    assert used == set(STEPS)


@pytest.mark.parametrize("text", BYTE_CODINGS)
@given(data=st.binary(min_size=8, max_size=120))
def test_bytes_come_back(bench, text, data):
    (frame,) = through(bench, text, as_bits(data))
    assert frame.data.tobytes() == data
    assert frame.valid is (None if text == "hdlc" else True)


@pytest.mark.parametrize("text", LENGTH_CODINGS)
@given(data=st.binary(min_size=4, max_size=40))
def test_a_length_ends_the_frame(bench, text, data):
    (frame,) = through(bench, f"{SYNC} {text}", as_bits(data))
    size = len(data)
    assert frame.data.tobytes() in (
        data,
        data.ljust(40, b"\0"),
        bytes([size]) + data,
        data[:1] + (size + 1).to_bytes(2, "little") + data[1:],
    )


@pytest.mark.parametrize("text", PULSE_CODINGS)
@given(bits=st.lists(st.integers(0, 1), min_size=8, max_size=100))
def test_rows_of_pulses_come_back(bench, text, bits):
    bits = [1, *bits, 1]
    (frame,) = through(bench, text, np.array(bits, np.uint8))
    assert frame.bits.tolist() == bits


@pytest.mark.parametrize("text", TEXT_CODINGS)
@given(words=WORDS)
def test_text_comes_back(bench, text, words):
    line = " ".join(["TEST", *words])
    assert [frame.text for frame in through(bench, text, as_bits(line.encode()))] == [line]


@pytest.mark.parametrize("text", ALL_CODINGS)
def test_a_coding_reads_back_as_it_is_written(text):
    coding = Coding.parse(text)
    assert str(coding).startswith("v1 ") and Coding.parse(str(coding)) == coding


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "a coding is a line"),
        ("nrzi " * 300, "at most 1024 characters"),
        ("nrzi " * 13, "at most 12 steps"),
        ("v2 hdlc", "version v2"),
        ("hdcl", "no step 'hdcl'"),
        ("hdlc nrzi", "nrzi must come before hdlc"),
        ("hdlc sync:0x2dd4", "both hdlc and sync"),
        ("sync", "needs word"),
        ("sync:0x00", "mixed bits"),
        ("fixed:0", "from 1 to 4096"),
        ("fixed:8 length", "one of fixed, length"),
        ("crc:CRC-99", "catalogued name"),
        ("crc:CRC-16/CMS,init=1", "its own init"),
        ("morse:dot=nanms", "a time"),
        ("morse:dot=1ms,dot=2ms", "given twice"),
        ("pulse-width:short=2ms,long=1ms", "must grow"),
        ("scrambler:17,12", "shorter delay"),
        ("whitening:pn7,seed=0x100", "7 bits"),
    ],
)
def test_a_bad_coding_is_refused_by_its_cause(text, cause):
    with pytest.raises(UmidError, match=cause):
        Coding.parse(text)


@pytest.mark.parametrize("text", ALL_CODINGS)
def test_any_coding_takes_any_bits(bench, rng, text):
    for bits in ([], [1], [0] * 500, [0, 1] * 250, rng.integers(2, size=3000)):
        assert not any(frame.valid for frame in Coding.parse(text).decode(bench.bits(bits)))


def test_every_catalogued_crc_gives_its_published_check_value():
    from crccheck.crc import ALLCRCCLASSES

    published = {crc._names[0]: crc.check_result() for crc in ALLCRCCLASSES}
    assert len(catalogue()) > 60
    for name, model in catalogue().items():
        value = int.from_bytes(Crc(name).of(b"123456789"), "little" if model.reflect else "big")
        assert value == published[name], name


@given(data=st.binary(max_size=200))
def test_crcs_agree_with_the_standard_library(data):
    assert Crc("CRC-32/ISO-HDLC").of(data) == zlib.crc32(data).to_bytes(4, "little")
    assert Crc("0x11021", init=0x1D0F).of(data) == binascii.crc_hqx(data, 0x1D0F).to_bytes(2, "big")


@pytest.mark.parametrize(
    ("text", "opening"), [("ccsds", "ff480ec09a0d70bc"), ("pn9", "ffe11d9aed853324")]
)
def test_whitening_opens_as_its_standard_says(text, opening):
    assert np.packbits(step(f"whitening:{text}").sequence(64)).tobytes().hex() == opening


@pytest.mark.parametrize(
    "text", ["ccsds", "ccsds-dual,depth=3", "ccsds,parity=16,first=112", "0x11d,parity=8,skip=2"]
)
@given(data=st.binary(min_size=40, max_size=200), seed=st.integers(0, 99))
def test_reed_solomon_mends_errors_and_refuses_too_many(text, data, seed):
    code, rng = step(f"reed-solomon:{text}"), np.random.default_rng(seed)
    sent = np.packbits(code.apply(as_bits(data)))
    # The shortest code keeps some parity back, lest noise pass for a word.
    for errors in (code.parity // 2 - 2 * (code.parity < 32), code.parity):
        received = sent.copy()
        places = code.skip + code.depth * rng.choice(len(sent) // code.depth - 2, errors, False)
        received[places] ^= rng.integers(1, 256, errors, np.uint8)
        frame = code.undo(Frame(np.unpackbits(received), 0, 1))
        assert frame.valid == (errors < code.parity)
        assert not frame.valid or frame.data.tobytes().startswith(data)


@given(size=st.integers(1, 255), places=st.sets(st.integers(0, 23), max_size=3))
def test_the_golay_header_survives_three_errors(size, places):
    header = GolayLength(5).apply(np.zeros(8 * size, np.uint8))[:24]
    header[list(places)] ^= 1
    assert GolayLength.read(header) == (5 << 8 | size, len(places))


def test_soft_decisions_beat_hard_ones(rng):
    code, bits = step("convolutional"), rng.integers(2, size=20_000).astype(np.uint8)
    soft = signs(code.apply(bits)) + 0.72 * rng.normal(size=40_012)

    def errors(values):
        return np.count_nonzero(code.undo(Stream.of(values)).bits[: len(bits)] != bits)

    # At this Eb/N0 of 2.9 dB, theory gives about 5e-4 and 3e-2.
    assert errors(soft) < 40 < 300 < errors(np.sign(soft))


@pytest.mark.parametrize("text", ["manchester", "convolutional"])
def test_a_code_of_pairs_recovers_from_a_slip(bench, rng, text):
    coding = Coding.parse(f"{text} {SYNC} fixed:102 crc:CRC-16/CMS")
    sent = np.concatenate([coding.encode(as_bits(rng.bytes(100))) for _ in range(3)])
    frames = coding.decode(bench.bits(np.delete(sent, len(sent) // 2)))
    assert [frame.valid for frame in frames] == [True, False, True]


@pytest.mark.parametrize("name", ["psk2", "psk4", "psk8", "qam16"])
@pytest.mark.parametrize("is_mirrored", [False, True])
def test_framing_settles_rotation_and_mirror(bench, rng, name, is_mirrored):
    scheme, data = CATALOGUE[name], rng.bytes(30)
    coding, labels = Coding.parse(f"{SYNC} fixed:32 crc:CRC-16/CMS"), scheme.labels()
    sent = coding.encode(as_bits(data))
    points = scheme.points[np.argsort(labels)[group(sent, scheme.bits_per_symbol)]]
    for turn in np.exp(2j * np.pi * np.arange(scheme.symmetry) / scheme.symmetry):
        seen = labels[nearest(turn * (points.conj() if is_mirrored else points), scheme.points)]
        burst = bench.bits(ungroup(seen, scheme.bits_per_symbol), scheme=name)
        assert reading_count(burst) <= 2 * scheme.symmetry
        assert [f.data.tobytes() for f in coding.decode(burst) if f.valid] == [data]
