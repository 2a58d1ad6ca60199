"""The block definitions and example flowgraphs, through Companion's own code."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import gr, umid
from gnuradio.grc.core.platform import Platform
from gnuradio.umid.cli.companion import DEFINITIONS
from gnuradio.umid.schemes import CATALOGUE

EXAMPLES = Path(__file__).parents[2] / "examples"
IDS = sorted(path.name.removesuffix(".block.yml") for path in DEFINITIONS.glob("*.block.yml"))
FAMILIES = ["ask", "psk", "qam", "fsk", "ofdm", "chirp"]


def python(*arguments, **settings):
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **settings)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def platform():
    platform = Platform(name="tests", prefs=gr.prefs(), version=gr.version())
    platform.build_library()
    return platform


@pytest.fixture
def place(platform):
    """Puts one block on a new canvas."""

    def place(block_id, **values):
        canvas = platform.make_flow_graph()
        canvas.import_data(platform.parse_flow_graph(""))
        block = canvas.new_block(block_id)
        for name, value in ({"id": "tested"} | values).items():
            block.params[name].set_value(value)
        canvas.rewrite()
        block.validate()
        return block

    return place


def complaints(block):
    return [text for _, text in block.iter_error_messages() if "not connected" not in text]


def build(block):
    return eval(
        block.templates.render("make").split("\nself.")[0], {"umid": umid, "samp_rate": 96e3}
    )


def test_every_block_and_family_has_an_entry():
    blocks = [name for name in umid.__all__ if ".blocks." in getattr(umid, name).__module__]
    families = [f"{family}_{kind}" for family in FAMILIES for kind in ("modulator", "demodulator")]
    assert sorted(f"umid_{name}" for name in blocks + families) == IDS


def test_the_family_entries_offer_every_digital_scheme_once(place):
    menus = [place(f"umid_{family}_modulator").params["scheme"].options for family in FAMILIES]
    digital = [
        name for name, row in CATALOGUE.items() if not row.is_analog and row.family != "custom"
    ]
    assert sorted(name for menu in menus for name in menu) == sorted(digital)


@pytest.mark.parametrize("block_id", IDS)
def test_the_defaults_are_valid_and_build_a_block_with_the_drawn_ports(place, block_id):
    block = place(block_id)
    assert not complaints(block)
    built = build(block)
    drawn = {"byte": np.uint8, "float": np.float32, "complex": np.complex64}
    for ports, signature in ((block.sinks, built.in_sig()), (block.sources, built.out_sig())):
        assert [drawn[port.dtype] for port in ports if port.domain == "stream"] == list(signature)
    for callback in block.templates.get("callbacks"):
        assert callable(getattr(built, callback.split("(")[0]))


@pytest.mark.parametrize(
    ("block_id", "values"),
    [
        ("umid_modulator", {"samples_per_symbol": "0"}),
        ("umid_psk_modulator", {"rolloff": "1.5"}),
        ("umid_psk_modulator", {"pulse": "'classic'"}),
        ("umid_qam_demodulator", {"sync_word": "12"}),
        ("umid_demodulator", {"labels": "[0, 0, 1, 2]"}),
        ("umid_receiver", {"sample_rate": "-1"}),
        ("umid_identifier", {"symbol_rate": "2 * samp_rate"}),
        ("umid_analog_demodulator", {"type": "float"}),
        ("umid_analog_modulator", {"scheme": "pm", "index": "4"}),
        ("umid_band_receiver", {"layers": "3"}),
    ],
)
def test_companion_flags_a_bad_parameter(place, block_id, values):
    assert any("Assertion" in text for text in complaints(place(block_id, **values)))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    python(shutil.which("grcc"), "-o", folder, *sorted(EXAMPLES.glob("*.grc")))
    return folder


def test_every_example_compiles(compiled):
    for example in EXAMPLES.glob("*.grc"):
        name = yaml.safe_load(example.read_text())["options"]["parameters"]["id"]
        assert (compiled / f"{name}.py").exists()


@pytest.mark.parametrize("scheme", ["ask4", "psk8", "star8"])
def test_the_classic_chain_restores_its_word(compiled, tmp_path, scheme):
    printed = python(compiled / "classic_chain.py", "--scheme", scheme, cwd=tmp_path)
    assert re.search(rf" {scheme} +(99|100)% ", printed) and "normalized_amplitudes " in printed
    assert (tmp_path / "restored.txt").read_bytes().startswith(b"identification")


def test_the_text_crosses_the_channel(compiled, tmp_path):
    python(compiled / "through_a_channel.py", cwd=tmp_path)
    sent = b"No header names the modulation.\n" * 100
    assert (tmp_path / "received.txt").read_bytes().startswith(sent)


WATCH_THE_WINDOW = """
from PyQt5 import Qt
from live_constellation import live_constellation

application = Qt.QApplication([])
window = live_constellation()
window.start()
for scheme in ("qam16", "psk8"):
    window.set_scheme(scheme)
    while scheme not in [box.text() for box in window._verdict_win.findChildren(Qt.QLineEdit)]:
        application.processEvents()
        Qt.QThread.msleep(50)
    print(scheme)
window.stop()
window.wait()
"""


def test_the_live_constellation_names_what_is_chosen(compiled, tmp_path):
    settings = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    printed = python("-c", WATCH_THE_WINDOW, cwd=compiled, env=os.environ | settings)
    assert printed.split()[-2:] == ["qam16", "psk8"]


def test_the_headless_script_names_a_file(transmit, tmp_path):
    transmit("qam16")[1].tofile(tmp_path / "burst.cf32")
    printed = python(EXAMPLES / "identify_file.py", tmp_path / "burst.cf32", 8000)
    assert printed.startswith("qam16 from sample")
    assert "1000 symbols/s" in printed


def test_install_blocks_lets_companion_find_them_and_can_be_undone(tmp_path):
    home = {name: value for name, value in os.environ.items() if not name.startswith("GRC_")}
    home["HOME"] = str(tmp_path)
    command = EXAMPLES.parent / "apps" / "umid"
    for _ in range(2):
        python(command, "install-blocks", env=home)
    python(shutil.which("grcc"), "-o", tmp_path, EXAMPLES / "through_a_channel.grc", env=home)
    assert "umid.receiver(" in (tmp_path / "through_a_channel.py").read_text()
    python(command, "install-blocks", "--remove", env=home)
    assert not list(tmp_path.rglob("umid_*"))
