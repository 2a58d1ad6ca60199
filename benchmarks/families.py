"""How well OFDM, chirps, many tones and nested signals are named and read against SNR; how fast.

./run python benchmarks/families.py [ofdm] [chirp] [tones] [nested] [speed] [--trials N] [--seed N]

The receiver is told only the sample rate. All but the chirps are made here, with NumPy and SciPy.
"""

import argparse
import time

import numpy as np
from gnuradio import blocks, digital, gr, umid
from gnuradio.umid.modems.coding import nearest
from gnuradio.umid.schemes import find_scheme
from scipy import signal
from threadpoolctl import threadpool_limits

RATE = 1e6
OFDM_SNRS_DB, CHIRP_SNRS_DB = (-6, -3, 0, 3, 6, 12, 18, 24, 30), (-15, -12, -9, -6, -3, 0, 10)
OFDM_SYMBOLS, CHIRP_SWEEPS, STREAM_SAMPLES = 120, 40, 1 << 23
SUBCARRIERS, FACTORS = ("psk2", "psk4", "psk8", "qam16", "qam64"), (5, 7, 9, 12)
TONE_SNRS_DB, TONE_COUNTS, TONE_SYMBOLS = (8, 10, 12, 14, 16, 20), (9, 16, 32, 64), 600
NESTED_SNRS_DB, NESTED_SYMBOLS = (0, 5, 10, 20), 2000
NESTED = (("am", "psk2"), ("fm", "fsk2"), ("pm", "bits"))
TOLERANCE = 0.005


def received(rng, samples, band, snr_db, gap=0):
    """On a random carrier, with `snr_db` within `band`."""
    carrier = rng.uniform(-1, 1) * max(0.45 - band / 2, 0)
    samples = samples / np.sqrt(np.mean(abs(samples) ** 2))
    samples = samples * np.exp(2j * np.pi * carrier * np.arange(len(samples)))
    samples = np.pad(samples, gap)
    noise = rng.normal(size=(len(samples), 2)) @ [1, 1j] / np.sqrt(2 * band * 10 ** (snr_db / 10))
    return (samples + noise).astype(np.complex64)


def is_near(report, **truth):
    return all(abs((report.get(key) or 0) / value - 1) < TOLERANCE for key, value in truth.items())


def ofdm_trial(rng, snr_db):
    size, scheme = int(rng.choice([64, 96, 256, 512, 1024])), find_scheme(rng.choice(SUBCARRIERS))
    prefix, half = size // int(rng.choice([4, 8, 16])), int(size * rng.uniform(0.28, 0.42))
    cells = rng.choice(scheme.points, (max(OFDM_SYMBOLS, 30_000 // size), 2 * half))
    grid = np.zeros((len(cells), size), complex)
    grid[:, np.r_[-half:0, 1 : half + 1]] = cells
    symbols, echo = np.fft.ifft(grid), np.zeros(rng.integers(2, prefix // 2 + 2), complex)
    echo[[0, -1]] = 1, rng.uniform(0, 0.4) * np.exp(2j * np.pi * rng.random())
    up = rng.integers(130, 300)
    sent = np.convolve(np.c_[symbols[:, -prefix:], symbols].ravel(), echo)
    spacing = 100 / up / size
    samples = received(rng, signal.resample_poly(sent, up, 100), 2 * half * spacing, snr_db)
    found = umid.demodulate(samples, RATE)
    report = found.report.as_dict()
    rate = spacing * size / (size + prefix)
    said = report.get("subcarrier_scheme", "unknown")
    is_whole = said == scheme.name and len(found.symbols) == cells.size
    return (
        report["scheme"] == "ofdm",
        is_near(report, subcarrier_spacing=spacing * RATE, symbol_rate=rate * RATE),
        said == scheme.name,
        said not in (scheme.name, "unknown"),
        is_whole and cell_errors(found.symbols.reshape(cells.shape), cells, scheme) < 0.01,
    )


def cell_errors(got, sent, scheme):
    """With one fixed rotation for each subcarrier."""
    step = 2 * np.pi / scheme.symmetry
    got = got * np.exp(1j * step * np.rint(np.angle((sent * got.conj()).sum(axis=0)) / step))
    return np.mean(scheme.points[nearest(got.ravel(), scheme.points)] != sent.ravel())


def chirp_trial(rng, snr_db, factor):
    bits = rng.integers(2, size=CHIRP_SWEEPS * factor).astype(np.uint8)
    oversampling, direction = rng.uniform(1.5, 4), str(rng.choice(["up", "down"]))
    sent = umid.modulate(bits, "chirp", oversampling, spreading_factor=factor, direction=direction)
    found = umid.demodulate(received(rng, sent, 1 / oversampling, snr_db, len(sent) // 5), RATE)
    rate = RATE / oversampling / 2**factor
    is_measured = is_near(found.report.as_dict(), spreading_factor=factor, symbol_rate=rate)
    return is_measured, bits.tobytes() in found.bits.tobytes()


def held(levels, per_symbol):
    return levels[(np.arange(int(len(levels) * per_symbol)) / per_symbol).astype(int)]


def tones_trial(rng, snr_db, count):
    """`snr_db` is Es/N0."""
    spacing, levels = rng.choice([1, 1.5, 2]), rng.integers(count, size=TONE_SYMBOLS)
    band = 1 / rng.uniform(1.5, 3)
    per_symbol = count * spacing / band
    frequency = held(levels - (count - 1) / 2, per_symbol) * spacing / per_symbol
    in_band_db = snr_db - 10 * np.log10(count * spacing)
    samples = received(rng, np.exp(2j * np.pi * np.cumsum(frequency)), band, in_band_db)
    report = strongest(samples)
    name = "mfsk" if count.bit_count() > 1 else f"fsk{count}"
    return (
        report["scheme"] == name and is_near(report, tones=count, symbol_rate=RATE / per_symbol),
        is_sure_and_wrong(report, [name]),
    )


def nested_trial(rng, snr_db, outer, inner):
    """The subcarrier lies at twice the symbol rate; `bits` go straight on the phase."""
    per_symbol = rng.uniform(40, 80)
    signs = held(rng.choice([-1.0, 1.0], NESTED_SYMBOLS), per_symbol)
    smooth = np.convolve(signs, signal.windows.hann(int(per_symbol / 2)), "same")
    cycles = np.cumsum(2 + 0.4 * signs * (inner == "fsk2")) / per_symbol
    message = {
        "psk2": smooth / smooth.max() * np.cos(2 * np.pi * cycles),
        "fsk2": np.cos(2 * np.pi * cycles),
        "bits": smooth / smooth.max(),
    }[inner]
    sent, band = {
        "am": (1 + 0.8 * message + 0j, 6),
        "fm": (np.exp(2j * np.pi * np.cumsum(3 * message) / per_symbol), 12),
        "pm": (np.exp(1j * message), 6),
    }[outer]
    report = strongest(received(rng, sent, band / per_symbol, snr_db))
    # A narrow subcarrier cannot tell the frequency's modulation from the phase's.
    names = ["fm", "pm"] if outer == "fm" else [outer]
    is_inside = any(
        layer["scheme"] == inner.replace("bits", "psk2")
        and is_near(layer, symbol_rate=RATE / per_symbol)
        for layer in report.get("inner") or ()
    )
    return report["scheme"] in names and is_inside, is_sure_and_wrong(report, names)


def strongest(samples):
    return max(umid.identify(samples, RATE), key=lambda report: report.energy).as_dict()


def is_sure_and_wrong(report, names):
    is_nameless = report["scheme"] in ("unknown", "noise", "carrier")
    return report["scheme"] not in names and not is_nameless and report["confidence"] >= 0.9


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def percents(trials):
    return [f"{share:.0f}" for share in 100 * np.mean(trials, axis=0)]


def ofdm(rng, trials):
    print_row("SNR, dB", "named", "measured", "subcarriers' scheme", "wrong scheme", "read")
    for snr_db in OFDM_SNRS_DB:
        print_row(snr_db, *percents([ofdm_trial(rng, snr_db) for _ in range(trials)]))


def chirp(rng, trials):
    print_row("SNR, dB", *(f"SF{factor}" for factor in FACTORS))
    for snr_db in CHIRP_SNRS_DB:
        results = ([chirp_trial(rng, snr_db, f) for _ in range(trials)] for f in FACTORS)
        print_row(snr_db, *(" / ".join(percents(each)) for each in results))


def tones(rng, trials):
    print_row("Es/N0, dB", *(f"{count} tones" for count in TONE_COUNTS))
    for snr_db in TONE_SNRS_DB:
        results = ([tones_trial(rng, snr_db, n) for _ in range(trials)] for n in TONE_COUNTS)
        print_row(snr_db, *(" / ".join(percents(each)) for each in results))


def nested(rng, trials):
    print_row("SNR, dB", *(f"{inner} in {outer}" for outer, inner in NESTED))
    for snr_db in NESTED_SNRS_DB:
        results = ([nested_trial(rng, snr_db, *kind) for _ in range(trials)] for kind in NESTED)
        print_row(snr_db, *(" / ".join(percents(each)) for each in results))


def throughput(run, count):
    started = time.process_time()
    run()
    return f"{count / (time.process_time() - started) / 1e6:.1f}"


def stock_receiver(rng):
    """GNU Radio's own OFDM receiver on its own packets, which it is told all about."""
    sink, graph = blocks.vector_sink_c(), gr.top_block()
    graph.connect(
        blocks.vector_source_b(rng.integers(256, size=300_000).tolist()),
        blocks.stream_to_tagged_stream(1, 1, 400, "packet_length"),
        digital.ofdm_tx(bps_payload=2),
        sink,
    )
    graph.run()
    samples, payload, graph = np.array(sink.data()), blocks.vector_sink_b(), gr.top_block()
    samples = samples + 0.03 * samples.std() * rng.normal(size=(len(samples), 2)) @ [1, 1j]
    graph.connect(blocks.vector_source_c(samples), digital.ofdm_rx(bps_payload=2), payload)
    speed = throughput(graph.run, len(samples))
    assert len(payload.data()) > 270_000
    return speed


def speed(rng, trials):
    print_row("stream", "samples a subcarrier or chip", "MS/s")
    for scheme, oversampling, waveform in (
        ("ofdm", 2, {}),
        ("ofdm", 1.5, {"subcarriers": 600, "subcarrier_scheme": "qam64"}),
        ("chirp", 2, {}),
        ("chirp", 8, {"spreading_factor": 12}),
    ):
        modulator = umid.Modulator(scheme, oversampling, **waveform)
        count = round(STREAM_SAMPLES / modulator.samples_per_symbol) * modulator.bits_per_symbol
        sent = modulator.process(rng.integers(2, size=count))
        samples, receiver = received(rng, sent, 1 / oversampling, 28), umid.Receiver(RATE)
        chunks, pieces = np.array_split(samples, 32), []

        def run(chunks=chunks, receiver=receiver, pieces=pieces):
            for chunk in chunks:
                pieces.extend(len(piece.bits) for piece in receiver.process(chunk))
            pieces.extend(len(piece.bits) for piece in receiver.flush())

        print_row(f"{scheme} {waveform}", oversampling, throughput(run, len(samples)))
        assert sum(pieces) > 0.99 * count, sum(pieces) / count
    print_row("GNU Radio's ofdm_rx", 1.2, stock_receiver(rng))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ofdm, chirp, tones, nested, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"among {', '.join(parts)}; all by default")
    parser.add_argument("--trials", type=int, default=20, help="for each cell of a table")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with threadpool_limits(1):
        for name in options.parts or parts:
            parts[name](np.random.default_rng(options.seed), options.trials)
