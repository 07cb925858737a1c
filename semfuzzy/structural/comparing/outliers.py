"""Whether a few people explain why the centres' r differs from the default, which goes by ranks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from semfuzzy.answers.ecdf import positions
from semfuzzy.arrays import Floats, Ints
from semfuzzy.errors import listing
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group

_LEAST_GAP, _LEAST_Z, _MOST_PROPORTION, _MOST_NAMED = 0.15, 3.0, 0.05, 3


def outlier_notes(matrices: Mapping[str, LatentCorrelation]) -> Iterator[str]:
    if not {"default", "centres"} <= set(matrices) or matrices["default"].covariates:
        return
    cases = []
    by_reading = [estimates_by_group(matrices[name]) for name in ("default", "centres")]
    for default, centres in zip(*by_reading, strict=True):
        source_data = default.source_data
        gaps = np.triu(np.nan_to_num(np.abs(default.matrix - centres.matrix)))
        if source_data is None or default.names != centres.names or default.recipe.weights:
            continue
        items = list(source_data.responses.variables(x.name for x in default.recipe.items).values())
        for a, b in np.argwhere(gaps > _LEAST_GAP):
            pair = np.column_stack(
                [x.coding.sign * positions(x)[source_data.rows] for x in (items[a], items[b])]
            )
            if explained := _fewest_outliers(pair, default.matrix[a, b], gaps[a, b] / 2):
                rows, without = explained
                text = (
                    f"{default.where}{default.names[a]} ~~ {default.names[b]} is "
                    f"{default.matrix[a, b]:.2f} by default and {centres.matrix[a, b]:.2f} by "
                    f"centres, but {without:.2f} without {len(rows)} of {len(pair)} people (row "
                    f"{listing(source_data.responses.rows[source_data.rows[rows]], 5)})"
                )
                cases.append((gaps[a, b], text))
    if cases:
        worst = [text for _, text in sorted(cases, reverse=True)[:_MOST_NAMED]]
        yield (
            f"A few outlying people explain most of the gap for {len(cases)} "
            f"{'pairs' if len(cases) > 1 else 'pair'}: {'; '.join(worst)}. Check their answers."
        )


def _fewest_outliers(pair: Floats, target: float, within: float) -> tuple[Ints, float] | None:
    """The most outlying rows without which Pearson's r comes near the target, and that r."""
    rows = np.flatnonzero(~np.isnan(pair).any(axis=1))
    left_out = []
    for _ in range(max(int(_MOST_PROPORTION * len(rows)), 1)):
        z = np.abs(pair[rows] - pair[rows].mean(axis=0)) / pair[rows].std(axis=0)
        distance = z.max(axis=1)
        if distance.max() < _LEAST_Z:
            break
        left_out.append(rows[distance.argmax()])
        rows = np.delete(rows, distance.argmax())
        if not np.ptp(pair[rows], axis=0).all():
            break
        if abs((r := np.asarray(np.corrcoef(pair[rows].T))[0, 1]) - target) < within:
            return np.sort(left_out), float(r)
    return None
