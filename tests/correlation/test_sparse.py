"""Tables with empty cells, and rare answers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import semfuzzy as sf
from tests import plain
from tests.support import close, quietly, reference

LAVAAN = reference("lavaan_sparse")


def from_table(counts):
    cells = [cell for cell, count in np.ndenumerate(counts) for _ in range(count)]
    return pd.DataFrame(cells, columns=["x", "y"])


def one_factor(n, loading, thresholds, seed):
    random = np.random.default_rng(seed)
    common, own = random.standard_normal((n, 1)), random.standard_normal((n, len(thresholds)))
    latent = loading * common + np.sqrt(1 - loading**2) * own
    answers = {f"x{j + 1}": np.digitize(latent[:, j], x) for j, x in enumerate(thresholds)}
    return "f =~ " + " + ".join(answers), pd.DataFrame(answers)


@pytest.mark.parametrize("case", LAVAAN["tables"], ids=lambda case: str(case["counts"]))
def test_two_by_two_tables_give_lavaans_numbers(case):
    frame = from_table(np.reshape(case["counts"], (2, 2)))
    with pytest.warns(sf.BoundaryWarning, match=r"Sparse contingency tables.*x ~~ y"):
        cor = sf.polychoric(frame, acov="muthen")
    close(cor.pairs["rho"], case["rho"], 1e-6)
    close(cor.acov * len(frame) / case["gamma"], 1, 1e-4)
    assert cor.pairs["status"].item() == "sparse"


def test_a_binary_scale_with_empty_cells_gives_lavaans_fit():
    expected = LAVAAN["scale"]
    with pytest.warns(sf.BoundaryWarning):
        frame = pd.DataFrame(expected["answers"])
        fit = sf.sem("f =~ " + " + ".join(frame), frame, std_lv=True, acov="muthen")
    close(fit.params[["est", "se"]][:6].T, [expected["est"], expected["se"]], 1e-4)
    close(fit.fit_measures["chisq"], expected["chisq"], 1e-3)


@given(
    st.lists(st.tuples(st.booleans(), st.integers(1, 40)), min_size=1, max_size=6), st.booleans()
)
def test_any_staircase_expects_half_a_respondent_in_its_empty_cells(steps, falling):
    steps = [(True, 20), (False, 5), *steps]
    down = np.cumsum([0, *(is_down for is_down, _ in steps)])
    across = np.arange(len(down)) - down
    counts = np.zeros((down[-1] + 1, across[-1] + 1), int)
    counts[down, across] = [30, *(count for _, count in steps)]
    counts = counts[:, ::-1] if falling else counts
    with quietly():
        pair = sf.polychoric(from_table(counts)).pairs.iloc[0]
        assert sf.fuzzy_table(from_table(counts), "x", "y").fit().rho == pytest.approx(pair["rho"])
    masses = plain.cell_masses(pair["rho"], *plain.margin_thresholds(counts))
    close(counts.sum() * masses[counts == 0].sum(), 0.5, 1e-6)
    assert pair["se"] > 0
    assert pair["ci_lower" if falling else "ci_upper"] == (-1 if falling else 1)


@pytest.mark.parametrize(
    ("n", "thresholds", "seed", "lavaan", "tolerance"),
    [
        (500, np.linspace(-1.28, 1.28, 6)[:, None], 1,
         [0.627, 0.753, 0.681, 0.694, 0.732, 0.554], 0.05),
        (150, [[-2.0, -1.6, -1.2, -0.7], [0.7, 1.2, 1.6, 2.0]] * 4, 0,
         [0.663, 0.638, 0.781, 0.792, 0.758, 0.558, 0.818, 0.786], 0.1),
    ],
)  # fmt: skip
def test_easy_to_hard_and_oppositely_skewed_scales_are_fitted(
    n, thresholds, seed, lavaan, tolerance
):
    with pytest.warns(sf.BoundaryWarning, match="Sparse"):
        fit = sf.sem(*one_factor(n, 0.7, thresholds, seed), std_lv=True)
    close(fit.params["est"][: len(lavaan)], lavaan, tolerance)


def test_rare_binary_items_keep_their_factor_and_their_signs():
    thresholds = np.linspace(1.04, 1.64, 10)[:, None]
    with quietly():
        cor = sf.polychoric(one_factor(150, 0.6, thresholds, 1)[1])
        close(sf.reliability(cor).alpha, 0.769, 0.001)  # psych, on lavaan's matrix
        close(sf.efa(cor, 1).loadings.loc["x10"], 0.66, 0.01)
        assert sf.efa(one_factor(150, 0.6, thresholds, 2)[1]).n_factors == 1


@pytest.mark.parametrize("acov", ["jackknife", "bootstrap"])
def test_a_handful_of_yes_answers_gets_the_standard_error_of_theory(acov):
    counts = np.array([[100, 30, 10, 5], [0, 2, 0, 0]])
    with pytest.warns(sf.SemfuzzyWarning) as caught:
        pair = sf.polychoric(from_table(counts), acov=acov).pairs.iloc[0]
    assert any("other than the most common one: x" in str(x.message) for x in caught)
    expected = counts.sum() * plain.cell_masses(*plain.m_step(counts))
    steps = 1e-5 * np.eye(8).reshape(8, 2, 4)
    slopes = [(plain.m_step(expected + h)[0] - plain.m_step(expected - h)[0]) / 2e-5 for h in steps]
    close(pair["se"], np.sqrt(expected.ravel() @ np.square(slopes)), 1e-4)


def test_intervals_for_a_one_percent_item_cover():
    covered = []
    for seed in range(200):
        frame = one_factor(500, 0.0, [[2.33], [-1.3, -0.5, 0.4, 1.2]], seed)[1]
        with quietly():
            pair = sf.polychoric(frame, n_jobs=1).pairs.iloc[0]
        covered += [pair["ci_lower"] < 0 < pair["ci_upper"]] * int(frame["x1"].any())
    assert np.mean(covered) > 0.92


@pytest.mark.parametrize("method", ["fem", "max"])
def test_a_sparse_fuzzy_table_falls_back_on_the_best_categories(method):
    frame = from_table([[60, 25], [0, 35]])
    sure = np.random.default_rng(0).uniform(0.7, 1, frame.shape)
    sure[:, 0] = sure[frame["x"] == 1] = 1
    upper = pd.DataFrame(np.where(frame, sure, 1 - sure), columns=frame.columns)
    data = sf.FuzzyData.from_memberships({x: np.c_[1 - upper[x], upper[x]] for x in upper})
    with pytest.warns(sf.BoundaryWarning, match="Sparse"):
        fuzzy, crisp = sf.polychoric(data, None, method, "jackknife"), sf.polychoric(frame)
        close(sf.fuzzy_table(data, "x", "y").fit(method).rho, crisp.pairs["rho"], 1e-9)
    close(fuzzy.pairs[["rho", "se"]], crisp.pairs[["rho", "se"]], 1e-9)


@pytest.mark.parametrize("counts", [np.diag([8, 7]), np.diag([200, 4]), np.diag([5, 9, 4])[::-1]])
def test_duplicates_are_not_taken_for_sparse(counts):
    with pytest.warns(sf.SemfuzzyWarning) as caught:
        assert sf.polychoric(from_table(counts)).pairs["status"].item() == "at bound"
    assert any("duplicates" in str(x.message) for x in caught)
