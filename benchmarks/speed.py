"""Each speed that docs/speed.md gives, beside its peer where there is one.

./run python benchmarks/speed.py [PART ...]
"""

import argparse
import ctypes
import ctypes.util
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from itertools import product
from pathlib import Path

import families
import numpy as np
from gnuradio import analog, blocks, digital, gr, umid
from gnuradio.filter import fir_filter_ccf, fir_filter_fff, firdes
from gnuradio.umid.schemes import find_scheme
from scipy.optimize import linear_sum_assignment
from speed_bursts import busy
from speed_files import recordings, satellites, sensors
from speed_tools import ROOT, RUNS, command, gaussian, least_cpu, rng
from threadpoolctl import threadpool_limits

PER_SYMBOL, ROLLOFF = 4, 0.35
# The stream repeats after this many symbols, so that a long one is quick to make.
PERIOD = 1 << 20
SNRS_DB = {"psk4": 11, "qam64": 25, "fsk2": 16}
SHORT_PERIODS, LIQUID_PERIODS, LONG_PERIODS = 1, 2, 13


def periodic(scheme, symbols, per_symbol):
    """Bits and samples that join up when repeated."""
    bits = rng.integers(0, 2, symbols * find_scheme(scheme).bits_per_symbol, np.uint8)
    margin = 64 * find_scheme(scheme).bits_per_symbol
    if find_scheme(scheme).family == "fsk":
        bits[symbols // 2 :] = 1 - bits[: symbols // 2][::-1]  # so that the phase comes round
    modulator = umid.Modulator(scheme, per_symbol, rolloff=ROLLOFF)
    samples = modulator.process(np.r_[bits[-margin:], bits, bits[:margin]])
    first = round(modulator.delay) + 64 * per_symbol
    return bits, samples[first : first + symbols * per_symbol]


def stock_chain(scheme):
    """The leanest chain of stock blocks, with one byte a symbol as its output."""
    if scheme == "fsk2":
        timing = digital.symbol_sync_ff(digital.TED_GARDNER, PER_SYMBOL, 0.005, 1, 1, 0.01)
        return [
            fir_filter_ccf(1, firdes.low_pass(1, PER_SYMBOL, 1, 0.8)),
            analog.quadrature_demod_cf(PER_SYMBOL / np.pi),
            fir_filter_fff(1, [1 / 3] * 3),
            timing,
            digital.binary_slicer_fb(),
        ]
    points = find_scheme(scheme).points * (np.exp(0.25j * np.pi) if scheme == "psk4" else 1)
    chain = [
        fir_filter_ccf(1, firdes.root_raised_cosine(1, PER_SYMBOL, 1, ROLLOFF, 11 * PER_SYMBOL)),
        digital.symbol_sync_cc(digital.TED_GARDNER, PER_SYMBOL, 0.001, 1, 1, 0.01),
    ]
    if scheme == "psk4":
        decoder = digital.constellation_decoder_cb(digital.constellation_qpsk())
        return [*chain, digital.costas_loop_cc(0.005, 4), decoder]
    spacing = float(abs(points[1] - points[0]))
    grid = digital.constellation_rect(
        points.tolist(), [], 4, 8, 8, spacing, spacing, digital.constellation.NO_NORMALIZATION
    )
    return [*chain, digital.constellation_receiver_cb(grid.base(), 0.002, -0.01, 0.01)]


def run_flowgraph(source, chain, output):
    graph = gr.top_block()
    graph.connect(
        blocks.file_source(8, str(source)), *chain, sink := blocks.file_sink(1, str(output))
    )
    started = time.perf_counter()
    graph.run()
    sink.close()
    return time.perf_counter() - started


def run_liquid(source, scheme, output):
    """liquid-dsp's symtrack, where the library is installed."""
    liquid = ctypes.CDLL(ctypes.util.find_library("liquid"))
    liquid.symtrack_cccf_create.restype = ctypes.c_void_p
    shape, points = (
        liquid.liquid_getopt_str2firfilt(b"rrcos"),
        liquid.liquid_getopt_str2mod(b"qpsk"),
    )
    tracker = ctypes.c_void_p(
        liquid.symtrack_cccf_create(shape, PER_SYMBOL, 7, ctypes.c_float(ROLLOFF), points)
    )
    liquid.symtrack_cccf_set_bandwidth(tracker, ctypes.c_float(0.02))
    started, samples, count = (
        time.perf_counter(),
        np.fromfile(source, np.complex64),
        ctypes.c_uint(),
    )
    symbols = np.empty(len(samples), np.complex64)
    liquid.symtrack_cccf_execute_block(
        tracker, samples.ctypes, len(samples), symbols.ctypes, ctypes.byref(count)
    )
    symbols = symbols[: count.value]
    (2 * (symbols.real > 0) + (symbols.imag > 0)).astype(np.uint8).tofile(output)
    return time.perf_counter() - started


def labels_of(bits, width):
    labels = np.zeros(len(bits) // width, np.uint8)
    for place in range(width):
        labels = 2 * labels + bits[place::width][: len(labels)]
    return labels


def symbol_errors(received, sent, order):
    """In the last period, under the alignment and relabelling that the first one shows."""

    def table(start, lag, count):
        got = received[start + lag :][:count].astype(int)
        wanted = sent.take(np.arange(start, start + len(got)), mode="wrap")
        return np.bincount(got * order + wanted, minlength=order**2).reshape(order, order)

    lag = max(range(-64, 64), key=lambda lag: table(100_000, lag, 5000).max(axis=1).sum())
    pairing = linear_sum_assignment(table(100_000, lag, 50_000), maximize=True)
    last = table(len(received) - PERIOD, lag, PERIOD - 1000)
    return 1 - last[pairing].sum() / last.sum()


def streams(folder):
    """Speeds come from the difference between a long and a short stream, so start-up is aside."""
    print(
        "| scheme | receiver | MS/s | against stock | last symbol errors |\n|---|---|---|---|---|"
    )
    output = folder / "out"
    for scheme, snr_db in SNRS_DB.items():
        bits, samples = periodic(scheme, PERIOD, PER_SYMBOL)
        width = find_scheme(scheme).bits_per_symbol
        samples = samples * np.exp(2j * np.pi * 20 * np.arange(len(samples)) / len(samples))
        noise = gaussian(len(samples)) * np.sqrt(PER_SYMBOL / 10 ** (snr_db / 10))
        period = (samples + noise).astype(np.complex64).tobytes()
        sources = {
            repeats: folder / f"{repeats}.cf32"
            for repeats in (SHORT_PERIODS, LIQUID_PERIODS, LONG_PERIODS)
        }
        for repeats, path in sources.items():
            with path.open("wb") as file:
                file.writelines([period] * repeats)

        def demodulate(source):
            return command(ROOT / "run", "demodulate", source, "-o", output, "--force").wall

        receivers = {
            "stock chain": (
                lambda s, scheme=scheme: run_flowgraph(s, stock_chain(scheme), output),
                lambda raw: raw,
            ),
            "`umid demodulate`": (
                demodulate,
                lambda raw, w=width: labels_of(np.unpackbits(raw), w),
            ),
            "`receiver` block, window 2^20": (
                lambda s: run_flowgraph(s, [umid.receiver(window=1 << 20)], output),
                lambda raw, w=width: labels_of(raw, w),
            ),
            "the same, default window": (
                lambda s: run_flowgraph(s, [umid.receiver()], output),
                lambda raw, w=width: labels_of(raw, w),
            ),
        }
        if scheme == "psk4" and ctypes.util.find_library("liquid"):
            receivers["liquid-dsp symtrack"] = (
                lambda s: run_liquid(s, "psk4", output),
                lambda raw: raw,
            )
        # The receivers take turns, so that a spell of load on the machine falls on all of them.
        times, errors = defaultdict(list), {}
        for _, (name, (receive, decode)) in product(range(RUNS), receivers.items()):
            lengths = SHORT_PERIODS, LIQUID_PERIODS if "liquid" in name else LONG_PERIODS
            times[name].append([receive(sources[periods]) for periods in lengths])
            labels = decode(np.fromfile(output, np.uint8))
            errors[name] = symbol_errors(labels, labels_of(bits, width), 1 << width)
        speeds = {}
        for name, pairs in times.items():
            periods = (LIQUID_PERIODS if "liquid" in name else LONG_PERIODS) - SHORT_PERIODS
            speeds[name] = periods * len(samples) / np.diff(np.min(pairs, axis=0))[0] / 1e6
            ratio = speeds[name] / speeds["stock chain"]
            print(
                f"| {scheme} | {name} | {speeds[name]:.1f} | {ratio:.1f} | {errors[name]:.1e} |",
                flush=True,
            )


def clocks():
    return np.array([time.perf_counter(), time.process_time()])


def bands(folder):
    schemes = ["psk2", "psk4", "psk8", "qam16", "ask2", "fsk2", "gmsk", "qam64", "oqpsk", "fsk2"]
    count, per_symbol = 50 << 16, 50
    ten = gaussian(count)
    for place, scheme in enumerate(schemes):
        cycles = round(count * (0.09 * place - 0.41)) * np.arange(count) / count
        ten += (
            2.5 * periodic(scheme, count // per_symbol, per_symbol)[1] * np.exp(2j * np.pi * cycles)
        )
    print("| band | times real time | by CPU time | named right | reports |\n" + "|---" * 5 + "|")
    for name, rate, samples, repeats in (
        ("ten signals, 2.4 MS/s", 2.4e6, ten, 44),
        ("quiet, 20 MS/s", 20e6, gaussian(count), 60),
    ):
        receiver, started = umid.Receiver(rate), clocks()
        last = [
            piece.report
            for _ in range(repeats)
            for piece in receiver.process(samples)
            if piece.last
        ]
        last += [piece.report for piece in receiver.flush()]
        pace, by_cpu = repeats * count / rate / (clocks() - started)
        named = [report.scheme for report in sorted(last, key=lambda report: report.carrier)]
        right = sum(got == wanted for got, wanted in zip(named, schemes, strict=False))
        print(f"| {name} | {pace:.1f} | {by_cpu:.1f} | {right} | {len(named)} |", flush=True)


def carriers(folder):
    """OFDM and chirps."""
    with threadpool_limits(1):
        families.speed(rng, 1)


def start(folder):
    small = folder / "small.cf32"
    (np.pad(periodic("psk4", 1000, 8)[1], 2000) + 0.1 * gaussian(12_000)).tofile(small)
    importing = sys.executable, "-c", "import scipy.signal"
    ours, theirs = least_cpu([ROOT / "run", "identify", small], importing)
    print(f"one small file: {ours:.2f} s of CPU; import scipy.signal: {theirs:.2f} s")


def length(folder):
    """Through a pipe, so that the disk need not hold the stream."""
    samples = periodic("psk4", PERIOD, PER_SYMBOL)[1]
    (samples + 0.3 * gaussian(len(samples))).tofile(folder / "period")
    arguments = "demodulate", "-", "--format", "cf32", "-o", folder / "out", "--force"
    print("| GB | seconds | peak MB |\n|---|---|---|")
    for repeats in (12, 120):
        with subprocess.Popen(
            ["cat", *[folder / "period"] * repeats], stdout=subprocess.PIPE
        ) as feeder:
            cost = command(ROOT / "run", *arguments, stdin=feeder.stdout)
        print(f"| {repeats * samples.nbytes / 1e9:.1f} | {cost.wall:.1f} | {cost.megabytes:.0f} |")


if __name__ == "__main__":
    every = sensors, satellites, recordings, busy, bands, streams, carriers, start, length
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"among {', '.join(parts)}; all by default")
    chosen = parser.parse_args().parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {min(unknown)}; choose among {', '.join(parts)}")
    for name in chosen or parts:
        began = time.perf_counter()
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
        print(f"({name} took {time.perf_counter() - began:.0f} s)\n", flush=True)
