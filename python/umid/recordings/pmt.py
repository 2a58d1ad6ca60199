"""GNU Radio's serialised values (PMTs), read without GNU Radio."""

from __future__ import annotations

import struct
from typing import Any

from ..errors import UmidError

MAX_DEPTH = 32
_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0, 1, 2, 6, 7, 8, 9, 10, 12
_CONSTANTS = {_TRUE: True, _FALSE: False, _NULL: None}
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
_UNIFORM_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


class Reader:
    """A tuple or vector becomes a list; a chain of pairs, such as a dictionary, a tuple."""

    def __init__(self, data: bytes, offset: int = 0) -> None:
        self._data, self.offset = data, offset

    def unpack(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from(layout, self._data, self.offset)
        self.offset += struct.calcsize(layout)
        return values

    def dictionary(self) -> dict[str, Any]:
        value = self.value()
        entries = value if isinstance(value, tuple) else ()
        return {e[0]: e[1] for e in entries if isinstance(e, tuple) and isinstance(e[0], str)}

    def value(self, depth: int = 0) -> Any:
        if depth > MAX_DEPTH:
            raise UmidError(f"a GNU Radio value in it is nested over {MAX_DEPTH} deep; remove it")
        (tag,) = self.unpack("B")
        if tag in _CONSTANTS:
            return _CONSTANTS[tag]
        if tag in _NUMBERS:
            parts = self.unpack(_NUMBERS[tag])
            return complex(*parts) if len(parts) == 2 else parts[0]
        if tag == _SYMBOL:
            return self.unpack(f"{self.unpack('>H')[0]}s")[0].decode(errors="replace")
        if tag in (_VECTOR, _TUPLE):
            return [self.value(depth + 1) for _ in range(self.unpack(">I")[0])]
        if tag in (_PAIR, _DICT):
            chain = [self.value(depth + 1)]
            while self._data[self.offset : self.offset + 1] in (bytes([_PAIR]), bytes([_DICT])):
                self.offset += 1
                chain.append(self.value(depth + 1))
            return (*chain, self.value(depth + 1))
        if tag == _UNIFORM:
            kind, count, padding = self.unpack(">BIB")
            if (kind := kind & 0x7F) < len(_UNIFORM_ITEM_BYTES):
                return self.unpack(f"{padding}x{count * _UNIFORM_ITEM_BYTES[kind]}s")[0]
        raise UmidError("a GNU Radio value in it is damaged; record or copy it again")
