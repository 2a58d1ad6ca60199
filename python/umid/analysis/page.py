"""The report page: one HTML file with no script, which fetches nothing."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter

from .. import __version__
from ..pictures import captions
from ..pictures.store import Progress, SampleStore
from ..pictures.svg import waterfall_svg
from ..pictures.waterfall import Waterfall
from .page_parts import (
    POLICY,
    STYLE,
    audio_player,
    bit_listings,
    chart_grid,
    each_in,
    escaped,
    figure_list,
    folded,
    message_tables,
    trace_figure,
)
from .study import Numbers, Sighting, Study
from .study_messages import by_emitter, messages_of
from .wording import cells

SHOWN_EMITTERS = 12
_SUMMARY = ("scheme", "sure", "bursts", "symbol rate", "carrier", "bandwidth", "SNR")


def page(
    study: Study, sightings: Sequence[Sighting], most_pictured: int, progress: Progress
) -> Iterator[str]:
    """The page in parts, so that it is never whole in memory."""
    outline = _Outline(sightings, most_pictured)

    def at_emitter(done: int, _: float | None) -> None:
        progress(done / len(outline.emitters))

    notes = [study.description, *map(_without_flags, study.notices)]
    if len(sightings) > most_pictured:
        notes.append(f"only {most_pictured} of {len(sightings)} signals have pictures")
    yield (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escaped(study.name)}</title><style>{STYLE}</style></head>\n"
        f"<body><h1>{escaped(study.name)}</h1><p>{'<br>'.join(map(escaped, notes))}</p>\n"
    )
    yield outline.waterfall(study.store, ())
    if sightings:
        yield outline.summary()
    else:
        yield "<p>No signal was found, only noise.</p>\n"
    for done, signals in enumerate(outline.emitters.values()):
        yield from outline.section(signals, partial(at_emitter, done))
    yield f"<footer>Made by gr-umid {__version__}.</footer></body></html>\n"


class _Outline:
    """A section an emitter, the strongest first, each followed by those inside it."""

    def __init__(self, sightings: Sequence[Sighting], most_pictured: int) -> None:
        groups = by_emitter(sightings)
        ranks = {emitter: rank for rank, emitter in enumerate(groups)}
        order = sorted(groups, key=lambda n: [ranks[n[: depth + 1]] for depth in range(len(n))])
        self.emitters = {emitter: groups[emitter] for emitter in order}
        self._leaders = {
            n: max(own, key=attrgetter("prominence")) for n, own in self.emitters.items()
        }
        # Every emitter has pictures before any has them twice.
        others = sorted(sightings, key=attrgetter("prominence"), reverse=True)
        self._ranked = list(dict.fromkeys([*self._leaders.values(), *others]))
        self._pictured = set(self._ranked[:most_pictured])

    def waterfall(self, store: SampleStore, parent: Numbers) -> str:
        boxes = [
            (each.box, f"{each.emitter_name} {each.report.scheme}", f"#{_anchor(each)}")
            for each in self._ranked
            if each.key[:-1] == parent
        ]
        waterfall = Waterfall.of(store, store.extent, lambda _: None)
        return waterfall_svg(waterfall, store.outer_rate, boxes)

    def summary(self) -> str:
        rows = []
        for emitter, leader in self._leaders.items():
            link = f'<td><a href="#{_anchor(leader)}">{leader.emitter_name}</a></td>'
            shown = _cells(leader) | {"bursts": str(len(self.emitters[emitter]))}
            rows.append(f"<tr>{link}{each_in('td', (shown[title] for title in _SUMMARY))}</tr>\n")
        head = f"<tr>{each_in('th', ['emitter', *_titles(_SUMMARY, leader)])}</tr>\n"
        table = f'<div class="list"><table>{head}{"".join(rows[:SHOWN_EMITTERS])}</table></div>\n'
        if rest := rows[SHOWN_EMITTERS:]:
            table += folded(f"{len(rest)} weaker emitters", f"<table>{head}{''.join(rest)}</table>")
        return table

    def section(self, signals: list[Sighting], progress: Progress) -> Iterator[str]:
        progress(None)
        leader = self._leaders[signals[0].emitter]
        facts = [f"emitter {leader.emitter_name}"]
        if outer := self._leaders.get(leader.emitter[:-1]):
            facts.append(f"inside the {outer.report.scheme} of emitter {outer.emitter_name}")
        facts += [f"the strongest of {len(signals)} bursts"] * (len(signals) > 1)
        yield (
            f'<section id="{_anchor(leader)}"><h2>{escaped(leader.report.scheme)} '
            f"<small>{escaped('; '.join([*facts, _place(leader)]))}</small></h2>"
        )
        yield figure_list(leader)
        if with_bits := [each for each in signals if each.payload.bit_count]:
            yield message_tables(messages_of(with_bits, None, progress))
        if leader in self._pictured:
            yield self._pictures(leader)
        if others := [each for each in signals if each is not leader]:
            title = f"Its other {len(others)} bursts" if others[1:] else "Its other burst"
            yield f"<details><summary>{title}</summary>"
            for each in others:
                progress(None)
                body = figure_list(each) + (self._pictures(each) if each in self._pictured else "")
                yield folded(_place(each), f'<div id="{_anchor(each)}">{body}</div>')
            yield "</details>"
        yield "</section>\n"

    def _pictures(self, sighting: Sighting) -> str:
        payload, inside = sighting.payload, ""
        if payload.inside and sighting.report.inner:
            inside = f"<p>Its message</p>{self.waterfall(payload.inside, sighting.key)}"
        return (
            chart_grid(sighting.portrait())
            + trace_figure(sighting)
            + bit_listings(sighting)
            + audio_player(payload)
            + inside
        )


def _anchor(sighting: Sighting) -> str:
    return f"signal-{sighting.key[-1]}"


def _without_flags(notice: str) -> str:
    """Whoever reads the page has no command to add them to."""
    return "; ".join(clause for clause in notice.split("; ") if not re.search(r"(^| )--\w", clause))


def _cells(sighting: Sighting) -> dict[str, str]:
    shown = cells(sighting.row)
    if sighting.row["sample_rate"] == 1:
        shown["symbol rate"] = captions.figures(sighting.report, 1).get(
            captions.SAMPLES_A_SYMBOL, ""
        )
    return shown


def _titles(titles: Iterable[str], sighting: Sighting) -> list[str]:
    has_rate = sighting.row["sample_rate"] != 1
    return [
        t if has_rate or t != "symbol rate" else captions.SAMPLES_A_SYMBOL.lower() for t in titles
    ]


def _place(sighting: Sighting) -> str:
    shown, sure = cells(sighting.row), captions.percent(sighting.report.confidence)
    return f"from {shown['start']} for {shown['length']}; {sure} sure"
