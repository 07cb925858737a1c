"""Results in the words and the form of a paper's tables."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from semfuzzy.report.text.layout import Figures, show, show_estimate, show_p

COEFFICIENTS = {
    "alpha": "Alpha, latent responses",
    "alpha_observed": "Cronbach's alpha, summed answers",
    "omega": "Omega, latent responses",
    "omega_observed": "Omega, summed answers",
    "omega_total": "Omega total",
    "omega_hierarchical": "Omega hierarchical",
    "ecv": "Explained common variance",
    "ave": "Average variance extracted",
}


def interval(lower: float, upper: float) -> Figures:
    return Figures("" if pd.isna(lower) else f"[{show(lower)}, {show(upper)}]")


def with_intervals(table: pd.DataFrame, names: dict[str, str], estimate: str) -> pd.DataFrame:
    """The columns in `names`, renamed; then the estimate, its SE and its interval."""
    rows = []
    for row in table.to_dict("records"):
        numbers = [row[name] for name in (estimate, "se", "ci_lower", "ci_upper")]
        est, se, lower, upper = show_estimate(*numbers, is_slope=row.get("op") in ("~", ":="))
        ci = Figures("" if row["se"] == 0 or lower == "NA" else f"[{lower}, {upper}]")
        rows.append([est, se if row["se"] != 0 else "", ci])
    estimates = pd.DataFrame(rows, table.index, ["Estimate", "SE", "95% CI"], object)
    return pd.concat([table[list(names)].rename(columns=names), estimates], axis=1)


def fit_table(measures: pd.Series, lavaans: pd.Series | None) -> pd.DataFrame:
    """A row for each version of the test and the indices, with the robust indices first."""

    def indices(measures: pd.Series, suffix: str = "") -> dict[str, object]:
        ci = measures[[f"rmsea{suffix}_ci_lower", f"rmsea{suffix}_ci_upper"]]
        row = {name.upper(): measures[name + suffix] for name in ("cfi", "tli", "rmsea")}
        return row | {"90% CI": interval(*ci), "SRMR": measures["srmr"]}

    def test(measures: pd.Series) -> dict[str, object]:
        return {"χ²": measures["chisq"], "df": int(measures["df"]), "p": show_p(measures["pvalue"])}

    rows = {"Scaled" if "shift" in measures else "Standard": test(measures) | indices(measures)}
    if not pd.isna(measures["cfi_robust"]):
        rows = {"Robust": dict.fromkeys(test(measures), "") | indices(measures, "_robust"), **rows}
    if lavaans is not None:
        rows["As lavaan makes it"] = test(lavaans) | indices(lavaans)
    return pd.DataFrame(list(rows.values()), list(rows), dtype=object)


def reliability_by_factor(table: pd.DataFrame) -> pd.DataFrame:
    """From a model's `reliability`: a row for each coefficient that exists."""
    rows = []
    for key, row in table.iterrows():
        labels = key if isinstance(key, tuple) else (key,)
        for name, title in COEFFICIENTS.items():
            if not pd.isna(row.get(name)):
                ci = interval(row[f"{name}_ci_lower"], row[f"{name}_ci_upper"])
                rows.append([*labels, title, row[name], ci])
    columns = [*map(str.capitalize, table.index.names), "Coefficient", "Estimate", "95% CI"]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def parameter_tables(params: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each kind of parameter that the model has, with its title."""
    op, is_variance = params["op"], params["lhs"] == params["rhs"]
    kinds = {
        "Loadings": (op == "=~", {"lhs": "Factor", "rhs": "Indicator"}),
        "Paths": (op == "~", {"lhs": "Outcome", "rhs": "Predictor"}),
        "Covariances": ((op == "~~") & ~is_variance, {"lhs": "Variable", "rhs": "With"}),
        "Defined parameters": (op == ":=", {"lhs": "Name", "rhs": "Definition"}),
        "Variances": ((op == "~~") & is_variance, {"lhs": "Variable"}),
        "Means and intercepts": ((op == "~1") & (params["se"] != 0), {"lhs": "Variable"}),
        "Thresholds": (op == "|", {"lhs": "Item", "rhs": "Threshold"}),
        "Scales": ((op == "~*~") & (params["se"] != 0), {"lhs": "Item"}),
    }
    for title, (chosen, names) in kinds.items():
        if len(rows := params[chosen]):
            tests = [Figures() if x.se == 0 else show_p(x.pvalue) for x in rows.itertuples()]
            table = with_intervals(rows, names, "est").assign(
                p=pd.Series(tests, rows.index, object)
            )
            yield title, table.assign(Standardised=rows["std"])
