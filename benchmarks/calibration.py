"""Do the intervals cover, and do the tests keep their level? Prints docs/calibration.md's tables.

python benchmarks/calibration.py [--samples 600] [--only SECTION ...]
"""

from __future__ import annotations

import argparse

from studies import (
    degrees,
    designs,
    drawn,
    dropout,
    exploring,
    interactions,
    kinds,
    raters,
    readings,
    real_answers,
    real_degrees,
    sparse,
    validation,
    weighting,
    whole_sample,
)

SECTIONS = (
    drawn.linear,
    drawn.bounded,
    drawn.whole_numbers,
    drawn.drawn_models,
    drawn.small_samples,
    degrees.degrees,
    degrees.degree_warnings,
    real_degrees.real_degrees,
    raters.raters,
    raters.raters_at_the_edges,
    raters.real_raters,
    readings.readings,
    readings.widths,
    real_answers.real_answers,
    real_answers.real_shapes,
    real_answers.label_order,
    sparse.sparse_tables,
    sparse.rare_answers,
    designs.covariates,
    interactions.interactions,
    designs.groups,
    designs.spellings,
    designs.binary_ladders,
    dropout.dropout,
    weighting.weighting,
    whole_sample.parallel_designs,
    whole_sample.total_reliability,
    validation.real_likert,
    validation.scores,
    validation.indirect_effects,
    exploring.number_of_factors,
    exploring.fit_advice,
    exploring.esem,
    kinds.inference,
    kinds.categories,
    kinds.factors,
    kinds.loadings,
)

if __name__ == "__main__":
    sections = {section.__name__: section for section in SECTIONS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=600)
    parser.add_argument("--only", nargs="+", choices=list(sections), default=list(sections))
    arguments = parser.parse_args()
    for name in arguments.only:
        sections[name](arguments.samples)
