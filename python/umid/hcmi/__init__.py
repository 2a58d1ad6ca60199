"""Histogram-Count Modulation Identification: features, histograms, counts and scores."""

from .counting import METHODS, Counts, count_levels
from .features import FeatureExtractor, Features, Histogram, histograms

__all__ = [
    "METHODS",
    "Counts",
    "FeatureExtractor",
    "Features",
    "Histogram",
    "count_levels",
    "histograms",
]
