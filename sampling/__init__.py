"""Stage 1 on arrays: threshold vectors and adaptive sampling (Pulyassary and Swamy, ESA 2026)."""

from sampling.adaptive import adaptive_sample, sample_cap, top_sample
from sampling.farthest import farthest_first
from sampling.fine_thresholds import fine_budgets, fine_positions, fine_threshold_vectors
from sampling.profile import top_sums
from sampling.space import Sample, Space
from sampling.thresholds import ThresholdSet

__all__ = [
    "Sample",
    "Space",
    "ThresholdSet",
    "adaptive_sample",
    "farthest_first",
    "fine_budgets",
    "fine_positions",
    "fine_threshold_vectors",
    "sample_cap",
    "top_sample",
    "top_sums",
]
