"""`polychoric`: every pair's latent correlation, and their joint covariance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias, Unpack

import pandas as pd

from semfuzzy import limits
from semfuzzy.answers.degrees import CategoryChoice, ItemDegrees, count_respondents
from semfuzzy.answers.items import DRAWN
from semfuzzy.correlation.estimators.fuzzy_em import INFLUENCE_KINDS
from semfuzzy.correlation.missing.pooling import can_impute
from semfuzzy.correlation.one_group import estimate_sample
from semfuzzy.data.analysed.sample import Sample, take_samples
from semfuzzy.data.dataset import FuzzyData, as_fuzzy_data, responses_of
from semfuzzy.data.options import Options, Seed
from semfuzzy.data.responses import Responses
from semfuzzy.errors import OptionError, ReadingWarning, listing, names_in, warn
from semfuzzy.keywords import Acov, Keywords, Method, PolychoricKeywords, documents
from semfuzzy.moments.group_estimates import GroupEstimates, SourceData
from semfuzzy.moments.result import LatentCorrelation
from semfuzzy.parallel import Progress

AnswersOrMatrix: TypeAlias = LatentCorrelation | FuzzyData | pd.DataFrame

# Respondents from which the jackknife's intervals are long enough.
_JACKKNIFE_FROM = 200


@documents(Keywords)
def polychoric(
    data: FuzzyData | pd.DataFrame,
    categories: CategoryChoice = None,
    method: Method = "fem",
    acov: Acov = "auto",
    seed: Seed = 0,
    n_jobs: int | None = -1,
    progress: Progress = None,
    **options: Unpack[PolychoricKeywords],
) -> LatentCorrelation:
    """Estimate the latent correlation matrix, each pair from those who answered both items.

    Args:
        data: The answers. A DataFrame goes through `FuzzyData.from_frame`.
        {options}

    Returns:
        A `LatentCorrelation`. With covariates, it holds the correlations of the residuals.

    Examples:
        >>> cor = sf.polychoric(sf.read("examples/wellbeing.csv"))
        >>> print(f"{cor.corr.loc['calm', 'rested']:.2f}")
        0.57
    """
    running = {"seed": seed, "n_jobs": n_jobs, "progress": progress}
    estimation = {"categories": categories, "method": method, "acov": acov}
    checked = Options.of({**estimation, **running, **options})
    responses = responses_of(as_fuzzy_data(data, roles=checked.roles))
    roles = checked.roles.over(responses.reading.roles)
    return correlate(responses, None, replace(checked, roles=roles))


def as_correlation(
    source: AnswersOrMatrix, items: Sequence[str] | None, options: Options
) -> LatentCorrelation:
    """What a factor analysis is of: a result as it is, or data through `polychoric`."""
    if isinstance(source, LatentCorrelation):
        options.require_only_running()
        return source if items is None else source.select(items)
    names = None if items is None else names_in("items", items)
    responses = responses_of(as_fuzzy_data(source, names, options.roles))
    # A codebook's covariates and groups are for models; here they are only kept out of the items.
    roles = options.roles.over(replace(responses.reading.roles, covariates=None, group=None))
    names = names and responses.expanded(names)
    return correlate(responses, names, replace(options, roles=roles))


def correlate(
    responses: Responses,
    names: Sequence[str] | None,
    options: Options,
    waves: Sequence[Sequence[str]] = (),
) -> LatentCorrelation:
    """`polychoric` of these variables, or of all the items that have no other role."""
    samples, warnings = take_samples(responses, names, options, waves)
    items = samples[0].items
    options = replace(options, acov=_covariance_method(options, options.acov, samples))
    if options.method == "censored" and all(x.kind not in DRAWN for x in samples[0].recipe.items):
        problem = "`method='censored'` changes nothing, since no answer is drawn."
        warnings.append(warn(ReadingWarning, problem, "Leave it out."))
    if options.method == "published":
        _require_equal_categories([x for x in items if not x.is_constant])
    if options.acov in INFLUENCE_KINDS:
        size = len(items) * (len(items) - 1) // 2 * len(responses.rows)
        remedy = "Use `acov='bootstrap'` or `acov=None`, or fewer items."
        what = "pairs times respondents for the jackknife"
        limits.check(what, size, limits.MAX_ARRAY_NUMBERS, remedy)
    all_estimates, quietly = [], replace(options, progress=None)
    for sample in samples:
        estimates = estimate_sample(sample, options)
        messages = (*responses.reading.warnings, *warnings, *estimates.warnings)
        source_data = SourceData(responses, sample.rows, partial(_again, sample, quietly))
        all_estimates.append(replace(estimates, warnings=messages, source_data=source_data))
    return LatentCorrelation(*all_estimates)


def _again(sample: Sample, options: Options, names: Sequence[str], acov: Acov) -> GroupEstimates:
    chosen = [[item.name for item in sample.items].index(name) for name in names]
    items = [sample.items[i] for i in chosen]
    recipe = sample.recipe.select(chosen)
    ratings = {name: x for name, x in sample.ratings.items() if name in names}
    sample = replace(sample, items=items, recipe=recipe, ticked={}, by_position={}, ratings=ratings)
    return estimate_sample(
        sample, replace(options, acov=_covariance_method(options, acov, [sample]))
    )


def _require_equal_categories(items: Sequence[ItemDegrees]) -> None:
    counts = {item.n_categories: item.name for item in items}
    if len(counts) > 1:
        raise OptionError(
            "`method='published'` needs the same number of categories in every item, but "
            f"{listing(f'{name} has {count}' for count, name in counts.items())}.",
            "Use `method='fem'`.",
            counts.values(),
        )


def _covariance_method(options: Options, acov: Acov, samples: Sequence[Sample]) -> Acov:
    items = [item for sample in samples for item in sample.items]
    fuzzy = dict.fromkeys(item.name for item in items if not item.is_crisp)
    if acov == "muthen" and fuzzy:
        raise OptionError(
            "`acov='muthen'` is for crisp answers in crisp categories, and these items are fuzzy: "
            f"{listing(fuzzy)}.",
            "Use `acov='auto'`.",
            fuzzy,
        )
    is_clustered = samples[0].clusters is not None
    if acov == "bootstrap" and is_clustered:
        raise OptionError(
            "The bootstrap resamples respondents, not clusters.", "Use `acov='auto'`."
        )
    if samples[0].recipe.incomplete == "impute" and not can_impute(samples[0], acov):
        raise OptionError(
            "`incomplete='impute'` cannot serve clusters, `acov='muthen'` or `method='censored'`.",
            "Leave one of them out.",
        )
    if acov != "auto" or options.method == "consensus":
        return "jackknife" if acov == "auto" else acov
    in_one_table = any(not (x.is_crisp or x.is_interleaved or x.is_censored) for x in items)
    is_small = min(count_respondents(sample.items) for sample in samples) < _JACKKNIFE_FROM
    return "bootstrap" if in_one_table and is_small and not is_clustered else "jackknife"
