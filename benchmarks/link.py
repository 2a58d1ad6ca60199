"""The hopping link through GNU Radio's channel model: crossings, speed, and delivery against SNR.

./run python benchmarks/link.py [crossing] [weak] [wide] [delivery] [--seed N]
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from gnuradio import blocks, channels, gr
from gnuradio.umid.link import plan
from gnuradio.umid.link.receiver import LinkReceiver
from gnuradio.umid.link.sender import Sender

UMID = [sys.executable, "-c", "from gnuradio.umid.cli import main; raise SystemExit(main())"]
WEAK_SCHEMES = "ask2,psk2,psk4"
CARRIER_OFFSET_HZ, CLOCK_OFFSET = 3e3, 50e-6
NOISE_SAMPLES = 100_000
ESN0_DB = (4, 6, 8, 10, 12, 15, 18, 21, 24)
DELIVERY_SECONDS = 2.0


def umid(command: str) -> tuple[float, float]:
    """Seconds on the clock and of processor time, start-up included."""
    started, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*UMID, *command.split()], check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return time.monotonic() - started, used


def cross(band: plan.Band, esn0_db: float, seed: int) -> None:
    """sent.cf32 to heard.cf32, with noise before and after."""
    with open("sent.cf32", "ab") as file:
        file.write(bytes(gr.sizeof_gr_complex * NOISE_SAMPLES))
    per_symbol = band.sample_rate / band.spacing / plan.SYMBOLS_PER_CYCLE
    voltage = np.sqrt(per_symbol / 10 ** (esn0_db / 10))
    offset = CARRIER_OFFSET_HZ / band.sample_rate
    graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, "heard.cf32")
    graph.connect(
        blocks.file_source(gr.sizeof_gr_complex, "sent.cf32"),
        blocks.delay(gr.sizeof_gr_complex, NOISE_SAMPLES),
        channels.channel_model(voltage, offset, 1 + CLOCK_OFFSET, [0.6 + 0.8j], seed),
        sink,
    )
    graph.run()
    sink.close()


def transfer(seed: int, size: int, band: plan.Band, esn0_db: float, link: str, hops: str) -> bool:
    """A file through the commands, encrypted."""
    data = np.random.default_rng(seed).bytes(size)
    Path("file").write_bytes(data)
    Path("copy").unlink(missing_ok=True)
    link += f" --key-file key --sample-rate {band.sample_rate}"
    sending = umid(f"send file -o sent.cf32 --force {link} {hops}")
    seconds = os.path.getsize("sent.cf32") / gr.sizeof_gr_complex / band.sample_rate
    cross(band, esn0_db, seed)
    receiving = umid(f"receive heard.cf32 -o copy {link}")
    is_intact = Path("copy").exists() and Path("copy").read_bytes() == data
    print(f"{size} bytes at {esn0_db:g} dB: {'intact' if is_intact else 'NOT INTACT'}")
    print(f"  on the air {seconds:.1f} s, {8e-3 * size / seconds:.0f} kbit/s")
    for name, (clock, processor) in (("sent", sending), ("received", receiving)):
        print(
            f"  {name} in {clock:.1f} s, {seconds / clock:.1f} times real time; "
            f"by processor time {processor:.1f} s, {seconds / processor:.1f} times",
            flush=True,
        )
    return is_intact


def crossing(seed: int) -> bool:
    return transfer(seed, 2**20, plan.Band(1e6), 24, "", "")


def weak(seed: int) -> bool:
    return transfer(seed, 2**20, plan.Band(500e3), 10, "", f"--schemes {WEAK_SCHEMES}")


def wide(seed: int) -> bool:
    return transfer(seed, 2**22, plan.Band(5e6, plan.WIDE_SPACING_HZ), 24, "--wide", "")


def delivered(scheme: str, esn0_db: float, seed: int) -> float:
    """The part of the frames that arrives."""
    band, random = plan.Band(500e3), np.random.default_rng(seed)
    sender = Sender(band, plan.Hopping(scheme), random.bytes(32), random=random)
    data = random.bytes(round(DELIVERY_SECONDS * sender.byte_rate))
    np.concatenate([*sender.process(data), *sender.flush()]).tofile("sent.cf32")
    cross(band, esn0_db, seed)
    receiver = LinkReceiver(band)
    heard = receiver.process(np.fromfile("heard.cf32", np.complex64)) + receiver.flush()
    return sum(len(burst.frames) for burst in heard) / sender.frames


def delivery(seed: int) -> bool:
    """From the top down, as far as any frame arrives."""
    print("| scheme | kbit/s |", " | ".join(f"{db} dB" for db in ESN0_DB), "|")
    for scheme in plan.CLASSIC_SCHEMES.split(","):
        shares = [1.0]
        for esn0_db in reversed(ESN0_DB):
            shares.append(delivered(scheme, esn0_db, seed + esn0_db))
            if not shares[-1]:
                break
        cells = [""] * (len(ESN0_DB) + 1 - len(shares)) + [f"{s:.0%}" for s in shares[:0:-1]]
        rate = 8e-3 * Sender(plan.Band(500e3), plan.Hopping(scheme), bytes(32)).byte_rate
        print(f"| {scheme} | {rate:.0f} |", " | ".join(cells), "|", flush=True)
    return True


def main() -> int:
    parts = {part.__name__: part for part in (crossing, weak, wide, delivery)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--seed", type=int, default=1, help="of the payload and the noise")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        umid("keygen key")
        outcomes = [parts[name](args.seed) for name in args.parts or parts]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
