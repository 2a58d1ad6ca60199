"""The families that compete for every signal."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..schemes import CATALOGUE
from .analog.family import AnalogFamily
from .chirp.family import ChirpFamily
from .discriminator.family import LevelsFamily
from .envelope.family import EnvelopeFamily
from .keyed.family import KeyedFamily
from .linear.family import LinearFamily
from .noncoherent.many_tones import ManyToneFamily
from .ofdm.family import OfdmFamily
from .protocol import Family

# Those that can be conclusive, and soon know it, go first.
FAMILIES: list[Family] = [
    EnvelopeFamily(),
    AnalogFamily(),
    ChirpFamily(),
    LinearFamily(),
    KeyedFamily(),
    ManyToneFamily(),
    LevelsFamily(),
    OfdmFamily(),
]


@contextmanager
def registered(family: Family) -> Iterator[Family]:
    """One more family, and its schemes in the catalogue, for the length of a `with`."""
    added = {scheme.name: scheme for scheme in family.schemes if scheme.name not in CATALOGUE}
    CATALOGUE.update(added)
    FAMILIES.append(family)
    try:
        yield family
    finally:
        FAMILIES.remove(family)
        for name in added:
            del CATALOGUE[name]
