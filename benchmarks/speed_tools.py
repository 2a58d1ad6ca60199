"""What the parts of speed.py share."""

import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
RUNS = 3
# A child's peak memory starts from its parent's, so a small process stands between.
LAUNCHER = """
import json, os, sys, time
output, *arguments = sys.argv[1:]
started = time.perf_counter()
files = [(os.POSIX_SPAWN_OPEN, n, path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)
         for n, path in ((1, output), (2, os.devnull))]
child = os.posix_spawnp(arguments[0], arguments, os.environ, file_actions=files)
_, status, use = os.wait4(child, 0)
cost = time.perf_counter() - started, use.ru_utime + use.ru_stime, use.ru_maxrss / 1024
print(json.dumps(None if status else cost))
"""
rng = np.random.default_rng(1)


class Cost(NamedTuple):
    wall: float  # seconds
    cpu: float
    megabytes: float  # at the peak


def command(*arguments, output="/dev/null", may_fail=False, **keywords):
    """What a whole process costs; None if it fails and may."""
    words = [sys.executable, "-S", "-c", LAUNCHER, *map(str, (output, *arguments))]
    cost = json.loads(subprocess.check_output(words, **keywords))
    assert cost or may_fail, arguments
    return cost and Cost(*cost)


def least_cpu(*commands):
    """Of each. They take turns, so that a spell of load on the machine falls on all of them."""
    return np.min([[command(*words).cpu for words in commands] for _ in range(RUNS)], axis=0)


def gaussian(count):
    return (rng.normal(size=2 * count) * np.sqrt(0.5)).astype(np.float32).view(np.complex64)
