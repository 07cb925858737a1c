"""How many factors: eigenvalues against those of unrelated items, and Velicer's MAP."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Literal, Unpack, get_args

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.arrays import Floats
from semfuzzy.correlation.estimators.packing import load_kernels, pack
from semfuzzy.correlation.polychoric import AnswersOrMatrix, as_correlation
from semfuzzy.data.options import Options, Seed, as_seed
from semfuzzy.errors import (
    ModelWarning,
    OptionError,
    PairError,
    PairWarning,
    choose,
    warn,
    whole_number,
)
from semfuzzy.factor.number.permutations import Permutations
from semfuzzy.keywords import ParallelAnalysisKeywords, documents
from semfuzzy.moments.checks import require_sample_size, usable
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.parallel import Progress, as_n_jobs, batches, map_with_joblib, one_blas_thread
from semfuzzy.structural.derived.fit_noise import normal_correlations

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semfuzzy.report.text.layout import Summary

_SAMPLES, _QUANTILE = 100, 0.95
_TASK_COST = 1e8
_NUMBERS_PER_BATCH = 2_000_000
TITLES = {
    "components": "parallel analysis of components",
    "factors": "parallel analysis of factors",
    "map": "Velicer's MAP",
}
Form = Literal["components", "factors"]
_MOST_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class ParallelAnalysis:
    """How many factors the items have. Get one from `sf.parallel_analysis`.

    Attributes:
        n_factors: The number that parallel analysis finds, in its `form`.
        eigenvalues: The observed ones of that form, and the mean and quantile of the null's.
        criteria: The number of factors by components, by factors, and by Velicer's MAP.
        table: The figures that each of these criteria went by.
        null: "permutations" or "normal samples".
        n_samples: The number of null matrices that were used.
        form, quantile, seed: As they were given.
        warnings: The warnings that were given on the way.

    Examples:
        >>> analysis = sf.parallel_analysis(sf.read("examples/wellbeing.csv"), n_samples=20)
        >>> analysis.criteria.to_dict()
        {'components': 2, 'factors': 2, 'map': 2}
    """

    n_factors: int
    eigenvalues: pd.DataFrame
    null: str  # "permutations" or "normal samples"
    n_samples: int
    quantile: float
    seed: int
    warnings: tuple[str, ...]
    form: str = "components"
    criteria: pd.Series = field(default_factory=pd.Series)
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    def summary(self) -> Summary:
        """The eigenvalues and the decision, as text.

        Returns:
            A `Summary`, which prints as text.
        """
        from semfuzzy.report.text.factors import parallel_summary

        return parallel_summary(self)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import parallel_html

        return parallel_html(self)

    def plot(self, ax: Axes | None = None) -> Figure:
        """The scree plot, with the null's line.

        Args:
            ax: The Matplotlib axes to draw on. By default, a new figure is made.

        Returns:
            The Matplotlib figure.
        """
        from semfuzzy.report.plots.results import scree_plot

        return scree_plot(self, ax)


@documents(ParallelAnalysisKeywords)
def parallel_analysis(
    data: AnswersOrMatrix,
    n_samples: int = _SAMPLES,
    quantile: float = _QUANTILE,
    seed: Seed = 0,
    n_jobs: int | None = -1,
    progress: Progress = None,
    *,
    form: Form = "components",
    **options: Unpack[ParallelAnalysisKeywords],
) -> ParallelAnalysis:
    """Count the leading eigenvalues that exceed the `quantile` of those of unrelated items.

    The null permutes each item's answers among those who gave one, and runs the same estimator.
    With clusters, it keeps each item's likeness within them. A matrix from `from_matrix` has no
    answers, and gets normal samples instead.

    Args:
        data: A `LatentCorrelation`, or answers, which go through `polychoric` with the options.
        n_samples: The number of null matrices, at least 10.
        quantile: The quantile of the null's eigenvalues that an observed one must exceed.
        seed: A number, a NumPy generator, or None.
        n_jobs: Cores to use, or -1 for all. No result depends on it.
        progress: True for a progress bar, or a function of (done, total).
        form: "components", or "factors" to put one factor's communalities on the diagonal, which
            finds factors that correlate strongly.
        {options}

    Returns:
        A `ParallelAnalysis`.

    Examples:
        >>> analysis = sf.parallel_analysis(sf.read("examples/wellbeing.csv"), n_samples=20)
        >>> analysis.n_factors
        2
    """
    form = choose("form", form, Form)
    n_samples = whole_number("n_samples", n_samples, 10)
    seed, n_jobs = as_seed(seed), as_n_jobs(n_jobs)
    if not isinstance(quantile, float) or not 0 < quantile < 1:
        raise OptionError(f"quantile must lie between 0 and 1, such as 0.95, not {quantile!r}.")
    running = {"seed": seed, "n_jobs": n_jobs, "progress": progress}
    checked = Options.of(running | dict(options)).without_covariance()
    estimates = usable(estimates_of(as_correlation(data, None, checked)), "Parallel analysis")
    require_sample_size(estimates)
    if checked.acov is not None:
        problem = "Parallel analysis does not use `acov=`."
        estimates = estimates.warned(warn(ModelWarning, problem, "Leave it out."))
    cor = LatentCorrelation(estimates)
    analysis = analyse(cor, n_samples, quantile, seed, n_jobs, progress, form)
    if doubt := disagreement(analysis):
        remedy = "Compare the solutions, and their fit in efa's fit_table()."
        return replace(analysis, warnings=(*analysis.warnings, warn(ModelWarning, doubt, remedy)))
    return analysis


def rivals(analysis: ParallelAnalysis) -> pd.Series:
    """The criteria that find more. Components and MAP often find too few, so fewer is no sign."""
    return analysis.criteria[analysis.criteria > analysis.n_factors]


def disagreement(analysis: ParallelAnalysis) -> str:
    if rivals(analysis).empty:
        return ""
    counts = ", ".join(f"{count} by {TITLES[name]}" for name, count in analysis.criteria.items())
    return f"The criteria disagree on the number of factors: {counts}."


@one_blas_thread()
def analyse(
    cor: LatentCorrelation,
    n_samples: int = _SAMPLES,
    quantile: float = _QUANTILE,
    seed: int = 0,
    n_jobs: int = -1,
    progress: Progress = None,
    form: Form = "components",
) -> ParallelAnalysis:
    estimates, size = estimates_of(cor), len(cor.items)
    most = min(limits.MAX_REPEATS, limits.MAX_ARRAY_NUMBERS // (2 * size**2))
    limits.check("samples", n_samples, most, "A thousand are plenty.")
    if estimates.items is None or estimates.method is None:
        null, cost = "normal samples", float(size**3)
        work = partial(_normal_samples, size, cor.n_obs, seed)
    else:
        permutations = Permutations.of(estimates)
        null, cost = "permutations", pack(permutations.items).pair_cost() * size**2 / 2
        work = partial(permutations.matrices, seed)
        load_kernels()
    tasks = batches(n_samples, min(10, int(_TASK_COST / cost)))
    nulls = np.concatenate(map_with_joblib(work, tasks, n_jobs, progress, "Parallel analysis"))
    warnings = list(cor.warnings)
    if estimates.recipe.cluster and estimates.clusters is None:
        problem = (
            "These correlations were saved without their clusters, so parallel analysis ignores "
            "them, and may keep too many factors."
        )
        warnings.append(warn(ModelWarning, problem, "Estimate them again."))
    if len(nulls) < n_samples:
        problem = (
            f"In {n_samples - len(nulls)} of {n_samples} permutations a correlation could not be "
            "estimated or did not converge"
        )
        if len(nulls) < 10:
            raise PairError(f"{problem}.", "Use fewer, wider categories, or give `n_factors=`.")
        problem += ", so those permutations were left out."
        warnings.append(warn(PairWarning, problem, "Use fewer categories."))
    forms = _by_form(estimates.matrix, nulls, quantile)
    partials = average_partials(estimates.matrix)
    exceeds = {name: x["observed"] > x["null_quantile"] + 1e-9 for name, x in forms.items()}
    # A null's one factor is often a single item, whose eigenvalue of 1 would hide a weak scale.
    exceeds["factors"].iloc[0] = exceeds["components"].iloc[0]
    criteria = {name: int(x.cumprod().sum()) for name, x in exceeds.items()}
    columns: dict[str, pd.Series] = {}
    for name, table in forms.items():
        columns |= {name: table["observed"], f"{name}_null": table["null_quantile"]}
    return ParallelAnalysis(
        n_factors=criteria[form],
        eigenvalues=forms[form],
        null=null,
        n_samples=len(nulls),
        quantile=quantile,
        seed=seed,
        warnings=tuple(warnings),
        form=form,
        criteria=pd.Series(criteria | {"map": int(np.nanargmin(partials))}, name="n_factors"),
        table=pd.DataFrame(columns).assign(map=partials[1:]),
    )


def _by_form(matrix: Floats, nulls: Floats, quantile: float) -> dict[str, pd.DataFrame]:
    parts = batches(len(nulls), _NUMBERS_PER_BATCH // matrix.size)
    chance = np.concatenate([eigenvalues(nulls[part]) for part in parts])
    observed, index = eigenvalues(matrix[None])[0], pd.RangeIndex(1, len(matrix) + 1, name="factor")
    tables = {}
    for k, name in enumerate(get_args(Form)):
        mean, cutoff = chance[:, k].mean(axis=0), np.quantile(chance[:, k], quantile, axis=0)
        columns = {"observed": observed[k], "null_mean": mean, "null_quantile": cutoff}
        tables[name] = pd.DataFrame(columns, index)
    return tables


def _normal_samples(size: int, n_obs: int, seed: int, samples: range) -> Floats:
    streams = (np.random.default_rng([seed, sample]) for sample in samples)
    with one_blas_thread():
        return np.concatenate([normal_correlations(np.eye(size), n_obs, 1, x) for x in streams])


def eigenvalues(matrices: Floats) -> Floats:
    """(m, 2, p): of each matrix, and of it with one factor's communalities, as in psych."""
    values, vectors = np.linalg.eigh(matrices)
    identity = np.eye(matrices.shape[1])
    start = vectors[..., -1] * np.sqrt(values[:, -1:] - 1 + 1e-9)
    squares = _one_factor(matrices - identity, start) ** 2
    reduced = np.linalg.eigvalsh(matrices - identity * (1 - squares[:, None]))
    return np.stack([values, reduced], axis=1)[..., ::-1]


def _one_factor(off_diagonal: Floats, loadings: Floats) -> Floats:
    """Harman's minres: each loading in turn is regressed on the others, in all matrices at once.

    The matrices of unrelated items have no clear minimum, and `extract` is slow to find one.
    """
    for _ in range(_MOST_SWEEPS):
        before = loadings.copy()
        for item in range(loadings.shape[1]):
            loadings[:, item] = 0.0
            cross_product = np.vecdot(off_diagonal[:, item], loadings)
            slope = cross_product / (np.vecdot(loadings, loadings) + 1e-12)
            loadings[:, item] = slope.clip(-1, 1)
        if np.abs(loadings - before).max() < 1e-8:
            break
    return loadings


def average_partials(corr: Floats) -> Floats:
    """Velicer's mean squared partial correlation, once 0 to p components are taken out."""
    size = len(corr)
    values, vectors = np.linalg.eigh(corr)
    sums, left = np.full(size + 1, np.nan), corr.copy()
    for taken in range(size - 1):
        if left.diagonal().min() < 1e-8:
            break
        sums[taken] = np.sum(left**2 / np.outer(left.diagonal(), left.diagonal())) - size
        left -= values[-1 - taken] * np.outer(vectors[:, -1 - taken], vectors[:, -1 - taken])
    return sums / (size * (size - 1))
