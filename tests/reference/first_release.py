"""Wrote first_release.json, with release 7a1ebd7 installed. Later releases must agree with it."""

import json
from pathlib import Path

import semfuzzy as sf

HERE = Path(__file__).parent
data = sf.read(HERE.parent.parent / "examples" / "wellbeing.csv")
cases = []
for n, options in (
    (300, {"categories": 3}),
    (40, {"categories": 3}),
    (300, {"categories": 4, "method": "max"}),
    (300, {"method": "published"}),
):
    rows = sf.FuzzyData.from_trapezoids({item: data.answers(item)[:n] for item in data.items[:3]})
    pairs = sf.polychoric(rows, **options).pairs[["rho", "se"]].to_numpy().tolist()
    cases.append({"n": n, "options": options, "pairs": pairs})
(HERE / "first_release.json").write_text(json.dumps(cases) + "\n")
