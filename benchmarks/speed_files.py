"""The parts of speed.py that search real recordings, each beside a program made for them."""

import importlib.util
import json
import multiprocessing
import os
import shutil
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

import numpy as np
from gnuradio import umid
from gnuradio.umid.cli import main
from speed_tools import ROOT, command, least_cpu

RECORDINGS = ROOT.parent / "shared" / "recordings"
DECODE = ROOT / "run", "decode", "--jobs", "1", "--json"
ROUNDS = 5
# What gr-satellites calls the satellite of each recording.
SATELLITES = {
    "sat_1kuns_pf": "1KUNS-PF",
    "ao27": "AO-27",
    "astrocast_9k6": "Astrocast 0.1",
    "sat_by701": "BY70-1",
    "delphini1": "Delphini-1",
    "sat_duchifat_3": "DUCHIFAT-3",
    "sat_il01": "IL01",
    "sat_kr01": "KR01",
    "sat_lucky_7": "Lucky-7",
    "sat_picsat": "PicSat",
    "sat_pwsat2": "PW-Sat2",
    "sat_quetzal1": "Quetzal-1",
    "sat_3cat_1": "3CAT-1",
    "sat_shaonian_xing": "Shaonian Xing",
    "sat_swiatowid-ax25": "Swiatowid",
    "sat_tigrisat": "TIGRISAT",
    "trisat": "TRISAT",
    "ty_2": "TY-2",
    "sat_us01": "US01",
}


def listed(name):
    if not RECORDINGS.is_dir():
        print(f"{name}: the recordings are absent")
        return []
    entries = json.loads((RECORDINGS / f"{name}.json").read_text())
    return [entry | {"path": RECORDINGS / entry["name"]} for entry in entries]


def print_ratio(what, ours, peer, theirs):
    print(f"{what}: {ours:.2f} s of CPU; {peer}: {theirs:.2f} s; the ratio is {ours / theirs:.2f}")


def sensors(folder):
    """Whole processes, each given all the files at once."""
    if not (paths := [entry["path"] for entry in listed("sensors")]):
        return
    if not shutil.which("rtl_433"):
        print("install the package rtl-433, to compare")
        return
    peer = ["rtl_433", "-F", "json", *(word for path in paths for word in ("-r", path))]
    ours, theirs = least_cpu([*DECODE, *paths], peer)
    print_ratio(f"umid decode, {len(paths)} sensors", ours, "rtl_433", theirs)


def satellites(folder):
    """gr-satellites takes one file a process, so its start-up is also shown."""
    if not (entries := listed("satellites")):
        return
    if not shutil.which("gr_satellites"):
        print("install the package gr-satellites, to compare")
        return
    # It writes its settings to the home folder, and belongs to the system's Python.
    environment = os.environ | {"HOME": str(folder), "GR_SATELLITES_SUBMIT_TLM": "0"}
    environment["PATH"] = os.pathsep.join([os.defpath, environment["PATH"]])
    theirs, paths = 0.0, []
    for path in (entry["path"] for entry in entries if entry["path"].stem in SATELLITES):
        rate = umid.open_recording(path).sample_rate
        arguments = SATELLITES[path.stem], "--wavfile", path, "--samp_rate", rate, "--hexdump"
        cost = command("gr_satellites", *arguments, may_fail=True, env=environment, cwd=folder)
        if cost:
            theirs, paths = theirs + cost.cpu, [*paths, path]
    ours = command(*DECODE, *paths).cpu
    print_ratio(f"umid decode, {len(paths)} satellites", ours, "gr-satellites", theirs)
    start = command("gr_satellites", "--version", env=environment).cpu
    print(f"of which its {len(paths)} starts take {start * len(paths):.1f} s")


def recordings(folder):
    if not (entries := listed("manifest")):
        return
    if not importlib.util.find_spec("urh"):
        print("pip install urh, to compare")
        return
    rounds = sorted((by_turns(entries) for _ in range(ROUNDS)), key=lambda cpu: cpu[0] / cpu[1])
    ours, theirs = rounds[ROUNDS // 2]
    print_ratio(f"umid identify, {len(entries)} recordings", ours, "URH's estimate", theirs)
    print("that is the median of", ", ".join(f"{ours / theirs:.2f}" for ours, theirs in rounds))


def by_turns(entries):
    """The CPU seconds of each. They take turns at every file, since the machine's speed wanders.

    Each has a new process, so that no table is left over, and no idle thread counts as work.
    """
    spawn = multiprocessing.get_context("spawn")
    with (
        mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1"),
        ProcessPoolExecutor(1, spawn) as ours,
        ProcessPoolExecutor(1, spawn) as theirs,
    ):
        sides = (ours, identify_cpu), (theirs, estimate_cpu)
        spent = [[pool.submit(cpu, entry).result() for pool, cpu in sides] for entry in entries]
    return np.sum(spent, axis=0)


def identify_cpu(entry):
    """From the command line to the last line of JSON. Imports are aside."""
    for module in ("sigmf", "gnuradio.umid.cli.identify"):
        importlib.import_module(module)
    started = time.process_time()
    with open(os.devnull, "w") as void, redirect_stdout(void), redirect_stderr(void):
        status = main(["identify", "--json", *entry["options"], str(entry["path"])])
    assert status == 0, entry["name"]
    return time.process_time() - started


def estimate_cpu(entry):
    """Of URH's estimate alone; imports and reading the file are aside."""
    from urh.ainterpretation.AutoInterpretation import estimate

    options = entry["options"]
    sample_format = options[options.index("--format") + 1] if "--format" in options else None
    recording = umid.open_recording(entry["path"], format=sample_format)
    samples = np.concatenate([chunk.astype(np.complex64) for chunk in recording.chunks()])
    started = time.process_time()
    estimate(samples)
    return time.process_time() - started
