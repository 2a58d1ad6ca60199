import json
import os
import pty
import re
import signal
import socket
import struct
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio.umid.frames.coding import Coding
from gnuradio.umid.schemes.bits import as_bits

TUNED = "--frequency 433.92M --sample-rate 250k"


def cu8(samples):
    return np.rint(samples.view("f4") * 128 + 127.5).astype("u1").tobytes()


class RtlTcp:
    """Serves each client in turn by calling the next session with its connection."""

    def __init__(self, sessions, greeting, tuner):
        self.tuner = tuner
        self.commands = []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"rtl_tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self._serve, args=(sessions, greeting), daemon=True).start()

    def _serve(self, sessions, greeting):
        for session in sessions:
            with suppress(OSError), self.listener.accept()[0] as client:
                client.sendall(greeting + struct.pack(">II", self.tuner, 29))
                self.commands.append(dict(struct.iter_unpack(">BI", client.recv(100))))
                session(client)


@pytest.fixture
def rtl_tcp():
    servers = []

    def start(*sessions, greeting=b"RTL0", tuner=5):
        servers.append(RtlTcp(sessions, greeting, tuner))
        return servers[-1]

    yield start
    for server in servers:
        server.listener.close()


def sending(samples):
    def session(client):
        data = cu8(samples)
        for part in (data[:1001], data[1001:]):  # a sample split in two
            client.sendall(part)

    return session


def test_rtl_tcp_is_tuned_and_each_burst_recorded(spawn, finish, umid, air, rtl_tcp):
    server = rtl_tcp(sending(np.r_[air.burst(2), air.burst(4), air.scene(6000)]))
    words = f"listen {server.address} {TUNED} --gain 28.5 --json --duration 0.1 --record bursts"
    result = finish(spawn(words))
    assert result.status == 0 and "25000 samples analysed, 0 skipped" in result.err
    assert server.commands == [{1: 433_920_000, 2: 250_000, 3: 1, 4: 280}]
    assert "tuner R820T, gain 28 dB" in result.err
    assert [row["scheme"] for row in result.rows] == ["psk2", "psk4"]
    for row in result.rows:
        (again,) = umid("identify --json", row["recording"]).rows
        assert again["scheme"] == row["scheme"]
        assert [row["frequency"], again["frequency"]] == pytest.approx([433.945e6] * 2, abs=100)


def test_messages_come_while_the_radio_goes_on(spawn, finish, air, rtl_tcp):
    data, is_heard = bytes(range(60)), threading.Event()
    bits = Coding.parse("nrzi hdlc crc:CRC-16/IBM-SDLC").encode(as_bits(data))
    samples = air.scene(900_000, (5000, 0.3 * air.fsk(bits, carrier=0.1)))

    def session(client):
        client.sendall(cu8(samples))
        while not is_heard.wait(0.05):
            client.sendall(cu8(samples[-2000:]))

    words = f"listen {rtl_tcp(session).address} {TUNED} --decode --json --kiss out.kiss"
    process = spawn(words, bufsize=0)
    row = json.loads(process.stdout.readline())
    process.send_signal(signal.SIGINT)
    assert finish(process).status == 0
    is_heard.set()
    assert (row["hex"], row["valid"], row["centre"]) == (data.hex(), True, 433.92e6)
    assert Path("out.kiss").read_bytes() == b"\xc0\0" + data + b"\xc0"


def test_a_lost_radio_is_found_again(spawn, finish, air, rtl_tcp):
    server = rtl_tcp(sending(air.burst(2)), lambda client: None, sending(air.burst(4)))
    process = spawn(f"listen {server.address} {TUNED} --json", bufsize=0)
    before, after = (json.loads(process.stdout.readline()) for _ in range(2))
    process.send_signal(signal.SIGINT)
    result = finish(process)
    assert (before["scheme"], after["scheme"], result.status) == ("psk2", "psk4", 0)
    assert "lost" in result.err and "receiving again" in result.err
    assert after["start"] > 250_000 and len(server.commands) == 3


def test_when_behind_samples_are_skipped_and_counted(spawn, finish, rtl_tcp):
    total = 4_000_000
    # The analysis stands still until the server has sent everything.
    held_back = """
import os, time
from gnuradio.umid.analysis import monitor
from gnuradio.umid.recordings.radios import radio
radio.MAX_BACKLOG_SAMPLES = 2**16
def add(self, stretch, real=monitor.Monitor.add):
    while not os.path.exists("sent"):
        time.sleep(0.02)
    return real(self, stretch)
monitor.Monitor.add = add
"""

    def flood(client):
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**16)
        client.sendall(b"\x80" * 2 * total)
        Path("sent").touch()

    process = spawn(
        f"listen {rtl_tcp(flood).address} {TUNED} --duration {total / 250e3}", held_back
    )
    counts = re.search(r"(\d+) samples analysed, (\d+) skipped", finish(process).err)
    analysed, skipped = map(int, counts.groups())
    assert analysed + skipped == total and skipped > 0


def test_a_terminal_gets_a_live_table(spawn, finish, air, rtl_tcp, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    server = rtl_tcp(sending(np.r_[air.burst(), air.burst(), air.scene(6000)]))
    screen, terminal = pty.openpty()
    process = spawn(f"listen {server.address} {TUNED} --duration 0.1", stdout=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", 0) as file:
        while data := file.read(4096):
            shown += data
    assert finish(process).status == 0
    assert re.search(r"1 +psk4 .* 31.25\d* kBd +433.94\d* MHz +\d+ dB +2 ", shown.decode())


def test_what_is_not_rtl_tcp_is_refused(spawn, finish, rtl_tcp):
    server = rtl_tcp(lambda client: None, greeting=b"HTTP")
    assert finish(spawn(f"listen {server.address} {TUNED}")).refuses("not rtl_tcp")
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"rtl_tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        assert finish(spawn(f"listen {address} {TUNED}")).refuses("refused")


def test_mistakes_are_refused(umid, rtl_tcp):
    address = rtl_tcp().address
    assert umid("listen").refuses("RADIO")
    assert umid("listen wireless").refuses("not a radio")
    assert umid(f"listen {address}").refuses("--frequency")
    assert umid(f"listen rtl_tcp: {TUNED}").refuses("host and a port")
    assert umid(f"listen {address} --frequency 100M --sample-rate 500k").refuses("901k")
    assert umid(f"listen {address}/?gain=3 {TUNED}").refuses("and no more")
    assert umid(f"listen {address} {TUNED} --lo-offset 1M").refuses("drop --lo-offset")
    assert umid(f"listen {address.replace('rtl_tcp', 'zmq')} --ppm 0").refuses("drop --ppm")
    for option in ("--gain", "--ppm", "--lo-offset", "--duration", "--frequency", "--sample-rate"):
        assert umid(f"listen {address} {TUNED} {option} 1e25").refuses("must lie between")


@pytest.mark.parametrize(
    ("tuner", "words", "sent", "said"),
    [
        (5, "", {}, "the server's own gain"),
        (5, "--gain 50 --ppm -12", {3: 1, 4: 496, 5: 2**32 - 12}, "gain 49.6 dB, -12 ppm"),
        (1, "--gain 50", {3: 1, 4: 420}, "from -1 to 42 dB"),
        (1, "--frequency 2G", {1: 2_000_000_000}, "2 GHz"),
        (6, "--frequency 7M", {1: 7_000_000}, "needs direct sampling"),
    ],
)
def test_rtl_tcp_is_set_within_its_tuners_ranges(umid, air, rtl_tcp, tuner, words, sent, said):
    server = rtl_tcp(sending(air.scene(3000)), tuner=tuner)
    assert said in umid(f"listen {server.address} {TUNED} {words} --duration 0.01").err
    assert server.commands == [{1: 433_920_000, 2: 250_000} | sent]


def test_rtl_tcp_is_not_tuned_past_its_tuner(umid, rtl_tcp):
    server = rtl_tcp(lambda client: None)
    assert umid(f"listen {server.address} {TUNED} --frequency 2G").refuses("24 MHz to 1.766 GHz")


def test_rtl_tcps_bias_tee_is_on_only_while_we_listen(spawn, finish, air, rtl_tcp, wait_until):
    last = []

    def session(client):
        sending(air.scene(3000))(client)
        last.append(client.recv(5))

    server = rtl_tcp(session)
    finish(spawn(f"listen {server.address} {TUNED} --bias-tee --duration 0.01"))
    wait_until(lambda: last)
    assert server.commands[0][14] == 1 and last == [struct.pack(">BI", 14, 0)]


def tags_at(offset, **values):
    import pmt
    from gnuradio import gr

    def as_pmt(value):
        if isinstance(value, tuple):
            return pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
        return pmt.to_pmt(value)

    return [
        gr.tag_utils.python_to_tag((offset, pmt.intern(key), as_pmt(value)))
        for key, value in values.items()
    ]


def test_gnu_radios_publisher_with_retuning_and_overflow(spawn, finish, air):
    from gnuradio import blocks, gr, zeromq

    noon = 1_706_702_400
    samples = np.r_[air.burst(2), air.burst(4), air.burst(8)]
    tags = [
        *tags_at(0, rx_time=(noon, 0.0), rx_rate=1e5, rx_freq=1e8, other="ignored"),
        *tags_at(12_000, rx_freq=2e8),
        *tags_at(24_000, rx_time=(noon, 0.34), rx_rate=2e5),
    ]
    publisher = zeromq.pub_sink(8, 1, "tcp://127.0.0.1:*", 100, True)
    flowgraph = gr.top_block()
    # It repeats, because a subscriber misses what is sent before it has joined.
    source = blocks.vector_source_c(samples, True, 1, tags)
    flowgraph.connect(source, blocks.throttle(8, 2e5), publisher)
    process = spawn(f"listen {publisher.last_endpoint().replace('tcp', 'zmq')} --json", bufsize=0)
    flowgraph.start()
    try:
        rows = (json.loads(line) for line in process.stdout)
        first = next(row for row in rows if row["scheme"] == "psk2" and row["frequency"])
        heard = [first, next(rows), next(rows)]
        process.send_signal(signal.SIGINT)
        assert finish(process).status == 0
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert [row["scheme"] for row in heard] == ["psk2", "psk4", "psk8"]
    assert [row["frequency"] for row in heard] == pytest.approx(
        [100.01e6, 200.01e6, 200.02e6], abs=50
    )
    assert [row["symbol_rate"] for row in heard] == pytest.approx(
        [12_500, 12_500, 25_000], rel=1e-3
    )
    assert heard[2]["start"] - heard[1]["start"] == pytest.approx(22_000, abs=100)
    assert heard[2]["time"].startswith("2024-01-31T12:00:00.35")


def test_a_plain_publisher_and_a_signal_that_goes_on(spawn, finish, air):
    zmq = pytest.importorskip("zmq")
    bits = air.rng.integers(2, size=30_000)
    samples = air.scene(600_000, (0, 0.5 * air.fsk(bits)))
    with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        publisher.linger, publisher.rcvtimeo = 0, 60_000
        port = publisher.bind_to_random_port("tcp://127.0.0.1")
        words = "--format cu8 --sample-rate 40k --duration 15 --json --bits"
        process = spawn(f"listen zmq://127.0.0.1:{port} {words}")
        publisher.recv()  # the subscription
        for part in np.split(samples, 20):
            publisher.send_multipart([b"topic", cu8(part)])
        rows = finish(process).rows
    assert len(rows) > 1 and {(row["scheme"], row["emitter"]) for row in rows} == {("fsk2", 1)}
    assert sum(row["length"] for row in rows) == pytest.approx(600_000, abs=100)
    assert "".join(map(str, bits[2:-2])) in "".join(row["bits"] for row in rows)


@pytest.mark.parametrize(("item_bytes", "length"), [(2, 1001), (4, 500), (400, 5)])
def test_positions_count_the_publishers_items(item_bytes, length):
    from gnuradio.umid.recordings.radios import Tuning, timeline, zeromq
    from gnuradio.umid.recordings.sample_types import CS16

    numbers = np.arange(10 * length * item_bytes // 2, dtype="<i2")
    stretches = []
    stream = zeromq._Stream(CS16, timeline.Timeline(Tuning(), stretches.append))
    for index, part in enumerate(np.split(numbers, 10)):
        if index != 6:
            stream.add(struct.pack("<HBQQ", 0x5FF0, 1, index * length, 0) + part.tobytes())
    expected = CS16.decode(numbers.tobytes())
    assert sum(len(each.samples) for each in stretches) == pytest.approx(0.9 * len(expected), abs=1)
    for each in stretches:
        start = round(each.samples[1].real * 2**14) - 1
        assert each.start == pytest.approx(start, abs=1)
        np.testing.assert_array_equal(
            each.samples[1:], expected[start + 1 :][: len(each.samples) - 1]
        )


@pytest.mark.parametrize("vector", [1, 200])
def test_gnu_radios_publisher_of_shorts_loses_nothing(spawn, finish, air, vector):
    from gnuradio import blocks, gr, zeromq

    shorts = (air.burst().view("f4") * 2**15).astype("i2").tolist()
    publisher, flowgraph = (
        zeromq.pub_sink(2, vector, "tcp://127.0.0.1:*", 100, True),
        gr.top_block(),
    )
    source = blocks.vector_source_s(shorts, True, vector)
    flowgraph.connect(source, blocks.throttle(2 * vector, 5e5 / vector), publisher)
    address = publisher.last_endpoint().replace("tcp", "zmq")
    flowgraph.start()
    try:
        result = finish(spawn(f"listen {address} --format cs16 --sample-rate 250k --duration 0.2"))
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert "50000 samples analysed, 0 skipped" in result.err
