"""From the samples to the messages and back, in the window."""

import ast
import binascii
import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.gui import payload as payload_view
from gnuradio.umid.gui.phrasing import in_window_words
from PyQt5.QtGui import QTextCursor

RATE, PERIOD = 200_000, 20
FRAMES = [b"gauge 7: 21.5 C", b"gauge 7: 21.9 C", b"gauge 7: 21.9 C", b"gauge 7: 22.4 C"]
STARTS = [6000 + 12_000 * n for n in range(len(FRAMES))]


def crc(data):
    """CRC-16/XMODEM."""
    return binascii.crc_hqx(data, 0).to_bytes(2, "big")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A sensor's fsk2 frames; and those frames as tones inside fm, and as a receiver's audio."""
    folder, rng = tmp_path_factory.mktemp("workflow"), np.random.default_rng(3)
    packets = [b"\xaa" * 6 + b"\x2d\xd4\x71\x3c" + frame + crc(frame) for frame in FRAMES]
    samples = 0.004 * rng.standard_normal(2 * 56_000).view(complex)
    for start, packet in zip(STARTS, packets, strict=True):
        burst = 0.2 * umid.modulate(packet, "fsk2", PERIOD, spacing=2, carrier=0.15)
        samples[start : start + len(burst)] += burst
    samples.astype(np.complex64).tofile(folder / "gauge_433.92M_200k.cf32")
    samples.astype(np.complex64).tofile(folder / "gauge.cf32")
    bits = np.unpackbits(np.frombuffer(b"".join(p + rng.bytes(30) for p in packets), np.uint8))
    audio = np.sin(2 * np.pi * np.cumsum(np.repeat(1200 + 1000 * bits.astype(int), 40)) / 48e3)
    nested = np.pad(0.5 * np.exp(2j * np.pi * np.cumsum(audio + 1) * 3e3 / 48e3), 5000)
    nested += 0.01 * rng.standard_normal(2 * len(nested)).view(complex)
    nested.astype(np.complex64).tofile(folder / "nested_48ksps.cf32")
    levels = np.convolve(np.repeat(0.8 * bits - 0.4, 10), np.ones(6) / 6)
    noisy = levels + 0.04 * rng.normal(size=len(levels))
    noisy.clip(-0.42, 0.42).astype("f4").tofile(folder / "audio_48ksps.f32")
    return folder


@pytest.fixture
def opened(workbench, folder, settle):
    def opened(name):
        workbench.open(str(folder / name))
        settle()
        return workbench.analyse

    return opened


@pytest.fixture
def view(opened):
    view = opened("gauge_433.92M_200k.cf32")
    view.signals.setCurrentItem(view.signals.topLevelItem(0))
    return view


def marked(messages, row):
    return [text for text, is_marked in messages.frames.runs(row) if is_marked]


def test_frames_are_listed_with_repeats_checks_and_differences(view, settle, save_as):
    messages = view.detail.messages
    messages.coding.setText("sync:0x2DD4713C fixed:17 crc:CRC-16/XMODEM")
    messages.apply_button.click()
    assert settle() == ""
    messages.notation.setCurrentText("Text")
    rows = [[messages.frames.index(r, c).data() for c in (2, 3, 5)] for r in range(3)]
    assert messages.frames.rowCount() == 3
    assert [(row[0][-1:], row[1], row[2][:15]) for row in rows] == [
        ("", "valid", "gauge 7: 21.5 C"),
        ("2", "valid", "gauge 7: 21.9 C"),
        ("", "valid", "gauge 7: 22.4 C"),
    ]
    assert marked(messages, 2)[:2] == ["2", "4"]
    messages.notation.setCurrentText("Bits")
    assert marked(messages, 1)[0] == "10"  # of "9", 0011 1001, against "5", 0011 0101

    messages.table.selectRow(2)
    assert view.selected.report.start == pytest.approx(STARTS[3], abs=200)
    start, stop = (np.array(view.detail.trace.cursors) - STARTS[3]) / (8 * PERIOD)
    assert 5.8 < start < 10.2 and stop == pytest.approx(27, abs=0.2)  # in bytes of the packet
    path = save_as("frames.jsonl")
    messages.save_button.click()
    saved = [json.loads(line) for line in path.read_text().splitlines()]
    assert bytes.fromhex(saved[2]["hex"]).startswith(FRAMES[3])


def test_a_wrong_coding_is_explained_and_the_search_comes_back(view, settle):
    messages = view.detail.messages
    found = messages.coding.text()
    assert "sync" in found
    messages.coding.setText("rot13")
    messages.apply_button.click()
    assert settle().startswith("the coding has no step 'rot13'")
    messages.coding.setText("sync:0x1ACFFC1D")
    messages.apply_button.click()
    settle()
    assert (messages.frames.rowCount(), messages.remark.text()) == (
        0,
        "This coding finds no frame.",
    )
    next(a for a in messages.step_button.menu().actions() if a.text() == "nrzi").trigger()
    assert messages.coding.text().startswith("v1 nrzi sync:")
    messages.search_button.click()
    settle()
    assert messages.coding.text() == found


def test_the_trace_and_the_bits_select_each_other(view, settle, monkeypatch, pixel, drag):
    trace, bits = view.detail.trace, view.detail.payload
    bits.notation.setCurrentText("Binary")
    trace.plot.view.setXRange(STARTS[0], STARTS[0] + 100 * PERIOD, padding=0)
    settle()
    drag(trace.plot, *(pixel(trace.plot, STARTS[0] + n * PERIOD, 0) for n in (48, 64)))
    assert bits.text.textCursor().selectedText().replace(" ", "") == f"{0x2DD4:016b}"
    assert re.search(r"1\.[56]\d* ms .* 1[56]\.\d symbols", trace.readout.text())

    first = bits.text.textCursor().selectionStart()
    cursor = bits.text.textCursor()
    cursor.setPosition(first + 9 * 15)
    cursor.setPosition(first + 9 * 17, QTextCursor.KeepAnchor)
    bits.text.setTextCursor(cursor)
    assert np.subtract(trace.cursors, STARTS[0]) / PERIOD == pytest.approx([168, 184], abs=0.3)
    assert trace.in_view[0] < trace.cursors[0] < trace.cursors[1] < trace.in_view[1]

    monkeypatch.setattr(payload_view, "PAGE_BITS", 32)
    bits.notation.setCurrentText("Hex")
    trace.choose(STARTS[0] + 70 * PERIOD, STARTS[0] + 74 * PERIOD)
    assert bits.extent.text().startswith("bits 64 to 95 of") and bits.later_button.isEnabled()


def test_the_spectrogram_takes_a_resolution_and_a_contrast(view, settle, wait_until):
    band = view.band
    band.resolution.setCurrentText("2048")
    wait_until(lambda: band.plot.detail)
    assert band.bin_width.text() == "2048 bins of 97.7 Hz"
    darkest, brightest = band.plot.images[1].levels
    band.floor.setValue(50)
    band.contrast.setValue(50)
    expected = darkest + np.array([0.5, 0.75]) * (brightest - darkest)
    assert band.plot.images[1].levels == pytest.approx(expected)
    band.floor.setValue(0), band.contrast.setValue(0), band.resolution.setCurrentIndex(0)
    assert band.plot.detail is None


def test_an_exported_signal_is_the_same_signal(view, settle, save_as):
    signal, between, _ = view.export_button.menu().actions()
    between.trigger()
    assert "cursors are not placed" in settle()
    path = save_as("part.sigmf-data")
    signal.trigger()
    assert settle().startswith("Saved part.sigmf-data")
    part = umid.open_recording(path)
    (report,) = umid.identify(np.concatenate(list(part.chunks())), part.sample_rate)
    assert part.sample_rate < RATE and report.scheme == "fsk2"
    assert part.captures[0].frequency + report.carrier == pytest.approx(433.95e6, abs=200)
    view.detail.trace.choose(7000, 9000)
    between.trigger()
    settle()
    assert umid.open_recording(path).length / part.sample_rate == pytest.approx(0.01, rel=0.01)


def test_an_inner_signal_opens_from_its_parent(opened, settle):
    view = opened("nested_48ksps.cf32")
    assert view.selected.report.scheme == "fm" and "fsk2" in view.detail.verdict.figures.text()
    view.enter_button.click()
    settle()
    inner, plot = view.selected, view.band.plot
    assert view.detail.pictures.charts["frequency"].chart.title == "Frequency: 2 levels"
    rows = plot.overview.levels.mean(axis=1)
    assert 1100 < (rows.argmax() + 0.5) / len(rows) * plot.overview.box.high * 48e3 < 2300
    trace = view.detail.trace.plot.trace
    tones = np.interp((trace.starts + trace.stops) / 2, trace.times, trace.values)
    assert "".join(trace.labels[2:-2]) == "".join(str(int(tone > 0)) for tone in tones[2:-2])

    view.overrides.sync_word.setText("0x2DD4713C")
    view.apply_button.click()
    settle()
    assert view.selected.key[:-1] == inner.key[:-1] and len(view.signals.sightings) == 2
    assert np.packbits(view.selected.payload.bits(0, 120)).tobytes() == FRAMES[0]
    view.back_button.click()
    settle()
    assert view.selected.report.scheme == "fm" and plot.overview.box.low < -0.4


def test_what_was_typed_for_one_file_is_not_applied_to_the_next(opened, settle):
    view = opened("gauge.cf32")
    assert settle().endswith("fill in Sample rate.")
    assert float(view.signals.currentItem().text(4)) == pytest.approx(PERIOD, rel=0.01)
    view.overrides.symbol_rate.setText(str(PERIOD))
    view.apply_button.click()
    settle()
    assert view.selected.options.symbol_rate == 1 / PERIOD
    view.source.fields["sample_rate"].setText("1k")
    view.source.audio.setCurrentText("no")
    view.reload_button.click()
    settle()
    assert view.selected.report.symbol_rate == pytest.approx(50, rel=0.01)
    opened("audio_48ksps.f32")
    assert view.selected.report.symbol_rate == pytest.approx(4800, rel=0.01)
    assert view.source.audio.currentText() == "automatic"


def test_a_receivers_audio_and_clipping_are_said_without_flags(opened, settle):
    view = opened("audio_48ksps.f32")
    status, figures = settle(), view.detail.verdict.figures.text()
    assert "receiver's audio" in status and "clipped" in status and "--" not in status
    assert "audio" in figures and "Clipped" in figures
    view.overrides.sync_word.setText("0x1ACFFC1D")
    view.apply_button.click()
    settle()
    assert view.selected.report.details["discriminator"]
    assert "sync word 0x1ACFFC1D was not found" in view.detail.payload.text.placeholderText()


def test_no_message_about_a_file_names_a_flag_in_the_window():
    package = Path(umid.__file__).parent
    paths = [*package.glob("recordings/*.py"), *package.glob("recordings/formats/*.py")]
    paths += [package / "limits.py", package / "analysis/advice.py"]
    texts = [
        node.value
        for path in paths
        if path.name != "output.py"  # a dialog asks in place of --force
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and re.search(r" --\w", str(node.value))
    ]
    assert len(texts) > 25
    assert [text for text in map(in_window_words, texts) if " --" in text] == []


def test_an_endless_emitter_is_decoded_up_to_a_limit_that_is_said(view, settle, monkeypatch):
    monkeypatch.setattr("gnuradio.umid.analysis.study_messages.MOST_BITS", 200)
    view.detail.messages.search_button.click()
    settle()
    assert view.detail.messages.frames.rowCount() == 2
    assert view.detail.messages.remark.text().startswith("The first 3 frames")


def test_a_decimal_mark_is_asked_for_in_a_field(opened, folder, settle):
    (folder / "numbers.csv").write_text("".join(f"{n % 9},{n % 97}\n" for n in range(300)))
    view = opened("numbers.csv")
    assert settle().endswith("set Decimal mark to comma for one number, or to point for two")
    assert view.source.fields["decimal"].isVisible()
    view.source.fields["decimal"].setText("point")
    view.reload_button.click()
    settle()
    assert view.study.store.is_complex
