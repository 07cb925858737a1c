"""Results in the words and the form of a paper's tables."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from semfuzzy.report.text import Figures, show, show_p

_FIT_TITLES = {
    "chisq": "χ²",
    "df": "df",
    "pvalue": "p",
    "cfi": "CFI",
    "tli": "TLI",
    "rmsea": "RMSEA",
}


def interval(lower: float, upper: float) -> Figures:
    return Figures("" if pd.isna(lower) else f"[{show(lower)}, {show(upper)}]")


def with_intervals(table: pd.DataFrame, names: dict[str, str], estimate: str) -> pd.DataFrame:
    """The columns in `names`, renamed; then the estimate, its SE and its interval."""
    is_fixed = table["se"] == 0
    limits = table[["ci_lower", "ci_upper"]].mask(is_fixed).to_numpy()
    return (table[list(names)].rename(columns=names)).assign(
        **{
            "Estimate": table[estimate],
            "SE": table["se"].astype(object).mask(is_fixed, ""),
            "95% CI": pd.Series([interval(*x) for x in limits], table.index, object),
        }
    )


def fit_table(measures: pd.Series) -> pd.DataFrame:
    row = measures[list(_FIT_TITLES)].rename(_FIT_TITLES).to_dict()
    row |= {"df": int(measures["df"]), "p": Figures(show_p(measures["pvalue"]))}
    row |= {
        "90% CI": interval(*measures[["rmsea_ci_lower", "rmsea_ci_upper"]]),
        "SRMR": measures["srmr"],
    }
    return pd.DataFrame([row], dtype=object)


def parameter_tables(params: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each kind of parameter that the model has, with its title."""
    op, is_own = params["op"], params["lhs"] == params["rhs"]
    kinds = {
        "Loadings": (op == "=~", {"lhs": "Factor", "rhs": "Indicator"}),
        "Paths": (op == "~", {"lhs": "Outcome", "rhs": "Predictor"}),
        "Covariances": ((op == "~~") & ~is_own, {"lhs": "Variable", "rhs": "With"}),
        "Defined parameters": (op == ":=", {"lhs": "Name", "rhs": "Definition"}),
        "Variances": ((op == "~~") & is_own, {"lhs": "Variable"}),
        "Means and intercepts": ((op == "~1") & (params["se"] != 0), {"lhs": "Variable"}),
        "Thresholds": (op == "|", {"lhs": "Item", "rhs": "Threshold"}),
        "Scales": ((op == "~*~") & (params["se"] != 0), {"lhs": "Item"}),
    }
    for title, (chosen, names) in kinds.items():
        if len(rows := params[chosen]):
            tests = [
                Figures("" if se == 0 else show_p(p)) for se, p in rows[["se", "pvalue"]].to_numpy()
            ]
            table = with_intervals(rows, names, "est")
            yield (
                title,
                table.assign(p=pd.Series(tests, rows.index, object), Standardised=rows["std"]),
            )
