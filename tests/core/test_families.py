"""What every family promises the receiver, and that a new one needs nothing else."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.link.plan import Band, Hopping
from gnuradio.umid.link.receiver import LinkReceiver
from gnuradio.umid.modems.charts import Chart, Kind
from gnuradio.umid.modems.protocol import Demodulator, Family, Fit, Output
from gnuradio.umid.modems.registry import FAMILIES, registered
from gnuradio.umid.modems.segment import Input
from gnuradio.umid.pictures.portrait import SHOWN, portray_strongest
from gnuradio.umid.reception.detection.window import Window
from gnuradio.umid.reception.inputs import reader_for
from gnuradio.umid.schemes import CATALOGUE, Scheme, Waveform
from gnuradio.umid.schemes.geometry import bipolar

RATE = 48_000
BARKER = np.array([1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1])
CHIP, PERIOD = 8, 8 * len(BARKER)
TOY = Scheme("barker", "spread")


def correlate(samples):
    rows = samples[: len(samples) // PERIOD * PERIOD].reshape(-1, PERIOD)
    return rows @ BARKER.repeat(CHIP) / PERIOD


class ToyDemodulator(Demodulator):
    period = PERIOD

    def __init__(self, skipped):
        self.skipped, self.held, self.position = skipped, np.empty(0, np.complex64), skipped

    def process(self, chunk):
        self.held = np.r_[self.held, chunk[self.skipped :]]
        self.skipped = max(self.skipped - len(chunk), 0)
        symbols = correlate(self.held).astype(np.complex64)
        self.held = self.held[len(symbols) * PERIOD :]
        self.position += len(symbols) * PERIOD
        return Output(symbols, soft_bits=symbols.real)

    def flush(self):
        return Output()


@dataclass(frozen=True, kw_only=True, eq=False)
class ToyFit(Fit):
    def charts(self):
        return {"eye": Chart("Code", Kind.LINE, np.arange(len(BARKER)), BARKER, "chips")}

    def demodulator(self, options, samples, lead):
        def captured(skipped):
            return abs(correlate(samples[skipped:][: 64 * PERIOD])).mean()

        return ToyDemodulator(max(range(PERIOD), key=captured))


class ToyFamily(Family):
    """Direct-sequence spreading at zero frequency and one rate. Its scheme has no points."""

    schemes = (TOY,)
    least_time_bandwidth = 200

    def fit(self, segment, options, rival):
        times = np.arange(int(len(segment) * segment.step)) / segment.step
        chips = np.interp(times, np.arange(len(segment)), segment.samples)
        chips *= np.exp(2j * np.pi * segment.centre * np.arange(len(chips)))
        share = max(np.mean(abs(correlate(chips[n:])) ** 2) for n in range(0, PERIOD, 2))
        if not share > 0.7:
            return []
        noise = segment.noise_floor
        likelihood = -segment.time_bandwidth * np.log(np.pi * noise)
        facts = {"symbol_rate": segment.input_rate / PERIOD, "details": {"chips": len(BARKER)}}
        return [
            ToyFit(
                segment=segment,
                name=TOY.name,
                scheme=TOY,
                log_likelihood=likelihood,
                noise=noise,
                **facts,
            )
        ]


def spread(bits):
    return np.kron(2.0 * bits - 1, BARKER.repeat(CHIP)) + 0j


def example(family, air):
    """A signal that the family should fit."""
    scheme = family.schemes[0]
    if scheme is TOY:
        sent = spread(air.send("psk2", 300, 2)[0])
    elif scheme.is_analog:
        sent = umid.modulate_audio(air.speech(1, RATE), scheme.name, RATE)
    elif scheme.order:
        per_symbol = max(20, 3 * scheme.order)
        sent = air.send(scheme.name, 600, per_symbol, pulse="rectangular")[1]
    else:
        sent = umid.modulate(air.send("psk2", 2400, 2)[0], scheme.name)
    sent = sent / np.sqrt(np.mean(abs(sent) ** 2))
    return scheme, air.channel(sent, 25, carrier=0 if scheme is TOY else 0.05, gap=4000)


def cut_out(samples):
    reader = reader_for(umid.Options(), RATE)
    emission = max(reader.detect(Window(samples)), key=lambda emission: emission.energy)
    return emission, reader.tune(samples, reader.narrowed(samples, emission)[0])


@pytest.fixture(params=[*FAMILIES, ToyFamily()], ids=lambda family: type(family).__name__)
def family(request):
    if request.param in FAMILIES:
        yield request.param
    else:
        with registered(request.param):
            yield request.param


def test_a_family_fits_its_own_signal_and_describes_it(family, air):
    scheme, samples = example(family, air)
    segment = cut_out(samples)[1]
    assert family.accepts(segment)
    fits = family.fit(segment, umid.Options(), -np.inf)
    fit = max(fits, key=lambda fit: fit.log_likelihood)
    assert fit.scheme is scheme
    assert fit.log_likelihood > segment.gaussian_likelihood(segment.noise_floor)
    names = ["unknown", *(scheme.name for scheme in family.schemes)]
    assert all(not each.scheme or each.name in names for each in fits)
    assert 0 <= family.longest_pause(fit) < np.inf
    assert all(np.isfinite(chart.y).all() for chart in fit.charts().values())
    assert (fit.message() or segment).input in (Input.LEVELS, Input.WAVEFORM)
    json.dumps(fit.details, default=float, allow_nan=False)


def test_a_demodulator_does_not_depend_on_the_chunks(family, air, rng):
    scheme, samples = example(family, air)
    emission, segment = cut_out(samples)
    fits = family.fit(segment, umid.Options(), -np.inf)
    fit = max((fit for fit in fits if fit.scheme is scheme), key=lambda fit: fit.log_likelihood)
    samples = samples[emission.start : emission.stop]

    def payload(chunks):
        demodulator = fit.demodulator(umid.Options(), samples, 0)
        output = Output.joined([*map(demodulator.process, chunks), demodulator.flush()])
        return output.audio if scheme.is_analog else demodulator.decode(output)[1] > 0

    whole = payload([samples])
    assert len(whole) > 200
    chunks = np.split(samples, np.sort(rng.integers(len(samples), size=20)))
    np.testing.assert_allclose(payload(chunks), whole, atol=1e-3)


def test_a_family_names_only_candidates(family, air):
    segment = cut_out(example(family, air)[1])[1]
    other = next(name for name, scheme in CATALOGUE.items() if scheme not in family.schemes)
    fits = family.fit(segment, umid.Options(candidates=[other]), -np.inf)
    assert not any(fit.scheme for fit in fits if fit.scheme is not TOY)


@pytest.mark.parametrize("count", [100, 5000])
def test_no_family_explains_noise(family, count, air):
    segment = cut_out(air.gaussian(count).astype(np.complex64))[1]
    fits = family.fit(segment, umid.Options(), -np.inf) if family.accepts(segment) else []
    gaussian = segment.gaussian_likelihood(segment.noise_floor)
    assert max((fit.log_likelihood for fit in fits), default=-np.inf) < gaussian + 15


def test_every_scheme_has_a_family():
    assert {scheme for family in FAMILIES for scheme in family.schemes} == set(CATALOGUE.values())


def test_a_toy_family_is_detected_tracked_reported_and_drawn(air, rng):
    bits = rng.integers(2, size=1500)
    samples = np.pad(spread(bits), 6000)
    samples = (samples + 0.1 * air.gaussian(len(samples))).astype(np.complex64)
    with registered(ToyFamily()):
        receiver = umid.Receiver(RATE, window=1 << 15)
        pieces = receiver.process(samples) + receiver.flush()
        portrait = portray_strongest(samples, RATE, umid.Options())
    [row] = [json.loads(json.dumps(piece.report.as_dict())) for piece in pieces if piece.last]
    assert (row["scheme"], row["family"], row["chips"]) == ("barker", "spread", 13)
    assert len(pieces) > 4
    assert bits.astype(np.uint8).tobytes() in b"".join(piece.bits.tobytes() for piece in pieces)
    assert portrait.charts["eye"].title == "Code"
    assert set(SHOWN) <= set(portrait.charts)
    assert "barker" not in CATALOGUE


def test_a_row_with_more_tones_leaves_fsk2_alone(air, monkeypatch):
    row = Scheme("fsk256", "fsk", Waveform.KEYED, bipolar(256)[0] / 2)
    monkeypatch.setitem(CATALOGUE, row.name, row)
    [report] = umid.identify(air.channel(air.send("fsk2", 500, 12)[1], 20, 12))
    assert report.scheme == "fsk2"


def test_the_link_keeps_the_schemes_of_its_first_version():
    with registered(ToyFamily()):
        with pytest.raises(umid.UmidError, match="cannot use barker"):
            Hopping("barker")
        assert len(LinkReceiver(Band(250e3))._thorough.schemes) == 28


def test_the_receiver_and_the_pictures_ask_for_no_scheme_or_type_of_fit():
    package = Path(umid.__file__).parent
    named = "|".join(CATALOGUE)
    for path in [*package.glob("reception/**/*.py"), *package.glob("pictures/*.py")]:
        assert not re.search(rf'"({named})"|isinstance\(fit|type\(fit', path.read_text()), path
