"""The data behind the pictures, against what was sent."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from gnuradio import umid
from gnuradio.umid.analysis.study import Study
from gnuradio.umid.pictures import captions
from gnuradio.umid.pictures.box import Box
from gnuradio.umid.pictures.portrait import portray_strongest
from gnuradio.umid.pictures.store import Payload, SampleStore, SharedFile
from gnuradio.umid.pictures.transmission import Channel, transmit
from gnuradio.umid.pictures.waterfall import Waterfall
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc


def unwatched(_):
    pass


def portrait_of(scheme, rng):
    burst = np.pad(umid.modulate(rng.bytes(400), scheme, 12.3, carrier=0.11), 2000) * np.exp(0.7j)
    noise = 0.03 * rng.standard_normal(2 * len(burst)).view(complex)
    return portray_strongest((burst + noise).astype(np.complex64), 1e5, umid.Options())


def test_the_marks_stand_on_the_levels_that_were_sent(rng):
    charts = portrait_of("star8", rng).charts
    assert charts["amplitude"].marks == pytest.approx(np.array([1, 2]) / np.sqrt(2.5), abs=0.03)
    assert np.diff(sorted(charts["phase"].marks)) == pytest.approx([90] * 3, abs=2)
    assert charts["phase"].title == "Phase: 4 levels"
    assert np.mean(charts["spectrum"].marks) == pytest.approx(11, abs=0.05)


@pytest.mark.parametrize(
    ("scheme", "levels"),
    [
        ("qam16", np.array([-3, -1, 1, 3]) / np.sqrt(10)),
        ("ask2", np.array([0, np.sqrt(2)])),
        ("fsk4", np.array([-1.5, -0.5, 0.5, 1.5])),
    ],
)
def test_the_eye_is_open_in_the_middle_of_a_symbol(scheme, levels, rng):
    eye = portrait_of(scheme, rng).charts["eye"]
    misses = abs(eye.y[..., None] - levels).min(axis=-1).mean(axis=0)
    assert misses[eye.x == 0] < 0.06
    assert misses[eye.x == 0.5] > 2 * misses[eye.x == 0]


def test_a_huge_recording_is_drawn_without_being_read(tmp_path):
    path, middle = tmp_path / "huge.cf32", 2**27
    with path.open("wb") as file:
        file.truncate(2**31)
        file.seek(8 * middle)
        np.exp(2j * np.pi * 0.25 * np.arange(2**19)).astype(np.complex64).tofile(file)
    tracemalloc.start()
    store = SampleStore(umid.open_recording(path), unwatched)
    shades = Waterfall.of(store, 0, store.length, unwatched).shades
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    place = np.unravel_index(shades.argmax(), shades.shape)
    assert np.divide(place, shades.shape) == pytest.approx([0.75, 0.5], abs=0.003)
    assert peak < 50e6


@pytest.mark.parametrize("name", ["x.wav", "x.flac"])
def test_any_stretch_reads_the_same_whether_or_not_the_file_can_seek(name, tmp_path, rng):
    pairs = rng.integers(-30_000, 30_000, (5000, 2), np.int16)
    soundfile.write(tmp_path / name, pairs, 8000)
    store = SampleStore(umid.open_recording(tmp_path / name), unwatched)
    assert np.array_equal(store.read(1234, 9999), pairs[1234:] @ [1, 1j] / 2**15)


def test_a_box_longer_than_one_block_gives_all_its_bits(tmp_path, rng):
    bits, word = rng.integers(0, 2, 2 * 36_000), "0xFCB88938D8D76A4F"
    burst = np.pad(umid.modulate(bits, "psk4", 32, sync_word=word, carrier=0.2), 9000)
    burst.tofile(tmp_path / "long.cf32")
    study = Study(umid.open_recording(tmp_path / "long.cf32"), unwatched)
    box = Box(9000, len(burst) - 9000, 0.17, 0.23)
    payload = study.inspect(box, umid.Options(sync_word=word), unwatched).payload
    assert np.array_equal(payload.first_bits(len(bits)), bits)


@given(st.lists(st.lists(st.integers(0, 1), max_size=20), max_size=8))
def test_bits_are_kept_however_they_arrive(parts):
    payload, bits = Payload(SharedFile(), 8000), np.array(sum(parts, []), np.uint8)  # noqa: RUF017
    for part in parts:
        payload.add(SimpleNamespace(bits=np.array(part, np.uint8), audio=np.empty(0)))
    assert b"".join(payload.blocks()) == np.packbits(bits).tobytes()
    assert np.array_equal(payload.first_bits(13), bits[:13])


def test_bits_are_written_three_ways():
    bits = np.unpackbits(np.frombuffer("é\x1b".encode() + b"\xff", np.uint8))
    assert [captions.written(bits, notation) for notation in captions.NOTATIONS] == [
        "11000011 10101001 00011011 11111111",
        "c3 a9 1b ff",
        "é··",
    ]


def test_the_channel_gives_the_error_rate_of_theory(rng):
    channel = Channel(es_n0_db=7, carrier=-35e3, phase=70, clock_ppm=80)
    result = transmit(rng.bytes(5000), "psk4", channel, "likelihood", unwatched, seed=1)
    assert result.portrait.report.carrier == pytest.approx(-35e3, abs=50)
    assert result.errors / 40_000 == pytest.approx(erfc(np.sqrt(10**0.7 / 2)) / 2, rel=0.25)
