"""The order of labels that the answers suggest: the one with the largest squared correlations.

It is right often enough to be shown to someone who can read the labels, and not to be applied.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.parallel import one_blas_thread

_MOST_ROWS, _MOST_ITEMS = 2000, 25


@one_blas_thread()
def likeliest_order(codes: Floats, n_labels: int, known: Mapping[int, float]) -> list[int]:
    """From answers (n, p) coded from 0. Labels whose places are `known` keep their order."""
    codes = codes[:_MOST_ROWS, :_MOST_ITEMS]
    chosen = codes[:, :, None] == np.arange(n_labels)
    answered = chosen.any(axis=2, keepdims=True)
    centred = chosen - answered * chosen.sum(axis=0) / np.maximum(answered.sum(axis=0), 1)
    tables = np.tensordot(centred, centred, (0, 0)).transpose(0, 2, 1, 3)  # by pair of items

    def fits(orders: list[list[int]]) -> Floats:
        scores = np.argsort(orders, axis=1)
        covariances = np.tensordot(scores[:, :, None] * scores[:, None], tables, ((1, 2), (2, 3)))
        variances = np.einsum("mjj->mj", covariances) + 1e-9
        return np.asarray((covariances**2 / variances[:, :, None] / variances[:, None]).sum((1, 2)))

    # Start from the labels' scores in a correspondence analysis of all the pairs.
    between = tables[~np.eye(codes.shape[1], dtype=bool)]
    scaling = 1 / np.sqrt(chosen.sum(axis=(0, 1)) + 1)
    between = between * scaling * scaling[:, None]
    scores = scaling * np.linalg.eigh(np.einsum("mab,mcb->ac", between, between))[1][:, -1]
    free = [label for label in np.argsort(scores).tolist() if label not in known]
    order = [*sorted(known, key=known.__getitem__), *free]
    while True:
        moves = [order]
        for label in free:
            rest = [x for x in order if x != label]
            moves += [[*rest[:place], label, *rest[place:]] for place in range(n_labels)]
        if (gains := fits(moves)).max() < gains[0] + 1e-9:
            return order
        order = moves[int(gains.argmax())]
