"""How other processes are started."""

import multiprocessing
import sys
from typing import Any

# A forked process starts at once, with everything imported; only Linux forks safely.
PROCESSES: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
