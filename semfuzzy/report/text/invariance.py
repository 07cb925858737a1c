"""The ladder of invariance, as a table and as advice."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from semfuzzy.errors import listing
from semfuzzy.report.notes import bias_notes, variable_account
from semfuzzy.report.paper_tables import with_intervals
from semfuzzy.report.text.correlations import correlation_facts
from semfuzzy.report.text.layout import (
    Summary,
    aligned,
    assemble,
    blank_where,
    paragraphs,
    show_p,
    table,
)
from semfuzzy.structural.derived.fit_noise import LEAST_CFI, MOST_RMSEA
from semfuzzy.structural.result import solution_of

if TYPE_CHECKING:
    from semfuzzy.structural.comparing.invariance import Invariance

LEVEL = 0.05
_TITLES = {
    "chisq": "χ²", "df": "df", "pvalue": "p", "cfi": "CFI", "rmsea": "RMSEA", "srmr": "SRMR",
    "chisq_diff": "Δχ²", "df_diff": "Δdf", "pvalue_diff": "p(Δ)", "cfi_diff": "ΔCFI",
    "rmsea_diff": "ΔRMSEA",
}  # fmt: skip


def ladder_table(result: Invariance) -> pd.DataFrame:
    steps = result.table[list(_TITLES)]
    cells = steps.astype(object).assign(df_diff=steps["df_diff"].fillna(0).astype(int))
    for name in ("pvalue", "pvalue_diff"):
        cells[name] = steps[name].map(show_p)
    return blank_where(cells, steps.isna()).rename(columns=_TITLES)


def verdicts(result: Invariance) -> list[str]:
    """A sentence for each step, which for a rejected one names the items to free."""
    sentences = []
    configural = result.fits["configural"].fit_measures
    cfi, rmsea = configural["cfi_robust"], configural["rmsea_robust"]
    if configural["pvalue"] < LEVEL and (cfi < LEAST_CFI or rmsea > MOST_RMSEA):
        sentences.append(
            f"The configural model is rejected, and misses the usual cut-offs (robust CFI "
            f"{cfi:.3f}, RMSEA {rmsea:.3f}). The tests below assume that it is correct."
        )
    table = solution_of(result.fits["configural"]).problem.structure.table
    freed = [x.as_syntax for x in table.model_options.partial]
    for step, pvalue in result.table["pvalue_diff"][1:].items():
        tests = result.score_tests[result.score_tests["step"] == step]
        significant = tests[tests["pvalue"] < LEVEL / max(len(tests), 1)]
        if not result.table.at[step, "df_diff"]:
            sentences.append(f"Equal {step} could not be tested: nothing is left to hold equal.")
        elif pd.isna(pvalue):
            sentences.append(f"Equal {step} could not be tested, for the reason in the warnings.")
        elif pvalue >= LEVEL:
            sentences.append(f"Equal {step} are not rejected.")
        elif significant.empty:
            sentences.append(f"Equal {step} are rejected, but no single item stands out.")
        else:
            named = listing(
                f"{x.item} (chi-square({x.df}) = {x.chisq:.1f})" for x in significant.itertuples()
            )
            sentences.append(
                f"Equal {step} are rejected. Score tests, with Bonferroni's correction, point to "
                f"{named}. Free one item at a time, starting with "
                f"`group_partial={[*freed, significant['free'].iloc[0]]!r}`."
            )
    return sentences


def means_table(result: Invariance) -> tuple[str, pd.DataFrame]:
    """With its title, which says if an assumption of theirs was rejected."""
    means, pvalues = result.means, result.table["pvalue_diff"].drop("residuals")
    rejected = list(pvalues.index[pvalues < LEVEL])
    doubt = f" (doubtful, since equal {' and '.join(rejected)} are rejected)" if rejected else ""
    names = {name: name.capitalize() for name in ("factor", "group") if name in means}
    cells = with_intervals(means, names, "est").assign(Standardised=means["std"])
    return f"Latent means, against the first group or wave{doubt}", cells


def invariance_summary(result: Invariance) -> Summary:
    cor, (title, means) = result.correlation, means_table(result)
    return assemble(
        ["Measurement invariance"],
        aligned([["Estimator", result.fits["configural"].estimator], *correlation_facts(cor)]),
        paragraphs("Variables", variable_account(cor)),
        paragraphs("Warnings", result.warnings),
        table("Each step, against the one before", ladder_table(result), width=120),
        paragraphs("At the 5% level", verdicts(result)),
        table(title, means.set_index("Factor"), width=120) if len(means) else [],
        paragraphs("Notes", [*result.notes, *bias_notes(cor)]),
    )
