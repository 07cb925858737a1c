"""The Turkish climate study: five variables in 40 cities, each as degrees in three categories."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from common import MODELS, beside_print, printed, save, say, show, start

import semfuzzy as sf

MODEL = (MODELS / "climate.lav").read_text(encoding="utf-8")
CITIES = 40


def papers_model(cor: sf.LatentCorrelation, figure: Path) -> pd.DataFrame:
    """Smooth the matrix, fit the path model by ML, and set the result beside the printed one."""
    fit = sf.sem(MODEL, cor.smoothed(), estimator="ML")
    keys = ["lhs", "op", "rhs"]
    table = printed("climate_model").merge(
        fit.params[[*keys, "est", "se"]], on=keys, suffixes=("_printed", "")
    )
    table.insert(5, "est_difference", table["est"] - table["est_printed"])
    table["se_difference"] = table["se"] - table["se_printed"]
    columns = [f"{name}{end}" for name in ("est", "se") for end in ("_printed", "", "_difference")]
    show("Paths and variances by ML:", table[keys + columns], 4)
    print(f"R-square of Pre: {fit.r2['Pre']:.3f} (printed: 0.20)")
    save(fit.plot(standardized=False), figure)
    return table


def from_print(out: Path) -> pd.DataFrame:
    say("1. FROM THE PRINTED MATRIX, not from the data: the paper's path model.")
    cor = sf.LatentCorrelation.from_matrix(printed("climate", index_col=0), CITIES)
    return papers_model(cor, out / "climate_model_from_print.png")


def replicate(data: sf.FuzzyData, out: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    say("2. From the memberships, by the published method.")
    save(sf.fuzzy_table(data, "Pre", "Hum").plot(), out / "climate_table.png")
    cor = sf.polychoric(data, method="published", acov=None)
    matrix = beside_print(cor, printed("climate", index_col=0))
    show("Correlations:", matrix)
    model = papers_model(cor, out / "climate_model_published.png")

    # Listing an item's categories from the other end should only change the sign.
    say(
        "The published method depends on the order of the categories. With Pre reversed, "
        "its iteration for Pre ~~ Alt swings between two values for ever."
    )
    for method in ("published", "fem"):
        before, after = (
            sf.fuzzy_table(version, "Pre", "Alt").fit(method)
            for version in (data, data.reverse(["Pre"]))
        )
        print(f"  {method:>9}: {before.rho:+.3f}, and reversed {after.rho:+.3f} ({after.status})")
    return matrix, model


def reanalyse(data: sf.FuzzyData, out: Path, categories: str = "given") -> pd.DataFrame:
    if categories == "given":
        say("3. From the memberships' given table, by fuzzy EM and WLSMV.")
    else:
        say("4. From the memberships' positions, in interleaved categories, by WLSMV.")
    cor = sf.polychoric(data, categories)
    show("Correlations, with 95% intervals:", beside_print(cor, printed("climate", index_col=0)), 3)
    fit = sf.sem(MODEL, cor)
    print(f"\n{fit.summary()}\n")
    save(fit.plot(), out / f"climate_model_{'wlsmv' if categories == 'given' else categories}.png")

    # A path of a rejected model proves little, so each claim is also tried on its correlation.
    claims = printed("climate_model").query("op == '~'")
    paths = fit.params.set_index(["lhs", "op", "rhs"])
    verdicts = []
    for claim in claims.itertuples():
        (pair,) = cor.select([claim.lhs, claim.rhs]).pairs.itertuples()
        path = paths.loc[claim.lhs, "~", claim.rhs]
        supports = [min(x.ci_lower * claim.est, x.ci_upper * claim.est) > 0 for x in (pair, path)]
        verdicts.append(
            {
                "claim": f"{claim.lhs} {'rises' if claim.est > 0 else 'falls'} with {claim.rhs}",
                "correlation": f"{pair.rho:+.2f} [{pair.ci_lower:+.2f}, {pair.ci_upper:+.2f}]",
                "path": f"{path.est:+.2f} [{path.ci_lower:+.2f}, {path.ci_upper:+.2f}]",
                "verdict": ("not shown", "uncertain", "stands")[sum(supports)],
            }
        )
    show(f"What stands with {CITIES} cities.", pd.DataFrame(verdicts))
    chisq, df, pvalue = fit.fit_measures[["chisq", "df", "pvalue"]]
    say(
        "A claim stands if both intervals lie on the paper's side of 0. The model as a whole is "
        f"{'rejected' if pvalue < 0.05 else 'not rejected'} (χ² {chisq:.1f} on {df:.0f} df). "
        "The paths and indirect effects of a rejected model are not effects of one variable on "
        "another, whatever their p-values."
    )
    return pd.DataFrame(verdicts)


if __name__ == "__main__":
    parser = start(__doc__)
    parser.add_argument("--printed-only", action="store_true", help="use no data")
    arguments = parser.parse_args()
    from_print(arguments.out)
    if not arguments.printed_only:
        try:
            climate = sf.datasets.load_climate()
        except sf.FileError as error:
            print(f"\nThe other parts need the data. {error}")
        else:
            replicate(climate, arguments.out)
            reanalyse(climate, arguments.out)
            reanalyse(climate, arguments.out, "interleaved")
