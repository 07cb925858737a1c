import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

import semfuzzy as sf

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


LAVAAN = reference("lavaan")


def close(actual, expected, tolerance):
    np.testing.assert_allclose(
        np.asarray(actual, float), np.asarray(expected, float), rtol=0, atol=tolerance
    )


def matrix(lower, n_obs=500, variance=0.002):
    """A result for items x1, x2, ... from the correlations (1,2), (1,3), ..., (2,3), ..."""
    size = int(np.sqrt(2 * len(lower))) + 1
    corr = np.zeros((size, size))
    corr[np.triu_indices(size, 1)] = lower
    acov = variance * np.eye(len(lower))
    return sf.LatentCorrelation.from_matrix(corr + corr.T + np.eye(size), n_obs, acov)


def by_parameter(table):
    """A parameter table, indexed so that a ~~ b and b ~~ a are one row."""
    table = pd.DataFrame(table)
    keys = [
        f"{min(lhs, rhs)} ~~ {max(lhs, rhs)}"
        if op == "~~"
        else lhs
        if op == ":="
        else f"{lhs} {op} {rhs}"
        for lhs, op, rhs in zip(table["lhs"], table["op"], table["rhs"], strict=True)
    ]
    return table.set_axis(keys)


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.SemfuzzyWarning)
        yield
