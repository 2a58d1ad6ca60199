"""Point sets, each with its Gray labels."""

import numpy as np

from ..arrays import Floats, Integers, Samples

Labelled = tuple[Samples, Integers]


def gray_code(count: int) -> Integers:
    steps = np.arange(count)
    return steps ^ (steps >> 1)


def _odd_levels(count: int) -> Floats:
    return np.arange(1.0 - count, count, 2)


def circle(count: int, radius: float = 1.0, degrees: float = 0.0) -> Samples:
    return radius * np.exp(1j * (np.radians(degrees) + 2 * np.pi * np.arange(count) / count))


def unipolar(count: int) -> Labelled:
    return np.arange(count) + 0j, gray_code(count)


def bipolar(count: int) -> Labelled:
    return _odd_levels(count) + 0j, gray_code(count)


def ring(count: int, degrees: float = 0.0) -> Labelled:
    return circle(count, degrees=degrees), gray_code(count)


def star(rings: int, phases: int) -> Labelled:
    return np.outer(np.arange(1, rings + 1), circle(phases)).ravel(), _gray_grid(rings, phases)


def grid(columns: int, rows: int) -> Labelled:
    points = np.add.outer(_odd_levels(columns), 1j * _odd_levels(rows))
    return points.ravel(), _gray_grid(columns, rows)


def cross(rows: int) -> Labelled:
    """A Gray rectangle twice as wide as high, its outer columns moved above and below."""
    points, labels = grid(2 * rows, rows)
    across, up = abs(points.real), abs(points.imag)
    is_corner = up > rows / 2
    moved_across = np.where(is_corner, across - rows, 2 * rows - across)
    moved_up = np.where(is_corner, 2 * rows - up, up + rows)
    moved = np.sign(points.real) * moved_across + 1j * np.sign(points.imag) * moved_up
    return np.where(across > 1.5 * rows, moved, points), labels


def apsk16() -> Labelled:
    """The rings and labels of DVB-S2 at code rate 3/4."""
    points = np.r_[circle(4, 1, 45), circle(12, 2.85, 15)]
    return points, np.r_[[12, 14, 15, 13], [4, 0, 8, 10, 2, 6, 7, 3, 11, 9, 1, 5]]


def apsk32() -> Labelled:
    """The rings and labels of DVB-S2 at code rate 3/4."""
    points = np.r_[circle(4, 1, 45), circle(12, 2.84, 15), circle(16, 5.27)]
    return points, np.r_[
        [17, 21, 23, 19],
        [16, 0, 1, 5, 4, 20, 22, 6, 7, 3, 2, 18],
        [24, 8, 25, 9, 13, 29, 12, 28, 30, 14, 31, 15, 11, 27, 10, 26],
    ]


def unit_power(points: Samples) -> Samples:
    return points / np.sqrt(np.mean(abs(points) ** 2))


def _gray_grid(major: int, minor: int) -> Integers:
    return np.add.outer(gray_code(major) * minor, gray_code(minor)).ravel()
