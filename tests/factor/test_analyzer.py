"""`FactorAnalyzer`: beside the original on continuous data, and beside `efa` on ordinal data."""

import inspect
import pickle

import factor_analyzer
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.utils import estimator_checks

import semfuzzy as sf
from tests.support import close, quietly

RANDOM = np.random.default_rng(0)
FACTORS = RANDOM.multivariate_normal([0, 0, 0], [[1, 0.5, 0.1], [0.5, 1, 0.3], [0.1, 0.3, 1]], 500)
NUMBERS = np.repeat(FACTORS * [0.8, 1.4, 1.1], 3, axis=1) + RANDOM.normal(size=(500, 9))
RATINGS = pd.DataFrame(np.digitize(NUMBERS, [-1.5, -0.5, 0.5, 1.5]) + 1, columns=list("abcdefghi"))
CANNOT_APPLY = {"check_mixin_order": "the original's base classes are in that order"}


@pytest.fixture
def original(monkeypatch):
    """It passes scikit-learn an argument that is gone."""
    monkeypatch.setattr(factor_analyzer.factor_analyzer, "check_array", lambda x, **_: x)
    return factor_analyzer.FactorAnalyzer


def test_it_is_a_subclass_with_the_same_signatures():
    assert isinstance(sf.FactorAnalyzer(), factor_analyzer.FactorAnalyzer)
    for name in ("FactorAnalyzer", "calculate_kmo", "calculate_bartlett_sphericity"):
        ours, theirs = (
            [(x.name, x.default) for x in inspect.signature(getattr(m, name)).parameters.values()]
            for m in (sf, factor_analyzer)
        )
        assert ours == theirs
    assert all(
        getattr(sf.FactorAnalyzer(), x) == y
        for x, y in vars(factor_analyzer.FactorAnalyzer()).items()
    )


@pytest.mark.parametrize("method", ["minres", "ml", "principal"])
@pytest.mark.parametrize("rotation", [None, "varimax", "quartimin", "geomin_obl"])
def test_continuous_data_give_the_originals_numbers(original, method, rotation):
    ours, theirs = (x(3, rotation, method).fit(NUMBERS) for x in (sf.FactorAnalyzer, original))
    order = np.abs(theirs.loadings_.T @ ours.loadings_).argmax(axis=0)
    close(ours.loadings_, theirs.loadings_[:, order], 2e-3)
    close(ours.transform(NUMBERS), theirs.transform(NUMBERS)[:, order], 0.01)
    close(ours.weights_, theirs.weights_[:, order], 2e-3)
    close([ours.mean_, ours.std_], [theirs.mean_, theirs.std_], 1e-12)
    close(ours.get_eigenvalues()[0], theirs.get_eigenvalues()[0], 1e-9)
    assert (ours.phi_ is None, ours.structure_ is None) == (theirs.phi_ is None,) * 2
    # No rotation changes what the factors explain.
    plain, unrotated = (x(3, None, method).fit(NUMBERS) for x in (original, sf.FactorAnalyzer))
    phi = np.eye(3) if ours.phi_ is None else ours.phi_
    close(ours.loadings_ @ phi @ ours.loadings_.T, plain.loadings_ @ plain.loadings_.T, 1e-3)
    close(ours.get_uniquenesses(), plain.get_uniquenesses(), 1e-3)
    close(ours.get_factor_variance()[2][-1], plain.get_factor_variance()[2][-1], 1e-3)
    if rotation:
        close(unrotated.loadings_ @ ours.rotation_matrix_, ours.loadings_, 1e-6)


def test_the_tests_of_continuous_data_are_the_originals(original):
    for ours, theirs in zip(
        sf.calculate_kmo(NUMBERS), factor_analyzer.calculate_kmo(NUMBERS), strict=True
    ):
        close(ours, theirs, 1e-9)
    expected = factor_analyzer.calculate_bartlett_sphericity(NUMBERS)
    close(sf.calculate_bartlett_sphericity(NUMBERS), expected, 1e-6)
    ours, theirs = (
        x(2, None, "ml", is_corr_matrix=True).fit(np.corrcoef(NUMBERS.T))
        for x in (sf.FactorAnalyzer, original)
    )
    close(ours.sufficiency(500), theirs.sufficiency(500), 0.01)


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x,
        np.asarray,
        sf.FuzzyData.from_frame,
        sf.polychoric,
        StandardScaler().fit_transform,
        MinMaxScaler().fit_transform,
        lambda x: pd.DataFrame(x.to_numpy()),
        lambda x: x - 2.5,
        lambda x: ((x - x.mean()) / x.std()).round(2),
        lambda x: x.map(
            ["", "strongly disagree", "disagree", "neutral", "agree", "strongly agree"].__getitem__
        ),
        lambda x: x.set_axis(
            ["id", "age", "q_lo", "q_hi", "a:b", " x ", "How " * 30, "F1", "time"], axis=1
        ),
    ],
)
def test_every_form_of_ratings_gives_efas_result(form):
    expected, given = sf.efa(RATINGS, 3, rotation="promax"), form(RATINGS)
    analyzer = sf.FactorAnalyzer().fit(given)
    close(analyzer.loadings_, expected.loadings, 1e-6)
    close(analyzer.phi_, expected.phi, 1e-6)
    close(analyzer.sufficiency(500), expected.fit_measures[["chisq", "df", "pvalue"]], 1e-4)
    close(sf.calculate_kmo(given)[0], expected.kmo_items, 1e-6)
    close(sf.calculate_bartlett_sphericity(given)[0], expected.bartlett["chisq"], 1e-3)
    rows = RATINGS if isinstance(given, sf.LatentCorrelation) else given
    close(pickle.loads(pickle.dumps(analyzer)).transform(rows), expected.scores(), 1e-5)


def test_a_matrix_is_never_read_as_answers_nor_given_a_sample_size():
    expected = sf.efa(RATINGS, 3, "principal", "varimax")
    corr = expected.correlation.corr
    close(sf.calculate_kmo(corr)[1], expected.kmo, 1e-12)
    with pytest.raises(sf.DataError, match="is_corr_matrix=True"):
        sf.FactorAnalyzer().fit(corr)
    analyzer = sf.FactorAnalyzer(3, "varimax", "principal", is_corr_matrix=True).fit(corr)
    close(analyzer.loadings_, expected.loadings, 1e-9)
    assert np.isnan(analyzer.result_.bartlett["chisq"])
    assert "unknown" in analyzer.result_.summary()
    bare = analyzer.result_.correlation
    for call in (sf.calculate_bartlett_sphericity, sf.efa, sf.parallel_analysis):
        with pytest.raises(sf.OptionError, match="needs the sample size"):
            call(bare)
    with pytest.raises(sf.OptionError, match="needs the sample size"):
        sf.sem("f =~ a + b + c", bare, "ML")
    with pytest.warns(sf.ReadingWarning, match="regression scores"):
        scores = analyzer.transform(RATINGS)
    close(scores, StandardScaler().fit_transform(RATINGS) @ analyzer.weights_, 1e-9)


@pytest.mark.parametrize("method", ["minres", "ml"])
@pytest.mark.parametrize("rotation", [None, "varimax", "promax", "oblimin"])
@pytest.mark.parametrize("n_factors", [7, 9, 25])
def test_too_many_factors_give_eigenvalues_and_a_warning(n_factors, rotation, method):
    with pytest.warns(sf.IdentificationWarning, match="do not interpret the loadings"):
        analyzer = sf.FactorAnalyzer(n_factors, rotation, method).fit(RATINGS)
    close(
        analyzer.get_eigenvalues()[0], np.linalg.eigvalsh(sf.polychoric(RATINGS).corr)[::-1], 1e-9
    )
    assert analyzer.loadings_.shape[1] == analyzer.transform(RATINGS).shape[1] == min(n_factors, 9)
    assert "do not interpret" in " ".join(analyzer.result_.summary().split())


def test_missing_answers_are_not_filled_in():
    gaps = RATINGS.mask(np.random.default_rng(1).random(RATINGS.shape) < 0.05)
    with pytest.warns(sf.ReadingWarning, match="not filled with the median"):
        default = sf.FactorAnalyzer().fit(gaps)
    close(default.corr_, sf.polychoric(gaps).corr, 1e-9)
    close(sf.FactorAnalyzer(impute="pairwise").fit(gaps).corr_, default.corr_, 0)
    with quietly():
        dropped = sf.FactorAnalyzer(impute="drop").fit(gaps)
    close(dropped.corr_, sf.polychoric(gaps.dropna()).corr, 1e-9)
    assert np.isfinite(default.transform(gaps)).all()
    masked = np.ma.masked_equal(gaps.fillna(0).to_numpy(), 0)
    close(sf.FactorAnalyzer(impute="pairwise").fit(masked).corr_, default.corr_, 1e-9)


@pytest.mark.parametrize(
    "option",
    [
        {"rotation": "equamax"},
        {"bounds": (0.1, 1)},
        {"rotation_kwargs": {"power": 2}},
        {"impute": "knn"},
        {"svd_method": "quick"},
        {"method": "wrong"},
    ],
)
def test_what_cannot_be_honoured_is_refused(option):
    with pytest.raises(sf.OptionError, match=next(iter(option))):
        sf.FactorAnalyzer(**option).fit(RATINGS)


@pytest.mark.parametrize("first", ["passthrough", StandardScaler()])
def test_it_scores_new_rows_under_cross_validation(first):
    ratings = RATINGS.copy()
    ratings.loc[0, "a"] = 6  # which the first fold does not see when it is fitted
    pipeline = make_pipeline(first, sf.FactorAnalyzer(), LinearRegression())
    with pytest.warns(sf.SemfuzzyWarning) as told:
        explained = cross_val_score(pipeline, ratings, FACTORS[:, 1], error_score="raise")
    assert any("treated as the nearest" in str(x.message) for x in told)
    assert explained.min() > 0.7
    named = clone(pipeline[:-1]).set_output(transform="pandas").fit_transform(RATINGS[50:])
    assert (list(named), named.index[0]) == (["F1", "F2", "F3"], 50)


def test_answers_on_another_scale_are_not_scored():
    with pytest.raises(sf.DataError, match="Code and scale them"):
        sf.FactorAnalyzer().fit(RATINGS).transform(RATINGS * 10)
    with pytest.warns(sf.ReadingWarning, match="lie far from"):
        sf.FactorAnalyzer().fit(NUMBERS).transform(NUMBERS + 5)


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    results = estimator_checks.check_estimator(sf.FactorAnalyzer(), on_fail=None)
    assert len(results) > 40
    assert {x["check_name"] for x in results if x["status"] == "failed"} <= set(CANNOT_APPLY)
    for check in (
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform_pandas,
    ):
        check("FactorAnalyzer", sf.FactorAnalyzer(1))
