"""Frames, keys and the code, against the manual's description written out plainly."""

import hashlib
import hmac
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from gnuradio.umid import UmidError
from gnuradio.umid.link import frames
from gnuradio.umid.link.correction import MOST_BYTES, Code
from gnuradio.umid.link.frames import Frame, Refusal
from gnuradio.umid.link.inbox import Account, Delivery, Inbox
from gnuradio.umid.link.keys import read_key
from gnuradio.umid.link.plan import Band, Hopping
from gnuradio.umid.link.sender import Sender
from hypothesis import given
from hypothesis import strategies as st

KEY = bytes(range(32))
FRAME = Frame(b"transmission", 7, 0x0102030405, "audio", True, b"identification")
# Sent by version 1 with KEY. It is never to be made again: later versions must still read it.
STORED = Path(__file__).with_name("version1_250k.cs8")


def checked(data):
    return data + hashlib.sha256(data).digest()[:8]


def test_a_plain_frame_is_laid_out_as_documented():
    header = b"\x01\x06transmission\x00\x00\x00\x07\x01\x02\x03\x04\x05"
    assert frames.pack(FRAME, None) == checked(header + b"identification")


def test_a_sealed_frame_opens_with_the_documented_key_and_nonce():
    data = frames.pack(FRAME, KEY)
    extracted = hmac.digest(b"transmission", KEY, "sha256")
    cipher = ChaCha20Poly1305(hmac.digest(extracted, b"umid link 1\x01", "sha256"))
    assert data[:2] == b"\x01\x0e"
    assert cipher.decrypt(bytes(11) + b"\x07", data[23:-8], data[:23]) == b"identification"


def test_the_channel_bits_are_coded_interleaved_and_whitened_as_documented(rng):
    frame = rng.bytes(40)
    bits = np.unpackbits(np.frombuffer(frame, np.uint8))
    taps = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
    coded = np.stack([np.convolve(bits, each) % 2 for each in taps], axis=1).ravel()
    length = len(coded)
    step = next(s for s in range(round(0.381966 * length), length) if math.gcd(s, length) == 1)
    noise = np.frombuffer(hashlib.shake_128(b"umid link whitening").digest(length), np.uint8)
    expected = coded[np.arange(length) * step % length] ^ np.unpackbits(noise)[:length]
    assert np.array_equal(Code().encode(frame), expected)


def test_a_stored_recording_of_version_1_is_received(umid):
    Path("key").write_text(f"umid-key-1:{KEY.hex()}\n")
    Path("key").chmod(0o600)
    Path(STORED.name).write_bytes(STORED.read_bytes())
    assert umid(f"receive {STORED.name} -o text --key-file key").status == 0
    assert Path("text").read_text("utf-8") == "Grüße from version 1\n"


@given(st.binary(min_size=1, max_size=MOST_BYTES), st.integers(0, 7))
def test_any_frame_decodes_whatever_padding_follows(frame, padding):
    code = Code()
    soft = np.pad(4.0 * code.encode(frame) - 2, (0, padding), constant_values=2)
    assert code.decode(soft.astype(np.float32)) == frame


def test_soft_decisions_gain_what_the_code_is_known_for(rng):
    """At an Eb/N0 of 3 dB this code gives about 5e-4; with hard decisions, 3e-2."""
    code, frame, variance = Code(), rng.bytes(1000), 10**-0.3
    sent = 2.0 * code.encode(frame) - 1
    received = sent + rng.normal(0, math.sqrt(variance), (20, len(sent)))
    decoded = b"".join(map(code.decode, (2 * received / variance).astype(np.float32)))
    wrong = np.frombuffer(decoded, np.uint8) ^ np.frombuffer(20 * frame, np.uint8)
    assert np.unpackbits(wrong).mean() < 1.2e-3


def test_interleaving_bridges_the_loss_of_a_fifth_of_a_frame(rng):
    code, frame = Code(), rng.bytes(1000)
    soft = (8.0 * code.encode(frame) - 4).astype(np.float32)
    soft[5000:8200] = 0
    assert code.decode(soft) == frame


@given(st.binary(max_size=100), st.sampled_from(frames.CONTENTS), st.sampled_from([None, KEY]))
def test_a_frame_comes_back(payload, content, key):
    frame = replace(FRAME, payload=payload, content=content)
    assert frames.unpack(frames.pack(frame, key), key) == frame


def test_no_changed_bit_passes_the_check_or_with_a_mended_check_the_key():
    data = frames.pack(FRAME, KEY)
    for bit in range(8 * len(data)):
        changed = (int.from_bytes(data, "big") ^ 1 << bit).to_bytes(len(data), "big")
        assert not frames.is_intact(changed)
        assert bit < 64 or isinstance(frames.unpack(checked(changed[:-8]), KEY), Refusal)


@pytest.mark.parametrize(
    ("data", "key", "refusal"),
    [
        (frames.pack(FRAME, KEY), None, Refusal.NEEDS_KEY),
        (frames.pack(FRAME, KEY), bytes(32), Refusal.NOT_AUTHENTIC),
        (frames.pack(FRAME, None), KEY, Refusal.NOT_ENCRYPTED),
        (checked(b"\x02" + frames.pack(FRAME, None)[1:-8]), None, Refusal.VERSION),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_frame_that_cannot_be_trusted_is_refused_for_the_right_reason(data, key, refusal):
    assert frames.unpack(data, key) is refusal


def test_each_transmission_is_encrypted_differently_even_with_the_same_hops():
    senders = [Sender(Band(250e3), Hopping(), KEY, random=np.random.default_rng(1)) for _ in "ab"]
    one, other = (frames.pack(replace(FRAME, transmission=s.transmission), KEY) for s in senders)
    assert one[23:37] != other[23:37]


def test_a_transmission_past_the_limit_is_refused():
    with pytest.raises(UmidError, match="1 TiB"):
        frames.pack(replace(FRAME, offset=2**40), None)


@given(st.lists(st.integers(0, 5), max_size=12))
def test_whatever_arrives_each_byte_is_delivered_once_or_listed(numbers):
    inbox, account, covered = Inbox(KEY), Account(), []
    for number in numbers:
        frame = Frame(b"transmission", number, 3 * number, "data", number == 5, b"abc")
        if isinstance(delivery := account.enter(inbox.accept(frames.pack(frame, KEY))), Delivery):
            covered += [*delivery.gap, *range(frame.offset, frame.end)]
    assert covered == list(range(3 * max(numbers, default=-1) + 3))
    assert account.is_faultless == (numbers == list(range(6)))


@pytest.mark.parametrize(
    ("text", "mode", "cause"),
    [
        (f"umid-key-1:{KEY.hex()}", 0o644, "chmod 600"),
        (f"umid-key-2:{KEY.hex()}", 0o600, "version 2"),
        (f"umid-key-1:{KEY.hex()[2:]}", 0o600, "damaged"),
        ("my password", 0o600, "not a key"),
        ("", 0o600, "not a key"),
    ],
)
def test_a_bad_key_file_is_refused(text, mode, cause):
    Path("key").write_text(text)
    Path("key").chmod(mode)
    with pytest.raises(UmidError, match=cause):
        read_key("key")


def test_a_key_survives_an_editor_on_windows():
    Path("key").write_bytes(f"\ufeffumid-key-1:{KEY.hex().upper()}\r\n".encode())
    Path("key").chmod(0o400)
    assert read_key("key") == KEY
