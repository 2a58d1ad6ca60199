"""The part of speed.py that decodes a busy band: short packets from many emitters."""

import binascii
import json

import numpy as np
from gnuradio import umid
from speed_tools import ROOT, command, gaussian, rng

RATE, CHANNELS, CHANNEL_HZ = 2.4e6, 50, 44e3
BURSTS_A_SECOND = 6  # of each emitter
SCHEMES = "fsk2", "gmsk", "ask2", "psk2", "psk4"
SYMBOL_RATES, SNRS_DB = (9600, 12_000, 15_000), (18, 28)
OPENING, PAYLOAD_BYTES = bytes.fromhex("aaaaaaaa2dd4713c"), 18
# Emitters and seconds.
BANDS = ((50, 3), (50, 12), (10, 12))


def busy_band(path, emitters, seconds):
    """Writes it a second at a time, and gives the scheme of each payload that was sent."""
    sent, slot = {}, round(RATE / BURSTS_A_SECOND)
    channels = np.linspace(0, CHANNELS - 1, emitters).round()
    carriers = (channels - (CHANNELS - 1) / 2) * CHANNEL_HZ / RATE
    snrs = 10 ** (rng.uniform(*SNRS_DB, emitters) / 10)
    with path.open("wb") as file:
        for _ in range(seconds * BURSTS_A_SECOND):
            samples = gaussian(slot)
            for n, (carrier, snr) in enumerate(zip(carriers, snrs, strict=True)):
                scheme = SCHEMES[n % len(SCHEMES)]
                per_symbol = RATE / SYMBOL_RATES[n % len(SYMBOL_RATES)]
                payload = rng.bytes(PAYLOAD_BYTES)
                packet = OPENING + payload + binascii.crc_hqx(payload, 0).to_bytes(2, "big")
                burst = umid.modulate(packet, scheme, per_symbol, carrier=carrier)
                start = rng.integers(slot - len(burst))
                gain = np.sqrt(snr / per_symbol) * np.exp(2j * np.pi * rng.random())
                samples[start : start + len(burst)] += gain * burst
                sent[payload.hex()] = scheme
            (samples.view(np.float32) * 1000).astype("<i2").tofile(file)
    return sent


def busy(folder):
    print("| emitters | seconds | bursts | times real time | ms a burst | named | decoded | MB |")
    print("|---" * 8 + "|")
    path, output = folder / "busy.cs16", folder / "messages"
    for emitters, seconds in BANDS:
        sent = busy_band(path, emitters, seconds)
        cost = command(ROOT / "run", "decode", path, "--sample-rate", RATE, "--json", output=output)
        messages = [json.loads(line) for line in output.read_text().splitlines()]
        heard = {m["hex"][-2 * PAYLOAD_BYTES :]: m["scheme"] for m in messages if m["valid"]}
        decoded = sum(payload in heard for payload in sent) / len(sent)
        named = sum(heard.get(payload) == scheme for payload, scheme in sent.items()) / len(sent)
        print(
            f"| {emitters} | {seconds} | {len(sent)} | {seconds / cost.cpu:.2f} "
            f"| {1e3 * cost.cpu / len(sent):.1f} | {named:.0%} | {decoded:.0%} "
            f"| {cost.megabytes:.0f} |",
            flush=True,
        )
