"""How many known messages are delivered, and how often a check is found where there is none.

./run python benchmarks/decoding.py [real] [false] [--trials N] [--seed N]

`real` decodes the recordings of docs/recordings.md, told only their format and sample rate.
`false` gives the search bits whose messages have no check, and exits 1 if any frame is valid.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import umid
from gnuradio.umid.analysis.decoding import decode_pieces
from gnuradio.umid.frames.coding import Coding
from gnuradio.umid.frames.decoder import EmitterDecoder
from gnuradio.umid.frames.stream import Burst, Runs, Stream, signs
from gnuradio.umid.schemes import CATALOGUE
from threadpoolctl import threadpool_limits

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"
BIT_SECONDS = 1e-3


def delivered(truth, messages):
    """For each known message, whether it came. Without a check, either polarity counts."""
    if "frames" in truth:
        return [any(frame in m.hex for m in messages if m.valid) for frame in truth["frames"]]
    if "text" in truth:
        return [truth["text"] in " ".join("".join(m.text or "" for m in messages).split())]
    rows = ["".join(map(str, m.bits ^ inverse)) for m in messages for inverse in (0, 1)]
    return [any(b in row and len(row) < 2 * len(b) for b in truth["payloads"] for row in rows)]


def real():
    print("recordings   files  known  delivered  receiver s  decoder s")
    for kind in ("sensors", "satellites", "air"):
        entries = json.loads((RECORDINGS / f"{kind}.json").read_text())
        entries = [entry for entry in entries if entry.keys() & {"frames", "payloads", "text"}]
        marks, seconds = [], np.zeros(2)
        for entry in entries:
            recording = umid.open_recording(str(RECORDINGS / entry["name"]))
            receiver, times = umid.Receiver(recording.sample_rate), [time.process_time()]
            pieces = [piece for chunk in recording.chunks() for piece in receiver.process(chunk)]
            pieces += receiver.flush()
            times.append(time.process_time())
            messages = list(decode_pieces(pieces, recording.sample_rate))
            seconds += np.diff([*times, time.process_time()])
            marks += delivered(entry, messages)
        counts = f"{len(entries):6}{len(marks):7}{sum(marks):11}"
        print(f"{kind:12}{counts}{seconds[0]:12.1f}{seconds[1]:11.1f}", flush=True)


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


def false_alarms(rng, trials):
    total = 0
    print(f"{'framing':22}{'payload':11}{'false':>6}{'median s':>10}{'most s':>8}")
    for title, framing in FRAMINGS.items():
        for name, payload in PAYLOADS.items():
            codings, times = zip(
                *(trial(rng, framing, payload) for _ in range(trials)), strict=True
            )
            total += (false := sum(map(bool, codings)))
            print(
                f"{title:22}{name:11}{false:6}{np.median(times):10.3f}{max(times):8.2f}", flush=True
            )
            for coding in sorted(set().union(*codings)):
                print(f"    {coding}")
    print(f"{total} of {len(FRAMINGS) * len(PAYLOADS) * trials} emitters had a valid frame")
    return total


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help="real, false or, by default, both")
    parser.add_argument("--trials", type=int, default=25, help="emitters of each kind")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    parts = set(options.parts or ["real", "false"])
    if parts - {"real", "false"}:
        parser.error("the parts are real and false")
    if "real" in parts:
        real()
    return (
        "false" in parts and false_alarms(np.random.default_rng(options.seed), options.trials) > 0
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
