"""Peak memory of each command on a recording, and on one ten times as long.

./run python benchmarks/memory.py [--samples N]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ALLOWED_RATIO = 1.2
UMID = [sys.executable, "-c", "from gnuradio.umid.cli import main; raise SystemExit(main())"]
COMMANDS = (
    "modulate payload --scheme psk4 --sample-rate 1M -o made.cs16 --force",
    "identify stream.cs16 --sample-rate 1M --json --bits",
    "identify bursts.cs16 --sample-rate 1M --json --bits",
    "demodulate stream.cs16 --sample-rate 1M -o bits --force",
    "demodulate bursts.cs16 --sample-rate 1M -o bits --force",
    "convert stream.cs16 --sample-rate 1M -o copy.wav --force",
)
SAMPLES_PER_BYTE = 16  # psk4 at 4 samples a symbol
BLOCK_SAMPLES = 2**17


def make_inputs(samples: int) -> None:
    """An unbroken psk4 signal in noise, and the same switched on for an eighth of the time."""
    import numpy as np
    from gnuradio.umid import Modulator

    rng, modulator = np.random.default_rng(1), Modulator("psk4", 4, carrier=0.1)
    Path("payload").write_bytes(rng.bytes(samples // SAMPLES_PER_BYTE))
    with open("stream.cs16", "wb") as stream, open("bursts.cs16", "wb") as bursts:
        for _ in range(samples // BLOCK_SAMPLES):
            signal = modulator.process(rng.integers(2, size=BLOCK_SAMPLES // 2)).view("f4")
            is_on = np.arange(len(signal)) < len(signal) // 8
            noise = 0.1 * rng.normal(size=len(signal))
            (4000 * (signal + noise)).astype("<i2").tofile(stream)
            (4000 * (signal * is_on + noise)).astype("<i2").tofile(bursts)


def peak_megabytes(command: list[str], folder: str) -> float:
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measure(samples: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak starts from its parent's, so this process must stay small.
        maker = [sys.executable, os.path.abspath(__file__), "--make", "--samples", str(samples)]
        subprocess.run(maker, cwd=folder, check=True)
        return [peak_megabytes(UMID + command.split(), folder) for command in COMMANDS]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2**23, help="in the shorter recording")
    parser.add_argument("--make", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.make:
        make_inputs(args.samples)
        return 0
    peaks = list(zip(measure(args.samples), measure(10 * args.samples), strict=True))
    print(f"| command | {args.samples:,} samples | ten times as many | ratio |\n|---|---|---|---|")
    for command, (short, long) in zip(COMMANDS, peaks, strict=True):
        name = " ".join(command.split()[:2])
        print(f"| `{name}` | {short:.0f} MB | {long:.0f} MB | {long / short:.2f} |")
    return any(long > ALLOWED_RATIO * short for short, long in peaks)


if __name__ == "__main__":
    sys.exit(main())
