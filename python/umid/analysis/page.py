"""The report page: one HTML file with no script, which fetches nothing."""

from __future__ import annotations

import base64
import io
import wave
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from .. import __version__
from ..errors import printable
from ..pictures import captions, chart, speech
from ..pictures.portrait import SHOWN, Portrait
from ..pictures.store import Payload, Progress
from ..pictures.svg import chart_svg, waterfall_svg
from ..pictures.waterfall import Waterfall
from ..recordings.sample_types import S16
from .study import Sighting, Study
from .wording import COLUMNS, cells

SHOWN_BITS = 1 << 14
AUDIO_SECONDS, AUDIO_RATE = 30, 16_000
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data:"
_STYLE = f"""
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
svg {{ display: block; width: 100% }}
text {{ font-size: 22px; fill: {chart.FAINT_TEXT}; text-anchor: middle }}
.end {{ text-anchor: end }}
.name {{ text-anchor: start; font-size: 26px; fill: {chart.MARK}; paint-order: stroke;
  stroke: {chart.BACKGROUND}; stroke-width: 6 }}
rect {{ fill: transparent; stroke: {chart.MARK}; stroke-width: 2 }}
a:hover rect {{ stroke-width: 5 }}
path {{ fill: none; stroke: {chart.DATA}; stroke-width: 2 }}
.axes {{ stroke: {chart.RULE} }}
.trace {{ opacity: .25 }}
.points {{ stroke-width: 4; stroke-linecap: round; opacity: .8 }}
.bars {{ fill: {chart.DATA}; stroke: none; opacity: .85 }}
.mark {{ stroke: {chart.MARK}; stroke-dasharray: 6 6 }}
"""


def page(
    study: Study, sightings: Sequence[Sighting], most_pictured: int, progress: Progress
) -> Iterator[str]:
    """The page in parts, so that it is never whole in memory."""
    numbered = dict(enumerate(sorted(sightings, key=lambda each: each.report.start), 1))
    strongest = sorted(numbered, key=lambda number: -numbered[number].report.energy)
    pictured, notes = set(strongest[:most_pictured]), [study.description, *study.notices]
    if len(numbered) > most_pictured:
        notes.append(f"only the strongest {most_pictured} of {len(numbered)} signals have pictures")
    yield (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{_text(study.name)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{_text(study.name)}</h1><p>{'<br>'.join(map(_text, notes))}</p>\n"
    )

    def address(number: int) -> str:
        return f"#{'signal' if number in pictured else 'row'}-{number}"

    boxes = [(numbered[n].box, f"{n} {numbered[n].report.scheme}", address(n)) for n in strongest]
    waterfall = Waterfall.of(study.store, 0, study.store.length, lambda _: None)
    yield waterfall_svg(waterfall, study.store.sample_rate, boxes)
    if numbered:
        yield f'<div class="list"><table><tr>{_each("th", ["signal", *COLUMNS])}</tr>\n'
        for number, sighting in numbered.items():
            link = f'<td><a href="{address(number)}">{number}</a></td>'
            yield f'<tr id="row-{number}">{link}{_each("td", cells(sighting.row).values())}</tr>\n'
        yield "</table></div>\n"
    else:
        yield "<p>No signal was found, only noise.</p>\n"
    for done, number in enumerate(sorted(pictured)):
        progress(done / len(pictured))
        yield _section(number, numbered[number], study.portrait(numbered[number]))
    yield f"<footer>Made by gr-umid {__version__}.</footer></body></html>\n"


def _text(text: str) -> str:
    return escape(printable(text))


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{_text(text)}</{tag}>" for text in texts)


def _section(number: int, sighting: Sighting, portrait: Portrait) -> str:
    report, shown = sighting.report, cells(sighting.row)
    figures = captions.figures(report, portrait.sample_rate)
    terms = "".join(
        f"<div><dt>{_text(title)}</dt><dd>{_text(value)}</dd></div>"
        for title, value in figures.items()
    )
    ranks = "".join(
        f'<tr><td>{_text(name)}</td><td><meter value="{chance:.3f}"></meter></td>'
        f"<td>{_text(captions.percent(chance))}</td></tr>"
        for name, chance in portrait.candidates
    )
    panels = [(portrait.charts[name].title, chart_svg(portrait.charts[name])) for name in SHOWN]
    panels.insert(3, ("Candidates", f"<table>{ranks}</table>"))
    pictures = "".join(
        f"<figure><figcaption>{_text(title)}</figcaption>{body}</figure>" for title, body in panels
    )
    place = f"{captions.percent(report.confidence)} sure; from {shown['start']}"
    return (
        f'<section id="signal-{number}"><h2>{number}. {_text(report.scheme)} '
        f"<small>{_text(place)} for {_text(shown['length'])}</small></h2><dl>{terms}</dl>"
        f'<div class="charts">{pictures}</div>'
        f"{_bits(sighting.payload)}{_audio(sighting.payload)}</section>\n"
    )


def _bits(payload: Payload) -> str:
    if not payload.bit_count:
        return ""
    bits = payload.first_bits(SHOWN_BITS)
    return f"<p>{captions.extent(len(bits), payload.bit_count).capitalize()}</p>" + "".join(
        f"<details{' open' * (notation == 'Hex')}><summary>{notation}</summary>"
        f"<pre>\n{escape(captions.written(bits, notation))}</pre></details>"
        for notation in captions.NOTATIONS
    )


def _audio(payload: Payload) -> str:
    if not payload.audio_count:
        return ""
    audio = speech.resampled(payload.first_audio(AUDIO_SECONDS), payload.audio_rate, AUDIO_RATE)
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setnchannels(1)
        sound.setsampwidth(S16.size)
        sound.setframerate(AUDIO_RATE)
        sound.writeframes(S16.encode(audio))
    is_cut = payload.audio_count > AUDIO_SECONDS * payload.audio_rate
    data = base64.b64encode(file.getvalue()).decode()
    return (
        f"<p>{f'The first {AUDIO_SECONDS} s of its audio' if is_cut else 'Its audio'}</p>"
        f'<audio controls src="data:audio/wav;base64,{data}"></audio>'
    )
