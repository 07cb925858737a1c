"""The correlations among a table's columns, by which ratings are told from other codes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.reading.meaning.column_types import STEPS, Answers

_RELATED, _CLEARLY = 0.25, 3.0  # the least correlation, and its least z


class Relations:
    """The correlations among columns of numbers, each over the rows that have both."""

    def __init__(self, columns: Sequence[Answers]) -> None:
        self._columns = [x for x in columns if x.values is not None]
        self._place = {x: k for k, x in enumerate(self._columns)}

    @cached_property
    def _scores(self) -> tuple[Floats, Floats]:
        values = np.array([x.values for x in self._columns])
        counts = np.maximum((answered := ~np.isnan(values)).sum(axis=1, keepdims=True), 1)
        centred = np.where(answered, values - np.nansum(values, axis=1, keepdims=True) / counts, 0)
        return centred / np.sqrt(
            (centred**2).sum(1, keepdims=True) / counts + 1e-12
        ), 1.0 * answered

    def correlations(self, column: Answers, others: Sequence[Answers]) -> tuple[Floats, Floats]:
        """With each of the others, and the rows behind each."""
        places = [self._place[x] for x in others if x is not column and x in self._place]
        if column not in self._place or not places:
            return np.zeros(1), np.ones(1)
        (scores, answered), at = self._scores, self._place[column]
        counts = np.maximum(np.einsum("jn,n->j", answered[places], answered[at]), 1)
        r = np.einsum("jn,n->j", scores[places], scores[at]) / counts
        return np.where(counts < 10, 0, r.clip(-1, 1)), counts

    def strength(self, column: Answers, others: Sequence[Answers]) -> float:
        """Its largest correlation that is not chance, or 0."""
        r, counts = self.correlations(column, others)
        is_clear = np.abs(r) > np.maximum(_RELATED, np.tanh(_CLEARLY / np.sqrt(counts)))
        return float(np.abs(r[is_clear]).max(initial=0))

    def cohere(self, run: Sequence[Answers]) -> bool:
        return 2 * sum(self.strength(x, run[:30]) > 0 for x in run[:30]) > len(run[:30])

    def stands_apart(self, column: Answers, run: Sequence[Answers]) -> bool:
        """Whether a large sample shows it unrelated to columns that all correlate."""
        r, counts = self.correlations(column, run)
        others = [x for x in run[:30] if x is not column]
        is_unrelated = counts.min() >= 100 and np.abs(r).max() < 0.15
        return bool(is_unrelated and all(self.strength(x, run) for x in others[1:-1] or others))

    def alpha(self, run: Sequence[Answers]) -> float:
        """Cronbach's, whichever way the items are keyed, and without what chance gives."""
        r, counts = map(np.concatenate, zip(*(self.correlations(x, run) for x in run), strict=True))
        mean = math.sqrt(max(np.abs(r).mean() ** 2 - np.mean(2 / np.pi / counts), 0))
        return len(run) * mean / (1 + (len(run) - 1) * mean)

    def reversed_copies(self) -> dict[str, str]:
        """Columns that are an earlier one turned round, each with that one."""
        seen: dict[bytes, str] = {}
        copies = {}
        for column in self._columns:
            values, low, top = np.asarray(column.values), column.distinct[0], column.top
            if 2 < len(column.distinct) < np.count_nonzero(values == values) / 3:
                if original := seen.get(np.fmax(top - values, -1).tobytes()):
                    copies[column.name] = original
                seen.setdefault(np.fmax(values - low, -1).tobytes(), column.name)
        return copies

    def totals(self) -> set[Answers]:
        """The columns that are sums or means of others, which are on a shorter scale."""
        sizes = [len(x.distinct) for x in self._columns if x.kind == STEPS and x.distinct[1:].size]
        usual = np.median(sizes) if len(sizes) > 1 else np.inf
        parts = [
            x
            for x in self._columns
            if x.kind == STEPS and len(x.distinct) <= usual + 2 and not x.has_fractions
        ]
        wide = (x for x in self._columns if len(x.distinct) > usual or x.has_fractions)
        return {x for x in wide if len(parts) > 1 and x not in parts and self._is_sum(x, parts)}

    def _is_sum(self, column: Answers, parts: Sequence[Answers]) -> bool:
        scores, answered = self._scores
        likeliest = np.argsort(-np.abs(self.correlations(column, parts)[0]), kind="stable")
        for count in (10, 40, len(parts)):  # a few parts leave more rows that have them all
            places = [self._place[x] for x in (column, *(parts[k] for k in likeliest[:count]))]
            table = scores[places][:, answered[places].all(axis=0)]
            if table.shape[1] >= len(places) + 10 and len({*map(bytes, table.T[:500])}) >= min(
                2 * len(places), 400
            ):
                y, *x = table - table.mean(axis=1, keepdims=True)
                left = y - np.linalg.lstsq(np.transpose(x), y)[0] @ x
                if left @ left < 1e-3 * (y @ y):
                    return True
        return False
