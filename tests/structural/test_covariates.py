import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import semfuzzy as sf
from tests.support import REFERENCE, close, quietly

FACTOR = "F =~ y1 + y2 + y3 + y4"


@pytest.fixture
def frame():
    return pd.read_csv(REFERENCE / "designs.csv")


def items(factor, random, drawn=False):
    latent = {
        f"y{i}": 0.75 * factor + 0.66 * random.standard_normal(len(factor)) for i in range(1, 5)
    }
    if drawn:
        reach = random.uniform(0.2, 1, len(factor))
        return pd.DataFrame(
            {
                f"{x}_{end}": z + side * reach
                for x, z in latent.items()
                for end, side in (("lower", -1), ("upper", 1))
            }
        )
    return pd.DataFrame({x: np.digitize(z, [-1.3, -0.5, 0.4, 1.2]) + 1 for x, z in latent.items()})


def two_dummies(drawn=False):
    random = np.random.default_rng(1)
    a = (random.random(1000) < 0.5) * 1
    b = np.where(random.random(1000) < 0.8, a, 1 - a)
    return items(0.8 * (a - 0.5) + random.standard_normal(1000), random, drawn).assign(a=a, b=b)


def paths(fit):
    return fit.params.query("op == '~' and lhs == 'F'").set_index("rhs")


@pytest.mark.parametrize(
    ("drawn", "options"),
    [
        (False, {"acov": "muthen"}),
        (False, {}),
        (False, {"estimator": "ML"}),
        (True, {}),
        (True, {"categories": 3}),
    ],
)
def test_a_dummy_beside_the_real_cause_shows_no_effect(drawn, options):
    fit = sf.sem(f"{FACTOR}; F ~ a + b", two_dummies(drawn), **options)
    close(
        paths(fit).loc["b", ["est", "se"]], [-0.041, 0.065], 0.001 if "acov" in options else 0.03
    )  # lavaan
    assert paths(fit).at["a", "pvalue"] < 1e-6
    assert "Covariates, conditioned on: a, b" in fit.summary()


def test_exclusive_dummies_are_fitted():
    random = np.random.default_rng(0)
    group = random.integers(0, 3, 600)
    frame = items(0.5 * (group == 1) + random.standard_normal(600), random)
    fit = sf.sem(
        f"{FACTOR}; F ~ d1 + d2", frame.assign(d1=group == 1, d2=group == 2), acov="muthen"
    )
    close(paths(fit)[["est", "se"]], [[0.565, 0.090], [0.096, 0.083]], 1e-3)  # lavaan


def test_a_binary_predictor_that_stays_latent_is_warned_of():
    frame, model = two_dummies(), f"{FACTOR}; F ~ a + b"
    cor = sf.polychoric(sf.FuzzyData.from_frame(frame, items=list(frame)))
    for source, options in ((cor, {}), (frame, {"covariates": []})):
        with pytest.warns(sf.ModelWarning, match="binary predictors.*a, b"):
            assert paths(sf.sem(model, source, **options)).at["b", "pvalue"] < 0.01
    assert (
        paths(sf.sem(model, sf.polychoric(frame, covariates=["a", "b"]))).at["b", "pvalue"] > 0.05
    )
    ordinal = sf.sem(model, frame, categories={"a": sf.Partition.crisp([0.5])})
    assert ordinal.correlation.covariates == ["b"]


def test_a_model_names_other_columns_from_any_source(frame, tmp_path):
    frame = frame[["y1", "y2", "y3", "y4", "age"]].assign(
        sex=frame["sex"].map({0: "female", 1: "male"})
    )
    model, file = f"{FACTOR}; F ~ age + sex; age ~~ sex", tmp_path / "survey.csv"
    frame.to_csv(file, index=False)
    long = frame.rename_axis("id").reset_index().melt(["id", "age", "sex"], var_name="item")
    expected = paths(sf.sem(model, frame))[["est", "se"]]
    for source in (
        sf.read(file),
        sf.read(file, items=["y1", "y2", "y3", "y4"]),
        sf.FuzzyData.from_frame(long),
    ):
        fit = sf.sem(model, source)
        close(paths(fit)[["est", "se"]], expected, 1e-9)
    assert "sex (1 for male; the reference is female)" in fit.summary()


def test_which_predictors_are_covariates(frame):
    frame = frame.assign(young=18 + frame["z2"], region=pd.Categorical(frame["t1"], [3, 1, 2]))
    fit = sf.sem(f"{FACTOR}; F ~ z1 + young + region + income", frame)
    assert fit.correlation.covariates == ["young", "region[1]", "region[2]", "income"]
    assert len(fit.params.query("lhs == 'z1' and op == '~'")) == 4
    assert sf.sem(f"{FACTOR}; F ~ z1 + sex", frame, covariates=["z1"]).correlation.covariates == [
        "z1",
        "sex",
    ]
    assert (
        sf.sem(
            f"{FACTOR}; F ~ income", frame, categories=2, acov="jackknife"
        ).correlation.covariates
        == []
    )
    book = {"items": ["y1", "y2", "y3", "y4"], "nominal": ["t1"]}
    fit = sf.sem(f"{FACTOR}; F ~ t1", sf.FuzzyData.from_frame(frame, codebook=book))
    assert fit.correlation.covariates == ["t1[2]", "t1[3]"]


@settings(max_examples=8)
@given(st.sampled_from([1e-6, 1e6]), st.sampled_from([1e-4, 1e5]), st.sampled_from(["ML", "WLSMV"]))
def test_units_change_only_the_estimates_that_have_them(unit, other, estimator):
    frame, model = (
        pd.read_csv(REFERENCE / "designs.csv")[:300],
        "G =~ c1 + c2 + z1 + z2; G ~ income + age",
    )
    plain = sf.sem(model, frame, estimator)
    scaled = sf.sem(
        model,
        frame.assign(
            income=frame["income"] * unit, c1=frame["c1"] * other, age=frame["age"] + 1900
        ),
        estimator,
    )
    close(scaled.standardized[["est", "se"]], plain.standardized[["est", "se"]], 1e-5)
    close(scaled.fit_measures["chisq"], plain.fit_measures["chisq"], 1e-4)
    close(scaled.params["est"][4] * unit / other, plain.params["est"][4], 1e-5)


def test_one_item_on_covariates_is_a_probit_regression(frame):
    def cost(theta):
        return -stats.norm.logcdf(
            (2 * frame["b1"] - 3) * (theta[1] * frame["income"] - theta[0])
        ).sum()

    close(sf.sem("b1 ~ income", frame).params["est"][0], optimize.minimize(cost, [0, 0]).x[1], 1e-5)


def test_numbers_get_pearson_and_polyserial_correlations(frame):
    frame = frame[["income", "c1", "y1"]].copy()
    frame.loc[:99, "c1"] = np.nan
    cor, z = sf.polychoric(frame), stats.zscore(frame["income"])
    edges = stats.norm.ppf(np.r_[0, frame["y1"].value_counts().sort_index().cumsum()] / len(frame))

    def cost(rho):
        low, high = ((edges[frame["y1"] - k] - rho * z) / np.sqrt(1 - rho**2) for k in (1, 0))
        return -np.log(stats.norm.cdf(high) - stats.norm.cdf(low)).sum()

    # lavaan drops the outliers of this skewed variable from the sum, and so differs.
    polyserial = optimize.minimize_scalar(cost, bounds=(0, 0.5), options={"xatol": 1e-9}).x
    close(cor.corr.loc["income", ["c1", "y1"]], [frame.corr().at["income", "c1"], polyserial], 1e-6)
    assert cor.describe()["coding"].tolist() == ["continuous", "continuous", "crisp"]
    assert "Continuous: income, c1" in cor.summary() and "Continuous" in sf.efa(cor, 1).summary()
    assert sf.polychoric(frame, continuous=["y1"]).describe()["coding"].nunique() == 1
    close(
        sf.polychoric(frame, continuous=[]).corr,
        sf.polychoric(frame, {"income": 3, "c1": 3}).corr,
        0,
    )
    assert sf.parallel_analysis(cor, 20).n_factors == 1


@pytest.mark.parametrize("drawn", [False, True])
def test_every_statistics_standard_error_is_that_of_leaving_clusters_out(frame, drawn):
    frame = frame[["y1", "y2", "c1", "c2", "age", "sex"]].assign(school=np.arange(len(frame)) % 40)
    if drawn:
        frame["y2"] = [
            f"[{x - 0.4}, {x + 0.4}]" for x in frame["y2"] + np.sin(np.arange(len(frame))) / 2
        ]
    options = {
        "covariates": ["age", "sex"],
        "cluster": "school",
        "categories": {"y2": sf.Partition.crisp([2.5, 3.5, 4.5])},
    }
    without = [
        sf.polychoric(frame[frame["school"] != k], acov=None, **options).statistics["est"]
        for k in range(40)
    ]
    close(
        sf.polychoric(frame, **options).statistics["se"] / np.sqrt(39 * np.var(without, axis=0)),
        1,
        0.1 if drawn else 0.03,
    )


def test_copies_of_each_respondent_add_nothing_once_they_are_clusters(frame):
    model, frame = f"{FACTOR}; F ~ sex + age", frame.assign(person=frame.index)
    once, thrice = sf.sem(model, frame), sf.sem(model, pd.concat([frame] * 3), cluster="person")
    close(thrice.params["est"], once.params["est"], 1e-6)
    np.testing.assert_allclose(thrice.params["se"], once.params["se"], 0.01)
    np.testing.assert_allclose(thrice.fit_measures["chisq"], once.fit_measures["chisq"], 0.02)
    assert "cluster-robust" in thrice.summary()


def test_the_bootstrap_agrees_with_the_jackknife(frame):
    model, frame = "G =~ z1 + z2 + z3 + c1; G ~ sex", frame[:400]
    errors = [sf.sem(model, frame, acov=acov).params["se"] for acov in ("jackknife", "bootstrap")]
    np.testing.assert_allclose(*errors, rtol=0.12)


def test_sparse_tables_do_not_stop_a_model_with_covariates():
    random = np.random.default_rng(1)
    x = random.standard_normal(500)
    latent = 0.8 * (0.5 * x + random.standard_normal(500))[:, None] + 0.6 * random.standard_normal(
        (500, 6)
    )
    frame = pd.DataFrame(latent > np.linspace(-1.6, 1.6, 6), columns=list("abcdef")).assign(x=x)
    with quietly():
        fit = sf.sem("F =~ a + b + c + d + e + f; F ~ x", frame, std_lv=True)
    assert "sparse" in {*fit.correlation.pairs["status"]}
    close(fit.params["est"][:7], [0.8] * 6 + [0.5], 0.15)


def test_rows_without_a_covariate_are_dropped_and_counted(frame):
    holed = frame.assign(age=frame["age"].mask(frame.index < 7))
    with pytest.warns(sf.ReadingWarning, match=r"7 of 1200 rows were dropped.*age \(7\)"):
        fit = sf.sem(f"{FACTOR}; F ~ age", holed)
    close(fit.params["est"], sf.sem(f"{FACTOR}; F ~ age", frame[7:]).params["est"], 1e-9)
    assert fit.fit_measures["n_obs"] == 1193 and "not counting rows without" in fit.summary()


def test_few_clusters_and_suspicious_codes_are_warned_of(frame):
    with pytest.warns(sf.SmallSampleWarning, match="only 12 clusters"):
        sf.sem(FACTOR, frame.assign(school=frame.index % 12), cluster="school")
    with pytest.warns(sf.MissingCodeWarning, match="999 in age"):
        sf.sem(f"{FACTOR}; F ~ age", frame.assign(age=frame["age"].mask(frame.index < 3, 999)))


@pytest.mark.parametrize(
    ("rest", "options", "message"),
    [
        ("F ~ age + one", {}, "'one' is the same for everyone"),
        ("F ~ age + site + south", {}, r"collinear.*site\[south\], south"),
        ("F ~ age + top", {}, "'top' separates the answers to 'y2'"),
        ("F ~ age; twice ~ F", {}, "'twice' follows exactly"),
        ("F ~ b*site", {}, "2 dummies, and one label"),
        ("F ~ name", {}, "1200 different labels"),
        ("F ~ stray", {}, "row 0: 'forty'"),
        ("F ~ sex", {"covariates": ["age"]}, "'age' is a covariate, but not in the model"),
        ("F ~ age; age ~~ y1", {"covariates": ["age"]}, "may only predict"),
        ("F ~ sex", {"cluster": "sex"}, "cannot also be analysed"),
        ("", {"cluster": "arm"}, "only 2 clusters"),
        ("", {"cluster": "nothing"}, "no item 'nothing'"),
        ("", {"cluster": "name", "acov": "bootstrap"}, "resamples respondents"),
        ("", {"cluster": "name", "estimator": "ML"}, "ML takes no groups or clusters"),
    ],
)
def test_trouble_is_named(frame, rest, options, message):
    frame = frame.assign(
        one=1,
        top=(frame["y2"] == 6) & (frame.index % 2 == 0),
        twice=2 * frame["age"],
        name="p" + frame.index.astype(str),
        stray=frame["age"].astype(object).mask(frame.index == 0, "forty"),
    )
    with pytest.raises(sf.SemfuzzyError, match=message):
        sf.sem(f"{FACTOR}; {rest}", frame, **options)


def test_a_single_indicator_may_be_written_out(frame):
    model = f"{FACTOR}; S =~ z1; F ~ S"
    for form in ("delta", "theta"):
        written, plain = (
            sf.sem(x, frame, parameterization=form) for x in (f"{model}; z1 ~~ 0*z1", model)
        )
        close(paths(written)["std"], paths(plain)["std"], 1e-6)
    unreliable = sf.sem(f"{model}; z1 ~~ (1-.7^2)*z1", frame)
    close(paths(unreliable)["std"], paths(plain)["std"] / 0.7, 1e-5)
