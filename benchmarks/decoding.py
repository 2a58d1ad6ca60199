"""How often the search finds a check where there is none, and what a fruitless search costs.

./run python benchmarks/decoding.py [--trials N] [--seed N]

The search is given bits, so the receiver plays no part. No message has a check. Exits 1 if any
frame is called valid.
"""

import argparse
import sys
import time

import numpy as np
from gnuradio.umid.frames.coding import Coding
from gnuradio.umid.frames.decoder import EmitterDecoder
from gnuradio.umid.frames.stream import Burst, Runs, Stream, signs
from gnuradio.umid.schemes import CATALOGUE
from threadpoolctl import threadpool_limits

BIT_SECONDS = 1e-3


def random_bytes(rng, count, size):
    return rng.integers(256, size=(count, size))


def telemetry(rng, count, size):
    """Mostly constant or zero, with a counter and a few readings that drift."""
    data = np.tile(rng.integers(256, size=size) * (rng.random(size) < 0.6), (count, 1))
    places = rng.choice(size, max(size // 4, 2), replace=False)
    data[:, places[0]] += np.arange(count)
    data[:, places[1:]] += rng.integers(-3, 4, size=(count, len(places) - 1)).cumsum(axis=0)
    return data % 256


def digits(rng, count, size):
    return rng.choice(list(b"0123456789,."), size=(count, size))


PAYLOADS = {"random": random_bytes, "telemetry": telemetry, "text": digits}
FRAMINGS = {
    "no framing": lambda rng: "v1",
    "usual sync word": lambda rng: f"sync:{rng.choice(['0x2dd4', '0x1acffc1d'])}",
    "unknown sync word": lambda rng: f"sync:0x{rng.bytes(3).hex()}",
    "sync word and length": lambda rng: f"sync:0x{rng.bytes(2).hex()} whitening:pn9 length",
    "HDLC": lambda rng: "nrzi hdlc",
    "pulse rows": lambda rng: "pulse-width:short=1ms,long=3ms",
}


def bursts(rng, coding, payload):
    count = int(rng.choice([2, 3, 5, 8, 20, 50]))
    size = int(rng.integers(4, 12 if coding.is_timed else 80))
    for number, data in enumerate(payload(rng, count, size).astype(np.uint8)):
        cut = size - rng.integers(size // 2) * ("length" in str(coding))
        sent, start = coding.encode(np.unpackbits(data[:cut])), 10.0 * number
        if coding.is_timed:
            chips = np.repeat(np.sign(sent), np.rint(abs(sent) / BIT_SECONDS).astype(int))
            yield Burst(
                Stream.of(chips, start, BIT_SECONDS), CATALOGUE["ask2"], Runs.of(sent, start)
            )
        else:
            yield Burst(Stream.of(signs(sent), start, BIT_SECONDS), CATALOGUE["fsk2"])


def trial(rng, framing, payload):
    """The codings that called a frame valid, and the seconds of CPU."""
    heard = list(bursts(rng, Coding.parse(framing(rng)), payload))
    decoder, started = EmitterDecoder(), time.process_time()
    found = [one for n, burst in enumerate(heard) for one in decoder.add(n, burst, None, True)]
    found += decoder.flush()
    return {str(one.coding) for one in found if one.frame.valid}, time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=50, help="emitters of each kind")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, total = np.random.default_rng(options.seed), 0
    print(f"{'framing':22}{'payload':11}{'false':>6}{'median s':>10}{'most s':>8}")
    for title, framing in FRAMINGS.items():
        for name, payload in PAYLOADS.items():
            codings, times = zip(
                *(trial(rng, framing, payload) for _ in range(options.trials)), strict=True
            )
            total += (false := sum(map(bool, codings)))
            print(
                f"{title:22}{name:11}{false:6}{np.median(times):10.3f}{max(times):8.2f}", flush=True
            )
            for coding in sorted(set().union(*codings)):
                print(f"    {coding}")
    print(f"{total} of {len(FRAMINGS) * len(PAYLOADS) * options.trials} emitters had a valid frame")
    return total > 0


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
