"""How often the blind receiver is right, beside a receiver that is told all but the scheme.

./run python benchmarks/accuracy.py [naming] [loss] [band] [--trials N] [--seed N] [--picture PNG]
"""

import argparse
from multiprocessing import Pool

import numpy as np
from gnuradio import umid
from gnuradio.umid.hcmi.mixture import posterior
from gnuradio.umid.modems.coding import nearest
from gnuradio.umid.schemes import CATALOGUE, Waveform
from gnuradio.umid.schemes.bits import group
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

# Many tones, OFDM and chirps are in families.py.
DIGITAL = [n for n, s in CATALOGUE.items() if s.order and (s.family != "fsk" or s.order <= 8)]
LINEAR = [name for name in DIGITAL if CATALOGUE[name].waveform is Waveform.LINEAR]
SNRS_DB = (3, 6, 9, 12, 18, 24)
PICTURED_SNR_DB = 6
NAMING_SYMBOLS, LOSS_SYMBOLS = 4096, 16_384


def gaussian(rng, count):
    return (rng.normal(size=count) + 1j * rng.normal(size=count)) / np.sqrt(2)


def transmit(rng, name, symbols, per_symbol=None):
    """Bits, samples, samples a symbol and bandwidth, with a random pulse or tone spacing."""
    scheme = CATALOGUE[name]
    waveform = {"rolloff": rng.uniform(0.2, 0.8)}
    width = 1 + waveform["rolloff"]
    if scheme.waveform is Waveform.KEYED:
        waveform = {"spacing": scheme.index or rng.uniform(0.7, 2)}
        width = (scheme.order - 1) * waveform["spacing"] + 1.5
    per_symbol = per_symbol or width * np.exp(rng.uniform(np.log(1.6), np.log(6)))
    bits = rng.integers(0, 2, symbols * scheme.bits_per_symbol)
    return bits, umid.modulate(bits, name, per_symbol, **waveform), per_symbol, width / per_symbol


def receive(rng, samples, per_symbol, bandwidth, snr_db):
    cycles = rng.uniform(-1, 1) * (0.45 - bandwidth / 2) * np.arange(len(samples)) + rng.random()
    noise = gaussian(rng, len(samples)) * np.sqrt(per_symbol / 10 ** (snr_db / 10))
    return (samples * np.exp(2j * np.pi * cycles) + noise) * 10 ** rng.uniform(-3, 1)


def name_one(job):
    name, snr_db, seed = job
    rng = np.random.default_rng(seed)
    _, samples, per_symbol, bandwidth = transmit(rng, name, NAMING_SYMBOLS)
    reports = umid.identify(receive(rng, samples, per_symbol, bandwidth, snr_db))
    report = max(reports, key=lambda report: report.energy)
    informed = None
    if name in LINEAR:
        noise = 10 ** (-snr_db / 10)
        symbols = rng.choice(CATALOGUE[name].points, NAMING_SYMBOLS)
        symbols = symbols + np.sqrt(noise) * gaussian(rng, NAMING_SYMBOLS)
        informed = max(
            LINEAR, key=lambda n: posterior(symbols, CATALOGUE[n].points, noise).log_likelihood
        )
    has_rate = abs((report.symbol_rate or 0) * per_symbol - 1) < 1e-3
    return report.scheme, report.confidence, has_rate, informed


def naming(pool, options):
    print("| Es/N0, dB | all 28 | symbol rate | 21 constellations | their limit |")
    print("|---|---|---|---|---|")
    answers = []
    for snr_db in SNRS_DB:
        sent = DIGITAL * options.trials
        jobs = [(name, snr_db, [options.seed, snr_db, n]) for n, name in enumerate(sent)]
        got, confidence, has_rate, informed = map(
            np.array, zip(*pool.map(name_one, jobs), strict=True)
        )
        is_right, is_linear = got == sent, np.isin(sent, LINEAR)
        shares = is_right, has_rate, is_right[is_linear], (informed == sent)[is_linear]
        print(
            f"| {snr_db} | " + " | ".join(f"{share.mean():.0%}" for share in shares) + " |",
            flush=True,
        )
        answers.append(np.c_[confidence, is_right][np.isin(got, list(CATALOGUE))])
        if snr_db == PICTURED_SNR_DB and options.picture:
            draw_confusion(sent, got, options.picture)
    confidence, is_right = np.concatenate(answers).T
    print("\n| confidence | answers | right |\n|---|---|---|")
    for low, high in ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 0.99), (0.99, 1)):
        chosen = is_right[(confidence > low) & (confidence <= high)]
        print(f"| {low} to {high} | {len(chosen)} | {chosen.sum() / max(len(chosen), 1):.1%} |")


def draw_confusion(sent, got, path):
    from matplotlib.figure import Figure

    columns = DIGITAL + sorted(set(got) - set(DIGITAL))
    counts = np.zeros((len(DIGITAL), len(columns)), int)
    np.add.at(counts, ([DIGITAL.index(n) for n in sent], [columns.index(n) for n in got]), 1)
    axes = Figure(figsize=(7.5, 7), layout="constrained").subplots()
    axes.imshow(counts, cmap="Blues")
    for row, column in zip(*np.nonzero(counts), strict=True):
        colour = "white" if counts[row, column] > counts.max() / 2 else "black"
        axes.text(column, row, counts[row, column], ha="center", va="center", size=7, color=colour)
    axes.set_xticks(range(len(columns)), columns, rotation=90)
    axes.set_yticks(range(len(DIGITAL)), DIGITAL)
    axes.set(xlabel="named", ylabel="sent", title=f"Blind, at {PICTURED_SNR_DB} dB Es/N0")
    axes.figure.savefig(path, dpi=90)


def informed_errors(name, snr_db):
    """The symbol error rate of nearest-point decisions with perfect synchronisation."""
    rng, points = np.random.default_rng(0), CATALOGUE[name].points
    sent = rng.integers(len(points), size=100_000)
    symbols = points[sent] + gaussian(rng, len(sent)) * 10 ** (-snr_db / 20)
    return np.mean(nearest(symbols, points) != sent)


def loss_of(job):
    name, trials, seed = job
    rng, scheme = np.random.default_rng(seed), CATALOGUE[name]
    grid = np.arange(0, 32.0)
    curve = -np.log([max(informed_errors(name, snr_db), 1e-9) for snr_db in grid])
    snr_db, losses = np.interp(-np.log(0.01), curve, grid), []
    for _ in range(trials):
        bits, samples, per_symbol, bandwidth = transmit(rng, name, LOSS_SYMBOLS)
        received = umid.demodulate(receive(rng, samples, per_symbol, bandwidth, snr_db)).bits
        sent, got = (group(each, scheme.bits_per_symbol) for each in (bits, received))

        def pairs(lag, sent=sent, got=got):
            one, other = got[max(lag, 0) :], sent[max(-lag, 0) :]
            both = one[: len(other)] * scheme.order + other[: len(one)]
            return np.bincount(both, minlength=scheme.order**2).reshape(scheme.order, -1)

        table = max(map(pairs, range(-20, 21)), key=lambda table: table.max(axis=1).sum())
        errors = 1 - table[linear_sum_assignment(table, maximize=True)].sum() / LOSS_SYMBOLS
        losses.append(snr_db - np.interp(-np.log(errors), curve, grid))
    return losses


def loss(pool, options):
    """Where the informed receiver gets 1% of the symbols wrong."""
    jobs = [(name, options.trials, [options.seed, n]) for n, name in enumerate(LINEAR)]
    losses = np.array(pool.map(loss_of, jobs))
    medians = np.median(losses, axis=1)
    print(f"loss, dB: median {np.median(losses):.2f}; worst scheme {medians.max():.2f}", end=" ")
    print(f"({LINEAR[medians.argmax()]}); worst run {losses.max():.2f}")


def survey_one(seed):
    """Six signals with 30 dB between the strongest and the weakest, on a floor uneven by 6 dB."""
    rng, count = np.random.default_rng(seed), 1 << 18
    tilt = 10 ** (0.15 * np.sin(2 * np.pi * (np.fft.fftfreq(count) + rng.random())))
    band, sent = np.fft.ifft(np.fft.fft(gaussian(rng, count)) * tilt) + 0.5, []
    for slot, snr_db in enumerate(rng.permutation(np.linspace(20, 50, 6))):
        name, carrier = rng.choice(DIGITAL), (slot - 2.5) / 6.5 + rng.uniform(-0.02, 0.02)
        order = CATALOGUE[name].order if CATALOGUE[name].family == "fsk" else 1
        per_symbol = rng.uniform(25, 50) * order**0.9
        length = int(count * rng.uniform(0.4, 1))
        samples = transmit(rng, name, int(length / per_symbol), per_symbol)[1][:length]
        start = rng.integers(count - len(samples) + 1)
        tone = np.exp(2j * np.pi * carrier * np.arange(len(samples)))
        band[start : start + len(samples)] += (
            samples * tone * np.sqrt(10 ** (snr_db / 10) / per_symbol)
        )
        sent.append((name, carrier))
    reports = umid.identify(band)
    near = [
        [r.scheme for r in reports if abs((r.carrier or 0) - carrier) < 0.01] for _, carrier in sent
    ]
    named = sum(name in names for (name, _), names in zip(sent, near, strict=True))
    found = sum(map(bool, near))
    return found, named, len(reports) - found


def band(pool, options):
    scenes = 4 * options.trials
    found, named, extra = np.sum(
        pool.map(survey_one, [[options.seed, n] for n in range(scenes)]), 0
    )
    print(f"of {6 * scenes} signals: {found} found, {named} named right; {extra} extra reports")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (naming, loss, band)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"among {', '.join(parts)}; all by default")
    parser.add_argument("--trials", type=int, default=5, help="for each scheme and condition")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--picture", help="where to draw the confusion matrix")
    options = parser.parse_args()
    with threadpool_limits(1), Pool() as pool:
        for name in options.parts or parts:
            parts[name](pool, options)
