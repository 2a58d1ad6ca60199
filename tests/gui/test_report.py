import base64
import binascii
import io
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
import soundfile
from gnuradio import umid
from gnuradio.umid.cli import main


class Page(HTMLParser):
    """Each element as its tag, its attributes and the text that opens it."""

    def __init__(self, html):
        super().__init__()
        self.elements = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append([tag, dict(attributes), ""])

    def handle_data(self, data):
        if self.elements:
            self.elements[-1][2] += data

    def texts(self, wanted):
        return [text.strip() for tag, _, text in self.elements if tag == wanted]

    def values(self, name):
        return [attributes[name] for _, attributes, _ in self.elements if name in attributes]


def report(path, *options):
    output = path.with_name("page.html")
    assert main(["report", str(path), "-o", str(output), "--force", *options]) == 0
    return Page(output.read_text("utf-8"))


@pytest.fixture(scope="module")
def page(band):
    path = band.path.with_name("<img src=x onerror='1'>_200ksps.cf32")
    path.symlink_to(band.path)
    return report(path, "--sync-word", band.sync_word)


def test_every_signal_has_its_pictures_and_figures(page):
    assert page.texts("h2") == ["star8", "fm", "fsk4"]
    assert page.texts("figcaption").count("Spectrum, dB") == 3
    assert {"Phase: 4 levels", "Frequency: 4 levels"} <= set(page.texts("figcaption"))
    assert {"20 kBd", "50 kHz"} <= set(page.texts("dd"))


def test_names_and_decoded_text_stay_text(page, band):
    assert page.texts("h1") == ["<img src=x onerror='1'>_200ksps.cf32"]
    assert page.texts("pre")[2].startswith(band.markup.decode())
    assert not page.texts("script") + page.texts("img") + page.texts("b")


def test_the_page_needs_no_other_file(page):
    anchors = {f"#{name}" for name in page.values("id")}
    addresses = page.values("href") + page.values("src")
    assert all(address.startswith("data:") or address in anchors for address in addresses)


def test_the_embedded_image_and_sound_can_be_read(page, application):
    from PyQt5.QtGui import QImage

    png, wav = (base64.b64decode(page.values(name)[0].split(",")[1]) for name in ("href", "src"))
    image = QImage.fromData(png)
    # The star8 burst is a fifth of the way across and a quarter of the way down.
    lightness = [image.pixelColor(200, image.height() * n // 8).lightness() for n in (2, 7)]
    assert lightness[0] > 2 * lightness[1]
    audio, rate = soundfile.read(io.BytesIO(wav))
    assert len(audio) / rate == pytest.approx(0.3, abs=0.01)


def test_only_the_strongest_are_drawn_when_asked(band):
    page = report(band.path, "--pictures", "1")
    assert page.texts("h2") == ["star8", "fm", "fsk4"]
    assert len(page.texts("figcaption")) == 9
    assert {"fm", "fsk4"} <= set(page.texts("td"))


@pytest.mark.parametrize("samples", [[0.0], [0.0] * 5000, [1.0, np.nan, -1.0]])
def test_a_recording_without_a_signal_still_gets_a_page(samples, tmp_path):
    np.array(samples, np.complex64).tofile(tmp_path / "x.cf32")
    assert "No signal was found, only noise." in report(tmp_path / "x.cf32").texts("p")


def test_a_pipe_is_reported_without_qt_or_gnu_radio(band):
    code = (
        "import sys; sys.modules['PyQt5'] = sys.modules['gnuradio.gr'] = None\n"
        "from gnuradio.umid.cli import main\n"
        "sys.exit(main('report - -o - --format cf32'.split()))"
    )
    data = band.samples[:30_000].tobytes()
    done = subprocess.run([sys.executable, "-c", code], input=data, capture_output=True, check=True)
    page = Page(done.stdout.decode())
    assert "star8" in page.texts("h2") and "samples a symbol" in page.texts("th")
    assert not any(" --" in text for _, _, text in page.elements)


def test_refusals_take_one_line_and_write_nothing(band, tmp_path, capsys, monkeypatch):
    kept = tmp_path / "kept.html"
    kept.write_text("mine")
    assert main(["report", str(band.path), "-o", str(kept)]) == 1
    assert main(["report", str(tmp_path / "absent.cf32"), "-o", str(tmp_path / "new.html")]) == 1
    monkeypatch.setattr(sys, "platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main(["gui"]) == 1
    assert re.fullmatch(".*--force.*\n.*absent.*\n.*no screen.*\n", capsys.readouterr().err)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_page_leads_with_a_transmission_and_shows_its_messages(tmp_path, air, rng):
    samples = 0.003 * air.gaussian(60_000) + 0.1 * np.exp(-1.9j * np.arange(60_000))
    for n in range(4):
        frame = b"<b>tank " + rng.bytes(6)
        packet = (
            b"\xaa" * 6
            + b"\x2d\xd4\x71\x3c"
            + frame
            + binascii.crc_hqx(frame, 0).to_bytes(2, "big")
        )
        burst = 0.1 * umid.modulate(packet, "fsk2", 20, spacing=2, carrier=0.15)
        samples[9000 + 12_000 * n :][: len(burst)] += burst
    samples.astype(np.complex64).tofile(tmp_path / "x_200ksps.cf32")
    page = report(tmp_path / "x_200ksps.cf32")
    assert page.texts("h2") == ["fsk2", "carrier"]
    assert "the strongest of 4 bursts" in page.texts("small")[0]
    assert sum(text.startswith("valid") for text in page.texts("td")) == 4 and page.texts("mark")
    assert not page.texts("b")


def test_an_inner_signal_follows_its_parent(tmp_path, tones_in_fm):
    tones_in_fm.tofile(tmp_path / "x_48ksps.cf32")
    page = report(tmp_path / "x_48ksps.cf32")
    assert page.texts("h2") == ["fm", "fsk2"] and "inside the fm" in page.texts("small")[1]
    assert {"Message", "Frequency: 2 levels"} <= set(page.texts("figcaption"))
