"""The PQS therapy study: 60 crisp ratings, sorted into five overlapping categories."""

from __future__ import annotations

import sys
from pathlib import Path

import pandas as pd
from common import MODELS, beside_print, printed, save, say, show, start

import semfuzzy as sf


def run(out: Path) -> pd.DataFrame:
    # The data come with the study's categories, so no call below has to name them.
    data = sf.datasets.load_pqs()
    say("1. The categories, with the ratings over them, and the fuzzy counts of X2 and X3.")
    save(data.plot(), out / "pqs_categories.png")
    save(sf.fuzzy_table(data, "X2", "X3").plot(), out / "pqs_table.png")

    # "published" does what the author's scripts do, and is for replication only.
    matrix = printed("pqs", index_col=0)
    replication = beside_print(sf.polychoric(data, method="published", acov=None), matrix)
    show("2. The printed correlations, and ours by the published method.", replication)

    # The default is the estimator that the paper describes, with a bootstrap for 60 people.
    cor = sf.polychoric(data)
    estimates = beside_print(cor, matrix)
    show("3. Fuzzy EM, with 95% intervals.", estimates)
    unclear = (estimates["ci_lower"] < 0) & (estimates["ci_upper"] > 0)
    say(
        f"The paper finds little association. {unclear.sum()} of the {len(unclear)} intervals "
        f"include 0, and the highest reaches {estimates['ci_upper'].max():.2f}."
    )

    say("4. A small path model, models/pqs.lav. This is our addition: the paper fits none.")
    fit = sf.sem((MODELS / "pqs.lav").read_text(encoding="utf-8"), cor)
    print(f"\n{fit.summary()}\n")
    save(fit.plot(), out / "pqs_model.png")
    return replication


if __name__ == "__main__":
    try:
        run(start(__doc__).parse_args().out)
    except sf.SemfuzzyError as error:
        sys.exit(f"Error: {error}")
