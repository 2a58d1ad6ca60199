"""The data behind the pictures, against what was sent."""

import re
import tracemalloc

import numpy as np
import pytest
import soundfile
from gnuradio import umid
from gnuradio.umid.analysis.study import Study
from gnuradio.umid.analysis.transmission import Channel, transmit
from gnuradio.umid.pictures import captions
from gnuradio.umid.pictures.box import Box
from gnuradio.umid.pictures.portrait import portray_strongest
from gnuradio.umid.pictures.store import SampleStore, SharedFile, Tape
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
    shades = Waterfall.of(store, store.extent, unwatched).shades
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
    (sighting,) = study.inspect(box, umid.Options(sync_word=word), unwatched)
    assert np.array_equal(sighting.payload.bits(0, len(bits)), bits)


@given(st.lists(st.lists(st.integers(0, 99), max_size=9)), st.integers(0, 30), st.integers(0, 60))
def test_a_tape_reads_as_the_array_however_it_was_written(parts, start, stop):
    scratch = SharedFile()
    tape, other = Tape(scratch, np.int16), Tape(scratch, np.uint8)
    for part in parts:
        tape.append(np.array(part))
        other.append(np.ones(3))
    assert tape.read(start, stop).tolist() == [n for part in parts for n in part][start:stop]


@given(st.binary(max_size=12) | st.text(max_size=6).map(str.encode), st.integers(0, 7))
def test_each_character_knows_its_bits(data, missing):
    bits = np.unpackbits(np.frombuffer(data, np.uint8))[: -missing or None]
    for notation in captions.NOTATIONS:
        starts, text = captions.first_bits(bits, notation), captions.written(bits, notation)
        assert len(starts) == len(text.encode("utf-16-le")) // 2 + 1
        assert starts[-1] == len(bits) and (np.diff(starts) >= 0).all()
    starts, text = captions.first_bits(bits, "Binary"), captions.written(bits, "Binary")
    assert all(c in f" {bits[start]}" for c, start in zip(text, starts, strict=False))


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


@pytest.mark.parametrize("scheme", ["qam256", "pam4", "ask2", "star16", "fsk16", "ofdm"])
def test_the_pictures_give_the_counts_of_the_report(scheme, air, rng):
    sent = air.channel(umid.modulate(rng.bytes(750), scheme, 4), 27, 4, 0.1, 3000)
    (report,) = umid.identify(sent, 1e6)
    charts = portray_strongest(sent, 1e6, umid.Options()).charts
    names = ("amplitude", "normalized_amplitude", "phase", "frequency")
    shown = [re.search(r": (\d+) level", charts[name].title) for name in names]
    counts = list(report.as_dict()["counts"].values())
    assert [match and int(match[1]) for match in shown] == counts
    assert [len(charts[name].marks) or None for name in names] == counts


def test_the_window_and_the_library_receive_the_same(band):
    study = Study(umid.open_recording(band.path), unwatched)
    found = {each.key: each for each in study.search(umid.Options(), unwatched)}
    receiver = umid.Receiver(200e3)
    pieces = receiver.process(band.samples) + receiver.flush()
    for sighting, piece in zip(found.values(), pieces, strict=True):
        assert sighting.portrait().candidates[0] == (piece.report.scheme, piece.report.confidence)
        assert np.array_equal(sighting.payload.bits(0, 10**6), piece.bits)


def test_pulses_and_gaps_have_histograms_of_their_lengths(air, rng):
    pulses = [np.repeat([1, 0], [40, gap]) for gap in rng.choice([80, 200], 150)]
    sent = air.channel(np.concatenate(pulses).astype(complex), 20, 4, 0.1, 3000)
    charts = portray_strongest(sent, 1e6, umid.Options()).charts
    for name, lengths in (("phase", [40]), ("frequency", [80, 200])):
        chart = charts[name]
        filled = chart.x[1:][chart.y > 10]
        assert chart.x_label == "µs" and abs(filled[:, None] - lengths).min(axis=0).max() < 10
