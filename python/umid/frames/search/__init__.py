"""The blind search for the chain that an emitter's bursts went through."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..checks import Crc
from ..coding import FRAME_BITS, Coding
from ..framing import Hdlc
from ..line_codes import Invert, Manchester, Nrzi, Scrambler
from ..morse import Morse
from ..pulses import Chips, PulseWidth
from ..rotations import reading_count
from ..step import LineCode
from ..stream import Burst, Stream, number
from . import text
from .evidence import CERTAIN_BITS, ESTABLISHED_BITS, Candidate, best, frames_of, weighed
from .lines import convolutional_code, is_manchester, scrambler, standard_code
from .markers import unknown_markers, usual_marker
from .packets import Packets
from .timing import Timings
from .unlisted import FEWEST_FRAMES, checks_of

# No more than this is looked at, in all readings together.
SEARCHED_BITS, SEARCHED_BURSTS = 1 << 17, 64
_HDLC_CHECKS = {"CRC-16/IBM-SDLC": 0.5, "CRC-32/ISO-HDLC": 3.0, "CRC-16/IBM-3740": 4.0}
# HDLC prescribes its check, so flags beyond chance speak for it, with up to this many bits.
_FLAG_BITS = 10.0
# What a pulse code must save, in bits.
_PULSE_BITS = 10.0
# Nothing is called valid by framing alone, so that needs less evidence than a check.
_UNCHECKED_BITS = 9.0
# Without a check, flags come before a usual sync word, and that before an unknown one.
_HDLC_RANK, _USUAL_RANK = 2000, 1000
_SCRAMBLER_COST, _ROW_END_COST = 8.0, 4.0
_MOST_MARKERS = 4
# Bits: a row that only repeats is searched for packets if it is longer.
_LONGEST_PLAIN_ROW = 256


@dataclass(frozen=True)
class _Line:
    """A chain of pulse and line codes, its cost, and what it makes of the bursts."""

    coding: Coding
    cost: float
    streams: list[Stream]
    readings: int

    def then(self, cost: float, *steps: LineCode) -> "_Line":
        streams = self.streams
        for step in steps:
            streams = [undone for stream in streams if len(undone := step.undo(stream))]
        return _Line(self.coding.then(*steps), self.cost + cost, streams, self.readings)


def find_coding(bursts: Sequence[Burst], caution: float = 0.0) -> Coding:
    """The best chain that is established, or the empty one.

    A check needs `caution` more bits of evidence, to allow for earlier searches.
    """
    bursts = _sample(bursts)
    if not bursts:
        return Coding()
    least, first = ESTABLISHED_BITS + caution, bursts[0]
    if first.width > 1:
        return _search(_line(Coding(), bursts), least)
    timings = Timings(bursts)
    pulses = best(timings.candidates(), _PULSE_BITS)
    if pulses and first.is_on_off:
        return _under_pulses(pulses.coding, bursts, least)
    characters = best(text.start_stop(bursts), ESTABLISHED_BITS)
    # Other signals have no silence, so their line codes are read from bits, and checks come first.
    if pulses and not characters and isinstance(pulses.coding.steps[0], PulseWidth | Morse):
        found = _search(_line(Coding(), bursts), least)
        return found if found.is_checked else _under_pulses(pulses.coding, bursts, least)
    found = _search(_line(Coding(), bursts), least, characters, first.is_on_off)
    if first.is_on_off and not found.is_framed and (rows := timings.plain()).steps:
        return _with_row_check(_line(rows, bursts), least)
    return found


def _sample(bursts: Sequence[Burst]) -> list[Burst]:
    taken: list[Burst] = []
    left = SEARCHED_BITS
    for burst in bursts[:SEARCHED_BURSTS]:
        count = reading_count(burst)
        if len(burst.stream) and left >= 64 * count:
            taken.append(burst.head(left // min(count, 4)))
            left -= len(taken[-1].stream) * min(count, 4)
    return taken


def _line(coding: Coding, bursts: Sequence[Burst]) -> _Line:
    count = 1 if coding.is_timed else reading_count(bursts[0])
    streams = [s for burst in bursts for turn in range(count) for s in coding.streams(burst, turn)]
    return _Line(coding, math.log2(count), streams, count)


def _under_pulses(coding: Coding, bursts: Sequence[Burst], least: float) -> Coding:
    """Rows are frames already, but those of a line code may hold packets."""
    if coding.is_text:
        return coding
    rows = _with_row_check(line := _line(coding, bursts), least)
    if rows.is_checked or not isinstance(line.coding.steps[0], Chips):
        return rows
    if len({stream.bits.tobytes() for stream in line.streams}) < FEWEST_FRAMES and (
        max(map(len, line.streams)) <= _LONGEST_PLAIN_ROW
    ):
        return rows
    found = _search(replace(line, cost=2.0), least)
    return found if found.is_checked or found.is_text else rows


def _with_row_check(line: _Line, least: float) -> Coding:
    """With a check near the end of the usual rows, if one is established."""
    if not line.streams:
        return Coding()
    found = [*_row_checks(line), *_row_checks(line.then(1, Invert()))]
    return chosen.coding if (chosen := best(found, least)) else line.coding


def _row_checks(line: _Line) -> Iterator[Candidate]:
    size = Counter(map(len, line.streams)).most_common(1)[0][0]
    rows = list({s.bits.tobytes(): s for s in line.streams if len(s) == size}.values())
    values = [number(row.bits) for row in rows]
    for end in range(max(size - 9, 24), size + 1) if len(rows) >= FEWEST_FRAMES else ():
        frames = [(value >> size - end).to_bytes(-(-end // 8), "big") for value in values]
        for check, cost in checks_of(frames):
            coding = line.coding.then(replace(check, skip=max(check.skip - -end % 8, 0), end=end))
            yield weighed(coding, frames_of(coding, rows), line.cost + cost + _ROW_END_COST)


def _bases(line: _Line) -> list[_Line]:
    """The codes of rate 1/2 that the bits show, and then none."""
    if line.coding.steps:
        return [line]
    if is_manchester(line.streams):
        return [line.then(1, Manchester()), line]
    readings = [line.streams[turn :: line.readings] for turn in range(min(line.readings, 4))]
    code = standard_code(line.streams) or next(
        filter(None, map(convolutional_code, readings)), None
    )
    return [line.then(1, code), line] if code else [line]


def _scrambled(base: _Line, differential: _Line, step: Scrambler, cost: float) -> list[_Line]:
    return [differential.then(cost + 1, step), base.then(cost + 4, step)]


def _search(
    root: _Line, least: float, characters: Candidate | None = None, has_rows: bool = False
) -> Coding:
    """From the cheap searches to the dear. With `has_rows`, silence frames the bits anyway."""
    if not root.streams:
        return root.coding
    unchecked: list[Candidate] = []
    marked: list[_Line] = []
    for base in (bases := _bases(root)):
        plain, differential, blind = base.then(1), base.then(2, Nrzi()), scrambler(base.streams)
        lines = [plain, differential, *_scrambled(base, differential, Scrambler(), 0)]
        if blind and blind != Scrambler():
            lines += _scrambled(base, differential, blind, _SCRAMBLER_COST)
        found = (
            best((c for line in lines for c in _hdlc(line, unchecked)), least)
            or best(_after_usual_words(lines, unchecked), least)
            or best(text.varicode(differential.coding, differential.streams), least)
        )
        if found:
            return found.coding
        marked = marked or [*lines[:-3:-1] * bool(blind), plain, differential]
    if characters and text.is_conclusive(characters):
        return characters.coding
    # NRZI leaves a marker a marker and a CRC a CRC, so a later line counts only if these fail.
    for line in marked:
        is_first = line is marked[0]
        if found := best(
            _after_unknown_words(line, unchecked if is_first else [], has_rows), least
        ):
            return found.coding
    base = bases[0]
    texts = [*text.plain_ascii(base.coding, base.streams, base.readings), characters]
    found = best(filter(None, texts), ESTABLISHED_BITS) or best(unchecked, _UNCHECKED_BITS)
    return found.coding if found else base.coding


def _after_usual_words(lines: list[_Line], unchecked: list[Candidate]) -> Iterator[Candidate]:
    marked = [(marker, line) for line in lines if (marker := usual_marker(line.streams))]
    for marker, line in sorted(marked, key=lambda pair: -pair[0].evidence)[:2]:
        packets = Packets(line.coding, line.streams, line.cost, marker)
        yield from (checked := packets.checked(0.5))
        if best(checked, CERTAIN_BITS):
            return
        unchecked.append(Candidate(packets.unchecked(), marker.evidence - line.cost, _USUAL_RANK))


def _after_unknown_words(
    line: _Line, unchecked: list[Candidate], has_rows: bool
) -> Iterator[Candidate]:
    markers = unknown_markers(line.streams, min(line.readings, _MOST_MARKERS))
    for marker in markers:
        packets = Packets(line.coding, line.streams, line.cost, marker)
        yield from (checked := packets.checked(0.5 / len(markers)))
        if best(checked, CERTAIN_BITS):
            return
        is_framing = marker.is_regular and (packets.is_varied or not has_rows)
        if is_framing and marker.evidence >= ESTABLISHED_BITS:
            unchecked.append(Candidate(packets.unchecked(), marker.evidence))


def _hdlc(line: _Line, unchecked: list[Candidate]) -> Iterator[Candidate]:
    framed = line.coding.then(Hdlc())
    frames = [frame for stream in line.streams for frame in framed.frames(stream)]
    chance = math.log2(2 * sum(map(len, line.streams)) + 1)
    flags = sum(frame.evidence - chance for frame in frames if frame.evidence >= FRAME_BITS)
    if not frames:
        return
    if flags - line.cost >= ESTABLISHED_BITS:
        unchecked.append(Candidate(framed, flags - line.cost, _HDLC_RANK))
    checks = [(Crc(name), cost) for name, cost in _HDLC_CHECKS.items()]
    sure = [frame.data.tobytes() for frame in frames if frame.evidence >= FRAME_BITS]
    for check, cost in (*checks, *((check, cost + 3) for check, cost in checks_of(sure))):
        coding = framed.then(check)
        cost += line.cost - min(max(flags, 0), _FLAG_BITS) * (cost < 1)
        yield weighed(coding, frames_of(coding, line.streams), cost)
