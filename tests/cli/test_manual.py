"""The manual's commands, snippets and links."""

import argparse
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.umid.cli import main
from gnuradio.umid.schemes import CATALOGUE

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = re.compile(
    r"^(?:    |\$ |)(?:(?:rtl_sdr|arecord) .*\| )?((?:umid|printf|\./run(?= demo)) [^|\n]*)", re.M
)
# These wait for a radio, a socket, a pipe or a person, so only their arguments are checked.
UNATTENDED = re.compile(r"umid (listen|gui)|zmq://| - ")
SENSOR = "auriol_01_gfile068_250k.cu8"


def pages_with(pattern):
    chosen = [page for page in PAGES if re.search(pattern, page.read_text("utf-8"))]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture
def inputs(air, rng):
    """The files that the manual takes its reader to have."""
    burst = air.burst()
    for name in (
        "g001_433.92M_250k.cu8",
        "modes1.bin",
        "capture.cu8",
        "capture_433.92M_250k.cu8",
        SENSOR,
    ):
        two = air.scene(30_000, (0, burst), (16_000, 0.3 * air.psk(2, carrier=-0.2)))
        (127.5 + 127.5 * two.view(np.float32)).round().astype(np.uint8).tofile(name)
    Path("archive").mkdir()
    burst.tofile("archive/one.cf32")
    points = np.outer([1, 2], np.exp(2j * np.pi * np.arange(3) / 3)).ravel()
    air.scene(30_000, (3000, air.linear(rng.choice(points, 3000), carrier=0.1))).tofile(
        "strange.cf32"
    )
    Path("letter.txt").write_text("Dear reader,\n" * 40)
    Path("photo.jpg").write_bytes(rng.bytes(2000))
    time = np.arange(8000) / 8000
    for name in ("speech.wav", "me.wav"):
        soundfile.write(name, 0.5 * np.sin(2 * np.pi * 300 * time * (1 + time)), 8000)


@pages_with(COMMAND)
def test_the_commands_succeed_in_order(page, inputs, capfd):
    for line in COMMAND.findall(page.read_text("utf-8")):
        program, *words = shlex.split(line, comments=True)
        target = None
        if ">" in words:
            *words, _, target = words
        if UNATTENDED.search(line):
            parser = argparse.ArgumentParser()
            import_module(f"gnuradio.umid.cli.{words[0]}").add_arguments(parser)
            parser.parse_args(words[1:])
            continue
        status = subprocess.call([program, *words]) if program == "printf" else main(words)
        out, err = capfd.readouterr()
        assert status == 0, f"{line}: {err}"
        if target:
            Path(target).write_text(out)
    if page.name == "cli.md":
        assert Path("copy.txt").read_text() == Path("letter.txt").read_text()
    if page.name == "link.md":
        assert Path("copy.jpg").read_bytes() == Path("photo.jpg").read_bytes()


def test_the_error_rates_shown_are_those_that_come(umid):
    page = (ROOT / "docs" / "lab.md").read_text("utf-8")
    command, shown = re.search(r"^\$ umid (ber .*?)\n(.*?)```", page, re.M | re.S).groups()
    assert umid(command).out == shown


def test_every_scheme_and_every_flag_of_the_main_commands_is_in_the_manual(umid):
    schemes = set(re.findall(r"\w+", (ROOT / "docs" / "schemes.md").read_text("utf-8")))
    assert not set(CATALOGUE) - schemes
    flags = re.compile(r"--[a-z][\w-]+")
    known = {flag for page in PAGES for flag in flags.findall(page.read_text("utf-8"))}
    for command in ("identify", "demodulate", "modulate", "convert", "listen", "ber"):
        assert not set(flags.findall(umid(f"{command} --help").out)) - known


@pages_with("```python")
def test_the_snippets_print_what_they_say(page):
    for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S):
        printed = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
        promised = re.findall(r"^print\(.*  # (.*)", code, re.M)
        assert promised and printed[-len(promised) :] == promised


@pages_with(r"\]\(")
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
