"""Two forms of a questionnaire share x1 to x3; x4 to x6 are never asked with x7 to x9."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import semfuzzy as sf
from tests.support import close, quietly

MODEL = "f =~ " + " + ".join(f"x{j}" for j in range(1, 10))
LAVAAN_PML = [0.692, 0.714, 0.694, 0.745, 0.715, 0.744, 0.695, 0.612, 0.660]


@pytest.fixture(scope="module")
def cor():
    root = np.linalg.cholesky(np.full((9, 9), 0.49) + 0.51 * np.eye(9))
    latent = np.random.default_rng(4).standard_normal((600, 9)) @ root.T
    frame = pd.DataFrame(np.digitize(latent, [-1.3, -0.5, 0.4, 1.2]) + 1.0)
    frame.iloc[:300, 3:6] = frame.iloc[300:, 6:] = np.nan
    with pytest.warns(sf.PairWarning):
        return sf.polychoric(frame.rename(columns=lambda j: f"x{j + 1}"))


def plain_loadings(cor, weights):
    first, second = np.triu_indices(9, 1)
    rho = cor.pairs["rho"]
    fit = least_squares(lambda x: ((rho - x[first] * x[second]) * weights).dropna(), [0.7] * 9)
    return fit.x, 2 * fit.cost


def test_a_model_is_fitted_to_the_pairs_that_were_asked(cor):
    with pytest.warns(sf.PairWarning, match=r"27 of the 36 correlations.*x4 ~~ x7"):
        fit = sf.sem(MODEL, cor, std_lv=True)
    loadings, misfit = plain_loadings(cor, 1 / cor.pairs["se"])
    close(fit.params["est"][:9], loadings, 1e-5)
    close(fit.params["est"][:9], LAVAAN_PML, 0.03)
    close(
        fit.fit_measures[["df", "baseline_df", "chisq_unscaled"]],
        [18, 27, misfit * 599 / 600],
        1e-5,
    )
    assert fit.fit_measures.isna().equals(fit.fit_measures.index.to_series().str.contains("robust"))
    assert fit.residuals.isna().sum().sum() == 18
    assert "27 of the 36" in fit.summary()
    assert not len(fit.modification_indices().query("lhs == 'x4' and rhs == 'x7'"))


@pytest.mark.parametrize("estimator", ["WLSMV", "ULSMV", "WLS"])
def test_such_models_can_be_compared(cor, estimator):
    with quietly():
        wide, narrow = (sf.sem(x, cor, estimator) for x in (f"{MODEL}; x1 ~~ x5", MODEL))
    test = wide.compare(narrow)
    assert test["df"] == 1
    close(test["chisq"], wide.params.query("lhs == 'x1' and rhs == 'x5'")["z"] ** 2, 0.05)


def test_efa_and_reliability_fill_in_what_their_factors_imply(cor):
    with pytest.warns(sf.PairWarning, match="filled with the values that one factor implies"):
        result, scale = sf.efa(cor, 1, intervals=True), sf.reliability(cor)
    close(result.loadings["F1"], plain_loadings(cor, 1)[0], 1e-4)
    with quietly():
        close(
            result.loading_intervals["se"] / sf.sem(MODEL, cor, "ULSMV", True).params["se"][:9],
            1,
            0.15,
        )
    alpha = scale.coefficients.loc["alpha"]
    assert alpha["ci_lower"] < 9 * 0.49 / (1 + 8 * 0.49) < alpha["ci_upper"]
    assert "completed" in result.summary()


def test_what_cannot_do_without_them_says_what_can(cor):
    with quietly():
        with pytest.raises(sf.PairError, match="or use WLSMV"):
            sf.sem(MODEL, cor, "ML")
        with pytest.raises(sf.PairError, match="or give n_factors"):
            sf.efa(cor)
        with pytest.raises(sf.PairError, match="or extract fewer factors"):
            sf.efa(cor, 4)
        with pytest.raises(sf.PairError, match=r"To be identified.*x4 ~~ x7.*Leave out one item"):
            sf.sem(f"{MODEL}; x4 ~~ x7", cor)
    assert sf.sem("f =~ x1 + x2 + x3 + x4 + x5 + x6", cor, "ML").converged


def halves(shared):
    """Two forms of one scale, with this many items in both."""
    random = np.random.default_rng(1)
    latent = random.normal(size=(600, 2)) @ random.uniform(0.2, 0.7, (2, 12)) + 0.6 * random.normal(
        size=(600, 12)
    )
    latent[:300, 6:] = latent[300:, shared:6] = np.nan
    return sf.polychoric(pd.DataFrame(latent, columns=[f"x{j + 1}" for j in range(12)]))


def test_nothing_is_said_of_sets_that_no_pair_links():
    apart = r"never asked together: \(x1, .*\), \(x7, "
    with quietly():
        cor = halves(0)
        for analyse in (
            sf.reliability,
            lambda x: sf.efa(x, 1),
            lambda x: sf.sem(MODEL, x).reliability(),
        ):
            with pytest.raises(sf.PairError, match=apart):
                analyse(cor)
        assert any("signs" in text for text in sf.sem(MODEL, cor).warnings)
        with pytest.raises(sf.PairError, match="HTMT of f and g"):
            sf.sem("f =~ x1 + x2 + x3; g =~ x7 + x8 + x9; f ~~ 0*g", cor).htmt()


def test_two_factors_need_two_shared_items():
    with quietly():
        assert sf.efa(halves(1), 1).n_factors == 1
        with pytest.raises(sf.PairError, match="or extract fewer factors"):
            sf.efa(halves(1), 2)
        assert sf.efa(halves(2), 2).n_factors == 2
