"""The report page's style, and the HTML for each thing that it shows of a signal."""

from __future__ import annotations

import base64
import io
import wave
from collections.abc import Iterable
from html import escape
from itertools import groupby

from ..errors import printable
from ..pictures import captions, chart, speech
from ..pictures.payload import Payload
from ..pictures.portrait import SHOWN, Portrait
from ..pictures.svg import chart_svg, trace_svg
from ..pictures.trace import Tracing, quantities
from ..recordings.sample_types import S16
from .study import Sighting
from .study_messages import VERDICTS, Heard, are_cut, differences, neighbours

SHOWN_BITS, TRACED_BITS = 1 << 14, 100
SHOWN_FRAMES, OPEN_FRAMES = 200, 8
AUDIO_SECONDS, AUDIO_RATE = 30, 16_000
_FRAME_TITLES = ("start", "repeats", "check", "bits", "message")
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data:"
STYLE = f"""
:root {{ color-scheme: dark; print-color-adjust: exact }}
body {{ font: 15px/1.45 system-ui, sans-serif; max-width: 1180px; margin: auto; padding: 16px;
  background: {chart.BACKGROUND}; color: {chart.TEXT}; overflow-wrap: anywhere }}
h1 {{ margin-bottom: 0 }}
h2 {{ margin: 0 }}
h2 small, p, dt, th, footer {{ color: {chart.FAINT_TEXT}; font-weight: normal }}
h2 small {{ font-size: 15px; margin-left: 8px }}
a {{ color: {chart.DATA} }}
section {{ border-top: 1px solid {chart.RULE}; margin-top: 28px; padding-top: 18px }}
.list {{ overflow-x: auto }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }}
td, th {{ padding: 4px 8px; text-align: right; white-space: nowrap }}
.list td {{ border-top: 1px solid {chart.RULE} }}
dl {{ display: flex; flex-wrap: wrap; gap: 6px 28px }}
dt {{ font-size: 13px }}
dd {{ margin: 0 }}
.charts {{ display: grid; gap: 8px; grid-template-columns: repeat(auto-fill, minmax(250px, 1fr)) }}
figure, pre {{ margin: 0; padding: 8px; background: {chart.PANEL}; border-radius: 6px }}
figure td:first-child {{ text-align: left }}
meter {{ width: 100%; min-width: 60px }}
meter::-webkit-meter-optimum-value {{ background: {chart.DATA} }}
figcaption {{ text-align: center; font-size: 14px }}
pre {{ white-space: pre-wrap; max-height: 9em; overflow-y: auto; font-size: 13px }}
summary {{ cursor: pointer; padding: 4px 0 }}
footer {{ margin-top: 28px; font-size: 13px }}
details details {{ margin-left: 16px }}
.wide {{ margin-top: 8px }}
.frames {{ margin-bottom: 16px }}
.frames :is(td, th) {{ text-align: left; vertical-align: top; border-top: 1px solid {chart.RULE} }}
.frames td:last-child {{ white-space: normal; width: 100% }}
code {{ font-size: 13px; color: {chart.TEXT} }}
q {{ display: block; quotes: none; color: {chart.DATA} }}
mark {{ background: none; color: {chart.MARK} }}
svg {{ display: block; width: 100% }}
text {{ font-size: 22px; fill: {chart.FAINT_TEXT}; text-anchor: middle }}
.end {{ text-anchor: end }}
.name {{ text-anchor: start; font-size: 26px; fill: {chart.MARK}; paint-order: stroke;
  stroke: {chart.BACKGROUND}; stroke-width: 6 }}
.bit {{ fill: {chart.MARK} }}
rect {{ fill: transparent; stroke: {chart.MARK}; stroke-width: 2 }}
a:hover rect {{ stroke-width: 5 }}
path {{ fill: none; stroke: {chart.DATA}; stroke-width: 2 }}
.axes {{ stroke: {chart.RULE} }}
.trace {{ opacity: .25 }}
.points {{ stroke-width: 4; stroke-linecap: round; opacity: .8 }}
.bars {{ fill: {chart.DATA}; stroke: none; opacity: .85 }}
.mark {{ stroke: {chart.MARK}; stroke-dasharray: 6 6 }}
"""


def folded(title: str, body: str) -> str:
    return f"<details><summary>{escaped(title)}</summary>{body}</details>\n"


def escaped(text: str) -> str:
    return escape(printable(text))


def each_in(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escaped(text)}</{tag}>" for text in texts)


def figure_list(sighting: Sighting) -> str:
    figures = captions.figures(sighting.report, sighting.row["sample_rate"])
    terms = (
        f"<div><dt>{escaped(t)}</dt><dd>{escaped(value)}</dd></div>" for t, value in figures.items()
    )
    return f"<dl>{''.join(terms)}</dl>"


def message_tables(frames: list[Heard]) -> str:
    """Bits of no known structure are left to `bit_listings`."""
    framed = [frame for frame in frames if frame.has_structure]
    others, rest = neighbours(framed), framed[OPEN_FRAMES:SHOWN_FRAMES]
    tables = _tables(framed[:OPEN_FRAMES], others)
    if rest:
        of = f" of {'over ' * are_cut(frames)}{len(framed):,}" * (len(framed) > SHOWN_FRAMES)
        title = f"Frames {OPEN_FRAMES + 1} to {OPEN_FRAMES + len(rest)}{of}"
        tables += folded(title, _tables(rest, others))
    return tables


def _tables(frames: list[Heard], others: dict[Heard, Heard]) -> str:
    """A run of frames under one coding is a table."""
    parts = []
    for coding, run in groupby(frames, lambda frame: frame.message.coding):
        rows = "".join(_frame(frame, others.get(frame, frame)) for frame in run)
        legend = "; what differs from the frame before is marked" * ("<mark>" in rows)
        parts.append(
            f"<p>Messages, by the coding <code>{escaped(coding)}</code>{legend}</p>"
            f'<table class="frames"><tr>{each_in("th", _FRAME_TITLES)}</tr>\n{rows}</table>'
        )
    return "".join(parts)


def _frame(frame: Heard, other: Heard) -> str:
    message, rate = frame.message, frame.sighting.row["sample_rate"]
    check = f"{VERDICTS[message.valid]} {message.check or ''}"
    facts = (
        captions.moment(message.start, rate),
        str(message.repeats),
        check,
        f"{len(message.bits):,}",
    )
    runs = differences(frame.written("Hex"), other.written("Hex"))
    digits = "".join(f"<mark>{text}</mark>" if differs else text for text, differs in runs)
    text = f"<q>{escaped(message.text)}</q>" if message.text else ""
    return f"<tr>{each_in('td', facts)}<td>{text}<code>{digits}</code></td></tr>\n"


def trace_figure(sighting: Sighting) -> str:
    quantity = quantities(sighting.report, sighting.payload)[0]
    tracing = Tracing(sighting.report, sighting.payload, quantity)
    trace = tracing.trace(*tracing.opening(TRACED_BITS), lambda _: None)
    drawn = trace_svg(trace, sighting.row["sample_rate"])
    caption = f"<figcaption>{quantity} ({trace.unit}) at its start</figcaption>"
    return f'<figure class="wide">{caption}{drawn}</figure>'


def chart_grid(portrait: Portrait) -> str:
    ranks = "".join(
        f'<tr><td>{escaped(name)}</td><td><meter value="{chance:.3f}"></meter></td>'
        f"<td>{escaped(captions.percent(chance))}</td></tr>"
        for name, chance in portrait.candidates
    )
    charts = (portrait.charts[name] for name in SHOWN)
    panels = [(each.title, chart_svg(each)) for each in charts if each.y.size]
    panels.insert(3, ("Candidates", f"<table>{ranks}</table>"))
    pictures = "".join(
        f"<figure><figcaption>{escaped(title)}</figcaption>{body}</figure>"
        for title, body in panels
    )
    return f'<div class="charts">{pictures}</div>'


def bit_listings(sighting: Sighting) -> str:
    payload = sighting.payload
    if len(payload.audio):
        return ""
    if not payload.bit_count:
        return (
            f"<p>{escaped(captions.why_no_bits(sighting.report, sighting.options.sync_word))}</p>"
        )
    bits = payload.bits(0, SHOWN_BITS)
    return f"<p>{captions.extent(len(bits), payload.bit_count).capitalize()}</p>" + "".join(
        f"<details{' open' * (notation == 'Hex')}><summary>{notation}</summary>"
        f"<pre>\n{escape(captions.written(bits, notation))}</pre></details>"
        for notation in captions.NOTATIONS
    )


def audio_player(payload: Payload) -> str:
    if not len(payload.audio):
        return ""
    audio = speech.resampled(payload.first_audio(AUDIO_SECONDS), payload.audio_rate, AUDIO_RATE)
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setnchannels(1)
        sound.setsampwidth(S16.size)
        sound.setframerate(AUDIO_RATE)
        sound.writeframes(S16.encode(audio))
    is_cut = len(payload.audio) > AUDIO_SECONDS * payload.audio_rate
    data = base64.b64encode(file.getvalue()).decode()
    return (
        f"<p>{f'The first {AUDIO_SECONDS} s of its audio' if is_cut else 'Its audio'}</p>"
        f'<audio controls src="data:audio/wav;base64,{data}"></audio>'
    )
