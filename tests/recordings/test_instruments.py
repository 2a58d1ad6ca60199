"""Files of particular radios, programs and instruments."""

import io
import struct
import tarfile
import zlib

import numpy as np
import pytest
from gnuradio.umid.errors import UmidError
from gnuradio.umid.recordings import pmt as own_pmt
from gnuradio.umid.recordings.folders import recordings_in
from gnuradio.umid.recordings.formats import gnuradio_meta


def pcm(iq, dtype="<i2", bits=16):
    return (iq.view("f4") * 2 ** (bits - 1)).astype(dtype).tobytes()


def tuning(recording):
    return recording.sample_rate, recording.captures[0].frequency


def sdriq(iq, bits=16, time=1_706_702_400):
    header = struct.pack("<IQQII", 500_000, 5_800_000_000, time, bits, 0)
    data = pcm(iq, "<i2" if bits == 16 else "<i4", bits)
    return header + struct.pack("<I", zlib.crc32(header)) + data


def waveform(iq):
    data, decoy = pcm(iq), b"}{WAVEFORM-5:#}{CLOCK:1}"
    head = b"{TYPE: SMU-WV,0}\r\n{COMMENT:a: b-1}{CLOCK: 2.5e6}"
    head += b"{CONTROL LIST WIDTH4-%d:#%b}" % (len(decoy) + 1, decoy)
    return head + b"{WAVEFORM-%d: #%b}" % (len(data) + 1, data)


def description(form="complex", number="int16", scale=2**-15, channels=1, doctype=""):
    return f"""<?xml version="1.0"?>{doctype}<RS_IQ_TAR_FileFormat fileFormatVersion="2">
    <Clock unit="Hz">3.2e+007</Clock><Format>{form}</Format><DataType>{number}</DataType>
    <ScalingFactor unit="V">{scale}</ScalingFactor><NumberOfChannels>{channels}</NumberOfChannels>
    <DataFilename>x.1ch</DataFilename><UserData><RohdeSchwarz><SpectrumAnalyzer>
    <CenterFrequency unit="Hz">2441000000</CenterFrequency></SpectrumAnalyzer></RohdeSchwarz>
    </UserData></RS_IQ_TAR_FileFormat>""".encode()


def iq_tar(data, xml):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, content in {"x.xml": xml, "x.1ch": data, "view.xslt": b"<a/>"}.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture
def meta_sink():
    """Writes with GNU Radio's own block."""
    pmt = pytest.importorskip("pmt")
    from gnuradio import blocks, gr

    def write(path, iq, is_detached=False, retuned_at=None, is_short=False):
        extra = pmt.to_pmt({"rx_freq": 1e8, "note": [1, "a"], "taps": np.ones(3, "f4")})
        tags = [gr.tag_utils.python_to_tag((retuned_at or 0, *map(pmt.to_pmt, ("rx_freq", 2e8))))]
        source, size, kind = (
            blocks.vector_source_c(iq, False, 1, tags * bool(retuned_at)),
            8,
            "FLOAT",
        )
        if is_short:
            shorts = np.frombuffer(pcm(iq), "i2").tolist()
            source, size, kind = blocks.vector_source_s(shorts, False, 2), 4, "SHORT"
        kind = getattr(blocks, f"GR_FILE_{kind}")
        sink = blocks.file_meta_sink(size, str(path), 25e4, 1, kind, True, 250, extra, is_detached)
        flowgraph = gr.top_block()
        flowgraph.connect(source, sink)
        flowgraph.run()
        sink.close()
        return path

    return write


@pytest.mark.parametrize(
    ("name", "note", "encoding", "ending"),
    [
        ("BBD_1.C16", "BBD_1.TXT", "ascii", "\r\n"),
        ("bbd_1.c16", "BBD_1.Txt", "utf-8-sig", "\r"),
        ("BBD_1.C8", "BBD_1.txt", "utf-16", "\n"),
    ],
)
def test_portapack(tmp_path, iq, load, name, note, encoding, ending):
    (tmp_path / name).write_bytes(pcm(iq, "i1", 8) if name.endswith("8") else pcm(iq))
    lines = "center_frequency=433920000", "SAMPLE_RATE = 500000", "latitude=1.5"
    (tmp_path / note).write_bytes(ending.join(lines).encode(encoding))
    samples, recording = load(tmp_path / name)
    np.testing.assert_array_equal(samples, iq)
    assert tuning(recording) == (500e3, 433.92e6)


def test_a_slip_in_a_portapack_note_is_told(tmp_path, iq, load, warned):
    (tmp_path / "x.C16").write_bytes(pcm(iq))
    (tmp_path / "x.TXT").write_text("sample_rate=5OOOOO\n")
    recording = load(tmp_path / "x.C16")[1]
    assert not recording.has_sample_rate and warned(recording, "line 1 of x.TXT")


@pytest.mark.parametrize(("bits", "time"), [(16, 1_706_702_400), (24, 1_706_702_400_000)])
def test_sdrangel(tmp_path, iq, load, bits, time):
    (tmp_path / "x.SDRIQ").write_bytes(sdriq(iq, bits, time))
    samples, recording = load(tmp_path / "x.SDRIQ")
    np.testing.assert_array_equal(samples, iq)
    assert tuning(recording) == (500e3, 5.8e9) and not recording.notices
    assert recording.time_at(0).isoformat() == "2024-01-31T12:00:00+00:00"


def test_an_sdrangel_header_is_checked(tmp_path, iq, load, warned):
    (tmp_path / "x.sdriq").write_bytes(b"\1" + sdriq(iq)[1:])
    assert warned(load(tmp_path / "x.sdriq")[1], "CRC")


@pytest.mark.parametrize(
    ("ending", "dtype", "bits"), [("s16", "<i2", 16), ("S8", "i1", 8), ("f32", "<f4", 1)]
)
def test_satdump_is_complex(tmp_path, iq, load, ending, dtype, bits):
    path = tmp_path / f"2024-01-31_12-00-00_250000SPS_137100000Hz.{ending}"
    path.write_bytes(pcm(iq, dtype, bits))
    samples, recording = load(path)
    np.testing.assert_array_equal(samples, iq)
    assert tuning(recording) == (250e3, 137.1e6)


@pytest.mark.parametrize("is_short", [False, True])
@pytest.mark.parametrize("is_detached", [False, True])
def test_file_meta_sink(tmp_path, iq, load, meta_sink, is_detached, is_short):
    path = meta_sink(tmp_path / "capture", iq, is_detached, is_short=is_short)
    for name in [path, tmp_path / "capture.hdr"][: 1 + is_detached]:
        samples, recording = load(name)
        np.testing.assert_array_equal(samples, iq)
        assert tuning(recording) == (250e3, 1e8)
        assert not any("warning" in notice for notice in recording.notices)
    assert list(recordings_in(str(tmp_path))) == [str(path)]


def test_file_meta_sink_retuned_and_never_closed(tmp_path, iq, load, warned, meta_sink):
    path = meta_sink(tmp_path / "x.cf32", iq, retuned_at=300)
    head, key, tail = path.read_bytes().rpartition(b"bytes\x0b")
    path.write_bytes(head + key + bytes(8) + tail[8:])
    samples, recording = load(path)
    np.testing.assert_array_equal(samples, iq)
    assert [recording.capture_at(at).frequency for at in (299, 300)] == [1e8, 2e8]
    assert warned(recording, "wrong length")


def test_file_meta_sink_limits(tmp_path, iq, refusal, meta_sink, monkeypatch):
    monkeypatch.setattr(gnuradio_meta, "MAX_SEGMENTS", 2)
    assert "over 2 segments" in refusal(meta_sink(tmp_path / "x.dat", iq))
    with pytest.raises(UmidError, match="nested"):
        own_pmt.Reader(b"\x07" * 10_000).value()


def test_rohde_waveform(tmp_path, iq, load, warned):
    (tmp_path / "x.WV").write_bytes(waveform(iq))
    samples, recording = load(tmp_path / "x.WV")
    np.testing.assert_array_equal(samples, iq)
    assert recording.sample_rate == 2.5e6 and not recording.notices
    (tmp_path / "x.WV").write_bytes(waveform(iq)[:-401])
    samples, recording = load(tmp_path / "x.WV")
    assert len(samples) == len(iq) - 100 and warned(recording, "cut short")


@pytest.mark.parametrize("kind", ["int16", "float64", "polar", "real", "two channels"])
def test_rohde_archive(tmp_path, iq, load, kind):
    polar = np.column_stack([abs(iq) / 4, np.angle(iq)]).astype("f4")
    data, xml = {
        "int16": (pcm(iq), description()),
        "float64": (iq.astype("c16").tobytes(), description(number="float64", scale=1)),
        "polar": (polar.tobytes(), description("polar", "float32", 4)),
        "real": (pcm(iq.real.copy(), "i1", 8), description("real", "int8", 2**-7)),
        "two channels": (pcm(np.column_stack([0 * iq, iq])), description(channels=2)),
    }[kind]
    (tmp_path / "x.IQ.TAR").write_bytes(iq_tar(data, xml))
    samples, recording = load(tmp_path / "x.IQ.TAR", channel="2" * (kind == "two channels"))
    np.testing.assert_allclose(samples, iq.real if kind == "real" else iq, atol=1e-6)
    assert tuning(recording) == (32e6, 2441e6)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        (
            "x.iq.tar",
            iq_tar(b"ab", description(doctype='<!DOCTYPE a [<!ENTITY b "c">]>')),
            "DOCTYPE",
        ),
        ("x.iq.tar", iq_tar(b"ab", b" " * (2**23 + 1)), "8 MiB"),
        ("x.iq.tar", iq_tar(b"ab", description(number="int12")), "DataType"),
        ("x.wv", b"wvpk" + bytes(40), "WavPack"),
        ("x.wv", b"{TYPE:SMU-WV}" * 1001, "1000 tags"),
        ("x.wv", b"{TYPE:SMU-WV}{WWAVEFORM-5:#abcd}", "encrypted"),
        ("x.sdriq", bytes(range(64)), "16 or 24"),
        ("x.sdriq", b"abc", "cut short"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_refused(tmp_path, refusal, name, data, cause):
    (tmp_path / name).write_bytes(data)
    assert cause in refusal(tmp_path / name)


def test_a_folder_lists_each_recording_once(tmp_path):
    names = ["a.AU", "b.C16", "c.C8", "d.iq.tar", "e.MP3", "f.ook", "g.sdriq", "h.SUB", "i.wv"]
    for name in [*names, "b.TXT", "notes.tar", "notes.hdr"]:
        (tmp_path / name).write_bytes(b"x")
    assert list(recordings_in(str(tmp_path))) == [str(tmp_path / name) for name in names]


@pytest.mark.parametrize("name", ["x.sdriq", "x.wv", "x.iq.tar", "x.dat", "x.au"])
def test_a_damaged_file_is_read_or_refused(tmp_path, iq, meta_sink, fuzz, name):
    data, span = {
        "x.sdriq": lambda: (sdriq(iq), 32),
        "x.wv": lambda: (waveform(iq), 130),
        "x.iq.tar": lambda: (iq_tar(pcm(iq), description()), 1100),
        "x.dat": lambda: (meta_sink(tmp_path / name, iq).read_bytes(), 260),
        "x.au": lambda: (b".snd" + struct.pack(">5I", 24, 2400, 3, 8000, 2) + pcm(iq), 24),
    }[name]()
    fuzz(tmp_path / name, data, span)
