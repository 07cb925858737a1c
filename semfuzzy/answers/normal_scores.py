"""An item's answers as normal scores, and how much of them clusters share."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Floats, Ints


def normal_scores(item: ItemDegrees) -> Floats:
    """(answered,): the mean latent response of each answer's ties."""
    if item.corners is not None:
        position = np.clip(item.corners, -10, 10).mean(axis=1)
    else:
        position = item.steps if item.values is None else item.values
    _, rank, counts = np.unique(position[item.answered], return_inverse=True, return_counts=True)
    below = np.r_[0, np.cumsum(counts)] / max(counts.sum(), 1)
    heights = np.exp(-0.5 * ndtri(below) ** 2) / np.sqrt(2 * np.pi)
    return np.asarray(-np.diff(heights) / np.diff(below))[rank]


def intraclass_correlation(item: ItemDegrees, clusters: Ints) -> float:
    """Of the latent responses, by analysis of variance.

    Coarse scores with a variance v keep about v² of the responses' covariance.
    """
    scores = normal_scores(item)
    _, members = np.unique(clusters[item.answered], return_inverse=True)
    sizes, n = np.bincount(members), len(scores)
    if not 1 < len(sizes) < n or not scores.any():
        return 0.0
    between = np.sum(np.bincount(members, scores) ** 2 / sizes)
    excess = between / (len(sizes) - 1) - (scores @ scores - between) / (n - len(sizes))
    usual_size = (n - sizes @ sizes / n) / (len(sizes) - 1)
    return float(np.clip(excess / usual_size / scores.var() ** 2, 0.0, 1.0))
