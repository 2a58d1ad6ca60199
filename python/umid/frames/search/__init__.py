"""The blind search for the chain that an emitter's bursts went through."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..checks import Crc
from ..coding import FRAME_BITS, Coding
from ..framing import Hdlc
from ..line_codes import Manchester, Nrzi, Scrambler
from ..pulses import Chips
from ..rotations import reading_count
from ..step import LineCode
from ..stream import Burst, Stream
from . import text
from .evidence import CERTAIN_BITS, ESTABLISHED_BITS, Candidate, best, frames_of, weighed
from .lines import convolutional_code, is_manchester, scrambler, standard_codes
from .markers import unknown_markers, usual_markers
from .packets import Packets
from .timing import Timings
from .unlisted import checks_of

# No more than this is looked at, in all readings together.
SEARCHED_BITS, SEARCHED_BURSTS = 1 << 17, 64
_HDLC_CHECKS = {"CRC-16/IBM-SDLC": 0.5, "CRC-32/ISO-HDLC": 3.0, "CRC-16/IBM-3740": 4.0}
# HDLC prescribes its check, so flags beyond chance speak for it, with up to this many bits.
_FLAG_BITS = 10.0
# What a pulse code must save, in bits.
_PULSE_BITS = 10.0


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
    least, is_binary = ESTABLISHED_BITS + caution, bursts[0].width == 1
    scheme = bursts[0].scheme
    is_on_off = scheme is not None and scheme.name == "ask2"
    characters = best(text.start_stop(bursts), ESTABLISHED_BITS) if is_binary else None
    timings = Timings(bursts) if is_binary else None
    pulses = best(timings.candidates(), _PULSE_BITS) if timings else None
    if pulses and (is_on_off or not characters):
        found = _under_pulses(pulses.coding, bursts, least, is_on_off)
        if found:
            return found
    found = _search(_line(Coding(), bursts), least, characters)
    if timings and is_on_off and not found.is_framed and (rows := timings.plain()).steps:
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


def _under_pulses(
    coding: Coding, bursts: Sequence[Burst], least: float, is_on_off: bool
) -> Coding | None:
    first = coding.steps[0]
    if coding.is_text:
        return coding
    if not is_on_off and (isinstance(first, Chips) or first.NAME != "pulse-width"):
        return None  # other signals have no silence, so their line codes are read from bits
    line = _line(coding, bursts)
    if isinstance(first, Chips):
        found = _search(replace(line, cost=2.0), least)
        if found.is_checked or found.is_text:
            return found
    return _with_row_check(line, least)


def _with_row_check(line: _Line, least: float) -> Coding:
    """With a check near the end of the usual rows, if one is established."""
    if not line.streams:
        return Coding()
    size = Counter(map(len, line.streams)).most_common(1)[0][0]
    rows = {s.bits.tobytes(): s for s in line.streams if len(s) == size}
    found = []
    for end in range(max(size - 9, 24), size + 1) if len(rows) > 1 else ():
        frames = [np.packbits(np.pad(s.bits[:end], (-end % 8, 0))).tobytes() for s in rows.values()]
        for check, cost in checks_of(frames):
            coding = line.coding.then(replace(check, skip=max(check.skip - -end % 8, 0), end=end))
            found.append(weighed(coding, frames_of(coding, list(rows.values())), cost + 4))
    return chosen.coding if (chosen := best(found, least)) else line.coding


def _bases(line: _Line) -> list[_Line]:
    """The codes of rate 1/2 that the bits show, and then none."""
    if line.coding.steps:
        return [line]
    if is_manchester(line.streams):
        return [line.then(1, Manchester()), line]
    readings = [line.streams[turn :: line.readings] for turn in range(min(line.readings, 4))]
    codes = list(standard_codes(line.streams))[:1]
    codes = codes or [code for own in readings if (code := convolutional_code(own))][:1]
    return [*(line.then(1, code) for code in codes), line]


def _search(root: _Line, least: float, characters: Candidate | None = None) -> Coding:
    if not root.streams:
        return root.coding
    checked: list[Candidate] = []
    unchecked: list[Candidate] = []
    bases = _bases(root)
    for base in bases:
        differential, blind = base.then(2, Nrzi()), scrambler(base.streams)
        lines = [base.then(1), differential]
        for step in dict.fromkeys([blind or Scrambler(), Scrambler()]):
            cost = 0 if step == Scrambler() else 8
            lines += [differential.then(cost + 1, step), base.then(cost + 4, step)]
        for line in lines:
            checked += _hdlc(line, unchecked)
        for line in lines if not best(checked, least) else ():
            for marker in usual_markers(line.streams):
                packets = Packets(line.coding, line.streams, line.cost, marker)
                checked += packets.checked(0.5)
                unchecked.append(Candidate(packets.unchecked(), marker.evidence - line.cost, 1000))
        if found := best(checked, least):
            return found.coding
        if found := best(text.varicode(differential.coding, differential.streams), least):
            return found.coding
        # NRZI leaves a marker a marker, so without a check only the plain one counts.
        for line in [*lines[2:4][::-1] * bool(blind), *lines[:2]] if base is bases[0] else ():
            for marker in unknown_markers(line.streams, line.readings):
                packets = Packets(line.coding, line.streams, line.cost, marker)
                checked += packets.checked(0.5 / line.readings)
                if line is lines[3 if blind else 0]:
                    unchecked.append(Candidate(packets.unchecked(), marker.evidence))
            if best(checked, CERTAIN_BITS):
                break
        if found := best(checked, least):
            return found.coding
    base = bases[0]
    texts = [
        *text.plain_ascii(base.coding, base.streams, base.readings),
        *filter(None, [characters]),
    ]
    found = best(texts, ESTABLISHED_BITS) or best(unchecked, ESTABLISHED_BITS)
    return found.coding if found else base.coding


def _hdlc(line: _Line, unchecked: list[Candidate]) -> Iterator[Candidate]:
    framed = line.coding.then(Hdlc())
    frames = [frame for stream in line.streams for frame in framed.frames(stream)]
    chance = math.log2(2 * sum(map(len, line.streams)) + 1)
    flags = sum(frame.evidence - chance for frame in frames if frame.evidence >= FRAME_BITS)
    if not frames:
        return
    unchecked.append(Candidate(framed, flags - line.cost, 2000))
    checks = [(Crc(name), cost) for name, cost in _HDLC_CHECKS.items()]
    sure = [frame.data.tobytes() for frame in frames if frame.evidence >= FRAME_BITS]
    for check, cost in (*checks, *((check, cost + 3) for check, cost in checks_of(sure))):
        coding = framed.then(check)
        cost += line.cost - min(max(flags, 0), _FLAG_BITS) * (cost < 1)
        yield weighed(coding, frames_of(coding, line.streams), cost)
