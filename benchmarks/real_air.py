"""How often the receiver is right on real recordings and on spoiled copies of them.

./run python benchmarks/real_air.py [KIND ...] [--seed N]

It is told only the format and the sample rate. docs/recordings.md lists the recordings.
"""

import argparse
import json
import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from gnuradio import umid
from scipy import signal
from threadpoolctl import threadpool_limits

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "recordings"
LISTS = ("manifest", "air", "sensors", "satellites")
NAMELESS = ("unknown", "noise", "carrier")
SURE, TOLERANCE = 0.9, 0.02


def original(samples, rate, rng):
    return samples, rate


def shifted(samples, rate, rng):
    """Mistuned by up to 8% of the band, the DC spike staying where it is; audio is inverted."""
    if not np.iscomplexobj(samples):
        return -0.3 * samples, rate
    turns = np.exp(2j * np.pi * rng.uniform(-0.08, 0.08) * np.arange(len(samples)))
    return (samples - samples.mean()) * turns + samples.mean(), rate


def clipped(samples, rate, rng):
    """At 40% to 70% of the peak."""
    parts = samples.view(np.float32)
    limit = np.quantile(abs(parts), 0.999) * rng.uniform(0.4, 0.7)
    return parts.clip(-limit, limit).view(samples.dtype), rate


def noisier(samples, rate, rng):
    """White noise 16 to 24 dB below the loudest stretches."""
    noise = rng.normal(size=len(samples))
    if np.iscomplexobj(samples):
        noise = (noise + 1j * rng.normal(size=len(samples))) / np.sqrt(2)
    level = np.quantile(abs(samples), 0.97) * 10 ** (-rng.uniform(16, 24) / 20)
    return samples + level * noise, rate


def cut(samples, rate, rng):
    """Up to an eighth from each end."""
    start, stop = (rng.uniform([0, 7 / 8], [1 / 8, 1]) * len(samples)).astype(int)
    return samples[start:stop], rate


def resampled(samples, rate, rng):
    up, down = rng.choice([(3, 2), (5, 4), (7, 6), (2, 1)])
    return signal.resample_poly(samples, up, down), rate * up / down


def load(truth):
    words = [word for word in truth["options"] if word != "--discriminator"]
    given = dict(zip(words[::2], words[1::2], strict=True))
    recording = umid.open_recording(
        FOLDER / truth["name"],
        format=given.get("--format"),
        sample_rate=float(given["--sample-rate"]) if "--sample-rate" in given else None,
    )
    return np.concatenate([chunk.copy() for chunk in recording.chunks()]), recording.sample_rate


def is_measured(row, truth):
    wanted = truth.get("parameters") or {"symbol_rate": truth.get("symbol_rate")}
    tolerance = truth.get("rate_tolerance", TOLERANCE)
    is_near = all(abs((row.get(key) or 0) / v - 1) <= tolerance for key, v in wanted.items() if v)
    return is_near or any(is_measured(inner, truth) for inner in row.get("inner") or [])


def judge(job):
    truth, spoil, seed = job
    reports = umid.identify(*spoil(*load(truth), np.random.default_rng(seed)))
    strongest, names = max(reports, key=lambda report: report.energy), truth["schemes"]

    def is_false(report):
        return report.scheme not in (*names, *NAMELESS) and report.confidence >= SURE

    is_named = strongest.scheme in names
    is_right = is_named and is_measured(strongest.as_dict(), truth)
    if not is_right or any(map(is_false, reports)):
        false = sorted({report.scheme for report in reports if is_false(report)})
        print(spoil.__name__, truth["name"], strongest.scheme, false, file=sys.stderr)
    confidence = np.nan if strongest.scheme in NAMELESS else strongest.confidence
    return is_named, is_right, is_false(strongest), any(map(is_false, reports)), confidence


def survey(pool, spoilers, seed):
    lists = (json.loads((FOLDER / f"{name}.json").read_text()) for name in LISTS)
    truths = list({truth["name"]: truth for each in lists for truth in each}.values())
    print(f"| of {len(truths)} | named right | and measured right | sure and wrong | in any row |")
    print("|---|---|---|---|---|")
    answers = []
    for spoil in spoilers:
        jobs = [(truth, spoil, [seed, number]) for number, truth in enumerate(truths)]
        answers.append(np.array(pool.map(judge, jobs, chunksize=1), float))
        counts = " | ".join(f"{count:.0f}" for count in answers[-1][:, :4].sum(axis=0))
        print(f"| {spoil.__name__} | {counts} |", flush=True)
    is_named, *_, confidence = np.concatenate(answers).T
    print("\n| confidence | answers | right |\n|---|---|---|")
    for low, high in ((0, 0.7), (0.7, 0.9), (0.9, 0.99), (0.99, 1)):
        chosen = is_named[(confidence > low) & (confidence <= high)]
        print(f"| {low} to {high} | {len(chosen)} | {chosen.sum() / max(len(chosen), 1):.1%} |")


if __name__ == "__main__":
    kinds = {f.__name__: f for f in (original, shifted, clipped, noisier, cut, resampled)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"among {', '.join(kinds)}; all by default")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with threadpool_limits(1), Pool() as pool:
        survey(pool, [kinds[name] for name in options.kinds or kinds], options.seed)
