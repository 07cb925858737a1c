"""Whether a few people explain why the centres' r differs from the default, which goes by ranks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from semfuzzy.answers.ecdf import positions
from semfuzzy.arrays import Floats, Ints
from semfuzzy.errors import listing
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group

_LEAST_GAP, _LEAST_Z, _MOST_SHARE, _MOST_NAMED = 0.15, 3.0, 0.05, 3


def outlier_notes(matrices: Mapping[str, LatentCorrelation]) -> Iterator[str]:
    if not {"default", "centres"} <= set(matrices) or matrices["default"].covariates:
        return
    found = []
    for default, centres in zip(
        *(estimates_by_group(matrices[x]) for x in ("default", "centres")), strict=True
    ):
        source_data, gaps = (
            default.source_data,
            np.triu(np.nan_to_num(np.abs(default.matrix - centres.matrix))),
        )
        if source_data is None or default.names != centres.names or default.recipe.weights:
            continue
        items = list(source_data.responses.variables(x.name for x in default.recipe.items).values())
        for a, b in np.argwhere(gaps > _LEAST_GAP):
            pair = np.column_stack(
                [x.coding.sign * positions(x)[source_data.rows] for x in (items[a], items[b])]
            )
            if explained := _fewest_outliers(pair, default.matrix[a, b], gaps[a, b] / 2):
                rows, without = explained
                found.append((gaps[a, b], (
                    f"{default.where}{default.names[a]} ~~ {default.names[b]} is "
                    f"{default.matrix[a, b]:.2f} by default and {centres.matrix[a, b]:.2f} by "
                    f"centres, but {without:.2f} without {len(rows)} of {len(pair)} people (row "
                    f"{listing(source_data.responses.rows[source_data.rows[rows]], 5)})"
                )))  # fmt: skip
    if found:
        worst = [text for _, text in sorted(found, reverse=True)[:_MOST_NAMED]]
        yield (
            f"A few outlying people explain most of the gap for {len(found)} "
            f"pair{'s' * (len(found) > 1)}: {'; '.join(worst)}. Check their answers."
        )


def _fewest_outliers(pair: Floats, target: float, within: float) -> tuple[Ints, float] | None:
    """The most outlying rows without which Pearson's r comes near the target, and that r."""
    kept = np.flatnonzero(~np.isnan(pair).any(axis=1))
    left_out = []
    for _ in range(max(int(_MOST_SHARE * len(kept)), 1)):
        distance = (np.abs(pair[kept] - pair[kept].mean(axis=0)) / pair[kept].std(axis=0)).max(
            axis=1
        )
        if distance.max() < _LEAST_Z:
            break
        left_out.append(kept[distance.argmax()])
        kept = np.delete(kept, distance.argmax())
        if not np.ptp(pair[kept], axis=0).all():
            break
        if abs((r := np.asarray(np.corrcoef(pair[kept].T))[0, 1]) - target) < within:
            return np.sort(left_out), float(r)
    return None
