"""A recording, whatever its format: facts about it, and its samples in chunks."""

from __future__ import annotations

import lzma
import os
import struct
import tarfile
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from .. import _kernels, limits
from ..arrays import LARGEST_SAMPLE, Samples
from ..errors import UmidError
from .channels import one_signal
from .contents import Capture, Contents, Request
from .formats import read_contents
from .names import NameFacts, read_name
from .units import format_quantity

# Other bytes read as floats exceed the largest sample about a third of the time.
_MOST_ABSURD_SHARE = 0.02
_DAMAGE = (EOFError, struct.error, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)


def open_recording(
    path: str | os.PathLike[str],
    *,
    sample_rate: float | None = None,
    format: str | None = None,
    frequency: float | None = None,
    channel: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """Open a file, or standard input as `-`. Arguments replace what the file or its name says.

    Args:
        format: a sample type (cf32, cu8, s16, ...) or a container (wav, csv, ...).
        frequency: the centre frequency, in Hz.
        channel: a channel, column or variable, by name or from 1; two as "I,Q".
        decimal: the decimal mark of a text file, "point" or "comma".
    """
    name = os.fspath(path)
    chosen = [part.strip() for part in channel.split(",")] if channel else []
    request = Request(Path(name), channels=chosen, decimal=decimal)
    with _naming(name):
        contents = read_contents(request, format)
        if contents.length == 0:
            raise UmidError("it holds no samples; record it again")
        contents = one_signal(contents, request)
        facts = read_name(request.path.name)
        contents = replace(
            contents,
            sample_rate=_sample_rate(sample_rate, contents, facts, request),
            captures=_captures(frequency, contents, facts, request),
        )
    return Recording(name, contents, request)


class Recording:
    """Made by `open_recording`. `notices`, what was inferred or repaired, grows as it is read."""

    def __init__(self, name: str, contents: Contents, request: Request) -> None:
        self.name = name
        self.description = contents.description
        self.is_complex = contents.is_complex
        self.length = contents.length  # None until read, for a pipe or a text file
        self.has_sample_rate = contents.sample_rate is not None
        self.sample_rate = float(contents.sample_rate or 1)
        self.captures = contents.captures
        self.notices = request.notices
        self.layout = contents.layout
        self._read, self._warn = contents.read, request.warn

    def chunks(self) -> Iterator[Samples]:
        """All samples, as complex64 or float32 with full scale 1.0. NaN and infinity become 0."""
        count = spoiled = 0
        with _naming(self.name):
            for chunk in self._read():
                count += len(chunk)
                spoiled += self._zero_spoiled(chunk)
                yield chunk
            if not count:
                raise UmidError("it holds no samples; record it again")
            if spoiled == count:
                raise UmidError(
                    "every sample is NaN or infinite; check --format, or record it again"
                )
        if spoiled:
            self._warn(f"{spoiled} of {count} samples are NaN or infinite and count as 0")
        self.length = count

    def capture_at(self, sample: int) -> Capture:
        return self.captures[
            max(bisect_right(self.captures, sample, key=lambda capture: capture.start) - 1, 0)
        ]

    def time_at(self, sample: int) -> datetime | None:
        capture = self.capture_at(sample)
        if capture.time is None or not self.has_sample_rate:
            return None
        try:
            return capture.time + timedelta(seconds=(sample - capture.start) / self.sample_rate)
        except OverflowError:
            return None

    def _zero_spoiled(self, chunk: Samples) -> int:
        values = chunk.view(np.float32)
        if _kernels.peak_and_energy(values)[1] < LARGEST_SAMPLE**2:
            return 0
        with np.errstate(invalid="ignore"):
            spoiled = ~(np.abs(values) < LARGEST_SAMPLE)
            if np.count_nonzero(spoiled & np.isfinite(values)) > max(
                _MOST_ABSURD_SHARE * len(values), 4
            ):
                raise UmidError(
                    f"read as {self.description}, its values are absurdly large; "
                    "pass the right --format"
                )
        spoiled = spoiled.reshape(len(chunk), -1).any(axis=1)
        chunk[spoiled] = 0
        return int(np.count_nonzero(spoiled))


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one line that starts with its name."""
    try:
        yield
    except UmidError as error:
        raise UmidError(f"{name}: {error}") from None
    except OSError as error:
        raise UmidError(f"{name}: {error.strerror or error}; check the path and the file") from None
    except _DAMAGE as error:
        raise UmidError(
            f"{name}: it is damaged or cut short ({error}); copy or save it again"
        ) from None


def _sample_rate(
    given: float | None, contents: Contents, facts: NameFacts, request: Request
) -> float | None:
    stated = contents.sample_rate if given is None else given
    lowest, highest = limits.SAMPLE_RATE.lowest, limits.SAMPLE_RATE.highest
    if stated is not None and not lowest <= stated <= highest:
        raise UmidError(
            f"a sample rate of {stated:g} is impossible; "
            f"pass a --sample-rate from {lowest:g} to {highest:g}"
        )
    if given is not None:
        return given
    in_name = " and ".join(format_quantity(rate, "S/s") for rate in facts.sample_rates)
    if stated is not None:
        if facts.sample_rates and not np.isclose(facts.sample_rates, stated, rtol=1e-3).any():
            used = format_quantity(stated, "S/s")
            request.warn(
                f"the name says {in_name} but the file says {used}, which is used; "
                "--sample-rate overrides"
            )
        return stated
    if len(facts.sample_rates) > 1:
        raise UmidError(f"its name gives two sample rates, {in_name}; pass --sample-rate")
    if facts.sample_rates and not lowest <= facts.sample_rates[0] <= highest:
        raise UmidError(f"its name gives an impossible sample rate, {in_name}; pass --sample-rate")
    if facts.sample_rates:
        request.tell(f"sample rate {in_name}, from the name")
        return facts.sample_rates[0]
    request.tell(
        "no sample rate is known, so it is 1.0 and frequencies are in cycles a sample; "
        "pass --sample-rate"
    )
    return None


def _captures(
    given: float | None, contents: Contents, facts: NameFacts, request: Request
) -> tuple[Capture, ...]:
    if given is not None:
        captures = tuple(replace(capture, frequency=given) for capture in contents.captures)
    else:
        captures = contents.captures
    first = captures[0]
    # A receiver's audio is named after the dial, which is not the centre of the audio.
    if len(captures) == 1 and first.frequency is None and contents.is_complex and facts.frequencies:
        in_name = " and ".join(format_quantity(frequency, "Hz") for frequency in facts.frequencies)
        if len(facts.frequencies) > 1:
            request.warn(
                f"its name gives {in_name}, so the centre frequency is unknown; pass --frequency"
            )
        else:
            request.tell(f"centre frequency {in_name}, from the name")
            first = replace(first, frequency=facts.frequencies[0])
    return (replace(first, time=first.time or facts.time), *captures[1:])
