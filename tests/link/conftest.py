from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.umid.cli import main
from gnuradio.umid.link.inbox import Account, Inbox
from gnuradio.umid.link.plan import Band, Hopping
from gnuradio.umid.link.receiver import LinkReceiver
from gnuradio.umid.link.sender import Sender

SYMBOL_RATE = 75e3


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def umid(capfd):
    """Runs a command in this process."""

    def umid(words):
        status = main(words.split())
        return SimpleNamespace(status=status, said=capfd.readouterr().err)

    return umid


@pytest.fixture
def send(rng):
    """The samples for some bytes, on two channels unless a band is given."""

    def send(data, band=None, key=None, **hopping):
        sender = Sender(band or Band(250e3), Hopping(**hopping), key, random=rng)
        return np.concatenate([*sender.process(data), *sender.flush()])

    return send


@pytest.fixture
def noisy(rng):
    """Adds noise for this Es/N0 in 100 kHz channels, also before and after."""

    def noisy(samples, esn0_db=24, sample_rate=250e3):
        padded = np.pad(samples, 5000)
        deviation = np.sqrt(sample_rate / SYMBOL_RATE / 10 ** (esn0_db / 10) / 2)
        return padded + deviation * rng.standard_normal(2 * len(padded), np.float32).view("c8")

    return noisy


@pytest.fixture
def receive():
    """What arrives of some samples: the bursts, the payloads by offset, and the account."""

    def receive(samples, band=None, key=None, chunk=1 << 30):
        receiver, inbox, account = LinkReceiver(band or Band(250e3)), Inbox(key), Account()
        chunks = np.split(samples, range(chunk, len(samples), chunk))
        heard = [burst for part in chunks for burst in receiver.process(part)] + receiver.flush()
        entered = [account.enter(inbox.accept(data)) for burst in heard for data in burst.frames]
        payloads = {each.frame.offset: each.frame.payload for each in entered if each}
        data = b"".join(payloads.values())
        return SimpleNamespace(heard=heard, payloads=payloads, data=data, account=account)

    return receive
