import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

EXPECTED = [
    ("archive/a_1ksps.cf32", "psk2"),
    ("archive/b_1ksps.cf32", None),
    ("archive/c/d_1ksps.cf32", "psk4"),
    ("archive/e_1ksps.cf32", "psk8"),
]
# Makes reading one file do something else first.
SABOTAGE = """
import os, pathlib, time
from gnuradio.umid.analysis import examination
def opened(path, real=examination.open_recording, **options):
    if "d_1ksps" in path:
        {}
    return real(path, **options)
examination.open_recording = opened
"""


@pytest.fixture(autouse=True)
def archive(isolated, air):
    Path("archive/c").mkdir(parents=True)
    Path("archive/notes.txt").write_text("not a recording")
    for name, scheme in EXPECTED:
        Path(name).write_bytes(air.burst(int(scheme[-1])).tobytes() if scheme else b"")


def named(result):
    return [(row["file"], row.get("scheme")) for row in result.rows]


def test_a_folder_is_done_in_order_and_a_rerun_reuses_it(umid, air):
    first = umid("identify --json --bits archive")
    assert first.status == 1 and named(first) == EXPECTED
    assert first.out == umid("identify --json --bits --jobs 1", *dict(EXPECTED)).out
    again = umid("identify --json --bits archive")
    assert again.out == first.out and "resuming: 3 of 4" in again.err
    air.burst(4).tofile("archive/a_1ksps.cf32")
    changed = umid("identify --json --bits archive")
    assert changed.rows[0]["scheme"] == "psk4" and "resuming: 2 of 4" in changed.err
    assert "resuming" not in umid("identify --json --bits --fresh archive").err
    assert "resuming" not in umid("identify --json --bits --sample-rate 2k archive").err


def test_annotating_a_folder_resumes_too(umid):
    first = umid("identify --json --annotate archive")
    Path("archive/a_1ksps.sigmf-meta").unlink()
    again = umid("identify --json --annotate archive")
    assert named(first) == named(again) == EXPECTED and "resuming: 2 of 4" in again.err
    assert len(list(Path("archive").rglob("*.sigmf-meta"))) == 3


def test_results_saved_in_the_folder_are_not_a_recording(spawn, finish):
    with open("archive/c/results.csv", "w") as results:
        assert finish(spawn("identify --csv archive/c", stdout=results)).status == 0
    assert Path("archive/c/results.csv").read_text().count("\n") == 2


def test_a_file_that_kills_its_process_fails_alone(spawn, finish):
    result = finish(spawn("identify --json archive", SABOTAGE.format("os.kill(os.getpid(), 9)")))
    assert [scheme for _, scheme in named(result)] == ["psk2", None, None, "psk8"]
    assert "died" in result.rows[2]["error"]


def test_ctrl_c_keeps_the_finished_files_for_a_rerun(spawn, finish, umid, wait_until):
    endless = SABOTAGE.format(
        "found = real(path, **options); found.chunks = lambda: iter(lambda: time.sleep(60), 0); "
        "pathlib.Path('started').touch(); return found"
    )
    process = spawn("identify --json --jobs 2 archive", endless)
    wait_until(lambda: Path("started").exists())
    wait_until(lambda: len([p for p in Path(".cache").glob("*/*/*") if p.is_file()]) == 2)
    os.killpg(process.pid, signal.SIGINT)
    stopped = finish(process)
    assert stopped.status == 130 and named(stopped) == [EXPECTED[n] for n in (0, 1, 3)]
    resumed = umid("identify --json archive")
    assert named(resumed) == EXPECTED and "resuming: 2 of 4" in resumed.err


@pytest.fixture
def cluster(wait_until):
    """A scheduler and two workers on loopback. The first worker to meet one file is killed."""
    pytest.importorskip("distributed")
    once = (
        "if not os.path.exists('killed'): pathlib.Path('killed').touch(); os.kill(os.getpid(), 9)"
    )
    Path("sabotage.py").write_text(SABOTAGE.format(once))
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    processes = []

    def start(module, words):
        command = [sys.executable, "-m", f"distributed.cli.{module}", *f"{words} {local}".split()]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    try:
        start("dask_scheduler", "--port 0 --scheduler-file dask.json")
        wait_until(lambda: Path("dask.json").exists() and Path("dask.json").read_text()[-1:] == "}")
        address = json.loads(Path("dask.json").read_text())["address"]
        for _ in range(2):
            start("dask_worker", f"{address} --no-nanny --nthreads 1 --preload sabotage.py")
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_though_a_worker_dies(spawn, finish, umid, cluster):
    address, workers = cluster
    result = finish(spawn(f"identify --json --bits archive --scheduler {address}"))
    assert sorted(str(worker.poll()) for worker in workers) == ["-9", "None"]
    assert named(result) == EXPECTED and "Traceback" not in result.err
    assert result.out == umid("identify --json --bits --fresh archive").out
