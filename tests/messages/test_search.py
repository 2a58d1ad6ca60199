"""The blind search, on bits and runs."""

import numpy as np
import pytest
from gnuradio.umid.frames.coding import Coding
from gnuradio.umid.frames.search import find_coding
from gnuradio.umid.frames.stream import Runs
from gnuradio.umid.schemes.bits import as_bits

TEXT = "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG WHILE FIVE BOXING WIZARDS VEX MY SPHINX"
CCSDS = "sync:0x1acffc1d whitening:ccsds"
# The coding, how many bursts it needs, the sizes of its messages, and the noise on its bits.
CHAINS = [
    ("nrzi hdlc crc:CRC-16/IBM-SDLC", 1, (20, 90), 0.2),
    ("nrzi scrambler:12,17 hdlc crc:CRC-16/IBM-SDLC", 1, (20, 90), 0.2),
    ("nrzi scrambler:18,23 hdlc crc:CRC-32/ISO-HDLC", 2, (20, 90), 0.2),
    ("sync:0x930b51de golay-length whitening:ccsds reed-solomon:ccsds", 1, (20, 200), 0.38),
    ("scrambler:12,17 sync:0x930b51de length:plus=0 reed-solomon:ccsds,skip=1", 2, (20, 99), 0.2),
    (f"{CCSDS} fixed:765 reed-solomon:ccsds-dual,depth=3", 1, (669, 670), 0.38),
    (f"convolutional:171,133,invert nrzi {CCSDS} fixed:146 reed-solomon:ccsds", 2, (114, 115), 0.7),
    ("convolutional:247,371 sync:0x34c2e9b7 fixed:202 crc:CRC-16/IBM-3740", 4, (200, 201), 0.4),
    ("sync:0x1b5bdada lsb-first fixed:58 reed-solomon:0x11d,parity=10", 3, (48, 49), 0.2),
    ("sync:0x352e352e whitening:pn9 length:plus=3 crc:CRC-16/CMS", 4, (8, 60), 0.2),
    ("sync:0xb42b whitening:pn9-serial,seed=0x55 length:plus=3 crc:CRC-16/CMS", 8, (8, 40), 0.2),
    (
        "sync:0x6b7d9171 whitening:bluetooth,seed=0x58 lsb-first length:at=1,plus=5 crc:CRC-24/BLE",
        3,
        (9, 37),
        0.2,
    ),
    ("manchester sync:0x34a3 length:plus=2 crc:CRC-8/MAXIM-DOW", 8, (6, 20), 0.3),
    ("sync:0x2dd4 fixed:18 crc:0x1a2eb,xor=0x1234", 8, (16, 17), 0.2),
    ("sync:0x2dd4 fixed:9 crc:0x131", 10, (8, 9), 0.2),
    ("sync:0x2dd4 fixed:12 sum", 10, (11, 12), 0.2),
]


@pytest.mark.parametrize(("text", "count", "sizes", "noise"), CHAINS)
def test_a_chain_is_found_and_settles_the_polarity(bench, rng, text, count, sizes, noise):
    coding = Coding.parse(text)
    sent = [coding.encode(as_bits(rng.bytes(rng.integers(*sizes)))) for _ in range(count)]
    expected = [coding.decode(bench.bits(bits))[0].data.tobytes() for bits in sent]
    assert bench.valid(*bench.packets([bits ^ 1 for bits in sent], noise)) == expected


def test_a_code_supplies_the_last_bytes_of_a_burst_that_faded(bench, rng):
    coding = Coding.parse(f"{CCSDS} fixed:255 reed-solomon:ccsds")
    messages = [rng.bytes(223) for _ in range(3)]
    sent = [coding.encode(as_bits(message)) for message in messages]
    assert bench.valid(*bench.packets([sent[0], sent[1], sent[2][: -32 - 20]])) == messages


def test_a_spoiled_frame_is_shown_as_failed(bench, rng):
    coding = Coding.parse("sync:0x2dd4 fixed:22 crc:CRC-16/CMS")
    sent = [coding.encode(as_bits(rng.bytes(20))) for _ in range(6)]
    sent[3][150] ^= 1
    verdicts = [one.frame.valid for one in bench.decode(*bench.packets(sent))]
    assert verdicts == [True, True, True, False, True, True]


def keyed(symbols, head=(), tail=()):
    """A row of microseconds high and (negative) low, with each bit's runs from `symbols`."""
    return lambda bits: [*head, *(run for bit in bits for run in symbols[bit]), *tail]


MANCHESTER = ((604, -604), (-604, 604))
DEVICES = {
    "distance, rows close together": keyed(((500, -1000), (500, -2000)), tail=(500, -4000)),
    "distance, ratio of 1.5": keyed(((470, -1000), (470, -1500)), tail=(470, -3800)),
    "distance, after a header": keyed(((560, -560), (560, -1690)), (9000, -4500), (560, -40000)),
    "width, constant period": keyed(((316, -1020), (1020, -316)), tail=(316, -9800)),
    "width, constant gap": keyed(((550, -1000), (1400, -1000)), tail=(-30000,)),
    "width, gap first": keyed(((-800, 400), (-400, 800)), (400,), (-14000,)),
    "width, sync pulses and no pause": keyed(((208, -417), (417, -208)), (833, -833) * 4),
    "width, after a preamble": keyed(
        ((370, -772), (772, -370)), (370, -370) * 12 + (-3700,), (-15000,)
    ),
    "Manchester, after a long pulse": keyed(MANCHESTER, (2416, -2416, 4550, -604), (-30000,)),
    "return to zero": keyed(((-500,), (250, -250)), (250, -250), (250, -60000)),
}


@pytest.mark.parametrize("bias", [-60, 0, 60])
@pytest.mark.parametrize("name", DEVICES)
def test_a_pulse_code_gives_its_row_and_counts_the_repeats(bench, rng, name, bias):
    bits = [1] * 8 + rng.integers(2, size=40).tolist()
    runs = Runs.of(DEVICES[name](bits) * 5).signed
    found = bench.decode(bench.runs(1e-6 * (runs + bias + 12 * rng.normal(size=len(runs)))))
    inner = "".join(map(str, bits[1:-1]))
    rows = [("".join(map(str, one.frame.bits)), one.repeats) for one in found]
    assert sum(repeats for row, repeats in rows if inner in row and len(row) < 52) == 5


def test_a_check_in_rows_of_pulses_is_found(bench, rng):
    coding = Coding.parse("pulse-width:short=1ms,long=3ms invert crc:0x131,end=40")
    messages = [coding.steps[-1].apply(as_bits(rng.bytes(4))) for _ in range(10)]
    runs = np.concatenate([coding.encode(message) for message in messages])
    assert bench.valid(bench.runs(runs)) == [np.packbits(bits).tobytes() for bits in messages]


def test_morse_is_read_from_a_hand_that_speeds_up(bench, rng):
    runs = Coding.parse("morse:dot=80ms").encode(as_bits(TEXT[:43].encode()))
    runs *= np.linspace(1.15, 0.85, len(runs)) * np.exp(0.1 * rng.normal(size=len(runs)))
    assert [one.frame.text for one in bench.decode(bench.runs(runs))] == [TEXT[:43]]


@pytest.mark.parametrize("form", ["8N1", "8N2", "7E1", "8O1", "5N1.5", "5N2"])
@pytest.mark.parametrize("polarity", [1, -1])
def test_a_start_stop_format_is_found(bench, form, polarity):
    coding = Coding.parse(f"start-stop:{form},bit=1ms")
    (one,) = bench.decode(bench.runs(polarity * coding.encode(as_bits(TEXT.encode())), "fsk2"))
    assert (one.coding, one.frame.text) == (coding, TEXT)


@pytest.mark.parametrize("text", ["nrzi varicode", "ascii", "ascii:lsb"])
def test_an_alphabet_is_found(bench, text):
    coding, line = Coding.parse(text), TEXT.capitalize()
    (one,) = bench.decode(bench.bits(coding.encode(as_bits(line.encode())) ^ 1))
    assert (one.coding, one.frame.text) == (coding, line)


@pytest.mark.parametrize("count", [300, 1000, 4000])
@pytest.mark.parametrize("scheme", ["ask2", "fsk2", "psk4"])
def test_random_bits_have_no_structure_and_still_come_out(bench, rng, scheme, count):
    for _ in range(3):
        bits = rng.integers(2, size=count)
        (one,) = bench.decode(bench.bits(bits, 0.1, scheme=scheme))
        assert not one.coding.steps and one.frame.bits.tolist() == bits.tolist()


@pytest.mark.parametrize("scheme", ["ask2", "fsk2", "psk4"])
@pytest.mark.parametrize(
    "bits", [[], [1], [1, 0, 1], [0] * 99, [0, 1] * 99, [1, 1, 0] * 99], ids=len
)
def test_next_to_nothing_is_searched_without_a_fault(bench, scheme, bits):
    found = bench.decode(bench.bits(bits, scheme=scheme), bench.bits([1], start=999, scheme=scheme))
    assert not any(one.frame.valid for one in found)


def test_a_preamble_is_no_pulse_code(bench, rng):
    bits = np.r_[[1, 0] * 288, rng.integers(2, size=500)]
    assert not find_coding([bench.bits(bits)]).is_timed


@pytest.mark.parametrize("text", ["sync:0x2dd4", "sync:0x34c2e9 whitening:pn9 length", "nrzi hdlc"])
@pytest.mark.parametrize("is_counter", [False, True])
def test_frames_without_a_check_are_never_valid(bench, rng, text, is_counter):
    data = rng.integers(256, size=(12, 16), dtype=np.uint8)
    if is_counter:
        data[:, 1:], data[:, 0] = data[0, 1:], np.arange(12)
    sent = [Coding.parse(text).encode(np.unpackbits(row)) for row in data]
    found = bench.decode(*bench.packets(sent))
    assert len(found) == 12 and all(one.frame.valid is None for one in found)


def test_a_near_miss_in_every_burst_is_not_the_usual_word(bench, rng):
    sent = [Coding.parse("sync:0xd395d395").encode(as_bits(rng.bytes(20))) for _ in range(6)]
    assert "0xd391" not in str(find_coding(bench.packets(sent)))
