"""Catalogued CRCs, sought together with the start, whitening and length that make them hold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ... import _kernels
from ...arrays import Floats, Integers
from ..checks import LONGEST_TAIL, Crc, catalogue
from ..lengths import Fixed
from ..step import Step
from ..stream import MOST_FRAME_BYTES
from .markers import Start
from .views import FIELDS, Table, View

USUAL_CRCS = (
    *("CRC-16/CMS", "CRC-16/IBM-3740", "CRC-16/IBM-SDLC", "CRC-16/XMODEM", "CRC-16/KERMIT"),
    *("CRC-16/MODBUS", "CRC-16/SPI-FUJITSU", "CRC-32/ISO-HDLC", "CRC-32/ISCSI", "CRC-24/BLE"),
    *("CRC-8/MAXIM-DOW", "CRC-8/SMBUS"),
)
SCREENED_FRAMES, SCREENED_BYTES = 6, 600
# The costs of leaving 0, 1 or 2 bytes out of the check.
SKIP_COSTS = np.array([0.5, 2.5, 3.5])
_SWAP_COSTS = np.array([0.2, 3.0])
FIXED_COST, _OPEN_COST = 8.0, 3.0
_PROPOSALS = 3
# By a CRC's width: fewer frames than this cannot establish it.
_FEWEST_FRAMES = {8: 4, 16: 2, 24: 1, 32: 1}


def crc_cost(name: str) -> float:
    return 1 + math.log2(len(USUAL_CRCS) if name in USUAL_CRCS else len(catalogue()))


def plus_cost(plus: Integers) -> Floats:
    """A length field mostly leaves out no more than a short header and the check."""
    return np.where((plus >= 0) & (plus < 8), 3.2, 12.0)


@cache
def provable(names: tuple[str, ...], frames: int) -> tuple[str, ...]:
    return tuple(name for name in names if _FEWEST_FRAMES[Crc(name).width] <= frames)


@cache
def _costs(names: tuple[str, ...]) -> Floats:
    return np.array(list(map(crc_cost, names)))


@cache
def _registers(names: tuple[str, ...]) -> Integers:
    rows = []
    for name in names:
        table, start, mask = Crc(name).register()
        width = Crc(name).width
        rows.append([*table, start, mask, width // 8, _FEWEST_FRAMES[width]])
    return np.array(rows, np.uint32)


def work(table: Table, views: Sequence[View], names: Sequence[str]) -> int:
    """The bytes that `listed_crcs` puts through a register, at most."""
    return int(table.sizes.sum()) * len(views) * len(names) * len(SKIP_COSTS)


def listed_crcs(
    start: Start, table: Table, views: Sequence[View], names: tuple[str, ...]
) -> Iterator[tuple[float, list[Step], float]]:
    """The few likeliest chains from the sync word on, between their gains and their costs."""
    data, registers = table.under(views), _registers(names)
    nothing = np.zeros(data.shape[:2], int)
    claims = np.stack([nothing, *(f.claims(data) for f in FIELDS), nothing + table.sizes], axis=2)
    votes = _kernels.crc_votes(data, table.sizes, claims, registers, len(SKIP_COSTS))
    view, crc, swap, skip, rule, offset, frames = votes.T
    is_open = rule > len(FIELDS)
    costs = np.array([FIXED_COST, *FIELDS.values(), _OPEN_COST])[rule]
    costs += np.where((rule > 0) & ~is_open, plus_cost(offset), 0)
    costs += np.array([v.cost for v in views])[view] + _costs(names)[crc]
    # Reflected twice, a CRC of one byte is as it was, and the radio's own order is likelier.
    costs += 8 * (np.array([v.is_lsb_first for v in views])[view] & (registers[crc, -2] == 1))
    costs += _SWAP_COSTS[swap] + SKIP_COSTS[skip] + start.cost
    gains = frames * (8.0 * registers[crc, -2] - is_open * math.log2(LONGEST_TAIL)) - costs
    gains[(rule > 0) & (offset > 255) | (offset > MOST_FRAME_BYTES)] = 0
    for i in np.argsort(-gains)[:_PROPOSALS]:
        if gains[i] > 0:
            steps: list[Step] = [start.sync, *views[view[i]].steps]
            if rule[i] == 0:
                steps.append(Fixed(int(offset[i])))
            elif not is_open[i]:
                steps.append(replace(list(FIELDS)[rule[i] - 1], plus=int(offset[i])))
            steps.append(Crc(names[crc[i]], skip=8 * int(skip[i]), swap=bool(swap[i])))
            yield float(gains[i]), steps, float(costs[i])
