"""What covariates, units and clusters may and may not do to a fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semfuzzy as sf
from tests.laws.studies import SCALAR, UNLABELLED, table
from tests.support import close, quietly

ONE, TWO = "f =~ a1 + a2 + a3 + a4", "; ".join(UNLABELLED)
FRAME = table("ticks")


@pytest.mark.parametrize("kind", ["ticks", "numbers", "intervals"])
@pytest.mark.parametrize("estimator", ["WLSMV", "ML"])
def test_reliability_and_htmt_are_about_those_without_the_covariate(kind, estimator):
    plain, given = (sf.sem(TWO + x, table(kind), estimator) for x in ("", "; fa + fb ~ year"))
    close(given.reliability().iloc[:, :3], plain.reliability().iloc[:, :3], 0.015)
    close(given.htmt(), plain.htmt(), 0.015)
    one, other = (sf.reliability(x.correlation, ["a1:a4"]) for x in (plain, given))
    close(other.coefficients, one.coefficients, 0.015)


def test_the_errors_of_whole_sample_coefficients_are_their_spread():
    random, found = np.random.default_rng(0), []
    for _ in range(150):
        x = random.normal(size=400)
        z = 0.7 * (0.8 * x + 0.6 * random.normal(size=400))[:, None] + 0.7 * random.normal(
            size=(400, 4)
        )
        frame = pd.DataFrame(
            np.c_[np.digitize(z[:, :3], [-0.6, 0.6]), 9 * z[:, 3]], columns=FRAME.columns[1:5]
        )
        fit = sf.sem(ONE + "; f ~ x", frame.assign(x=x), n_jobs=1)
        omega, alpha = (
            fit.reliability().iloc[0],
            sf.reliability(fit.correlation).coefficients.iloc[0],
        )
        found.append(
            [
                omega["omega"],
                alpha["est"],
                (omega["omega_ci_upper"] - omega["omega_ci_lower"]) / 3.92,
                alpha["se"],
            ]
        )
    close(np.mean(found, axis=0)[2:] / np.std(found, axis=0)[:2], 1, 0.15)  # an SD to about 6%


def test_omega_of_a_mixture_has_no_unit_and_that_of_numbers_says_so():
    mixed, numbers = table(["ticks"] * 3 + ["numbers"] * 5), table("numbers")
    omegas = [sf.sem(ONE, mixed.assign(a4=mixed["a4"] * unit)).reliability() for unit in (1, 100)]
    close(*omegas, 1e-5)
    with pytest.warns(sf.ModelWarning, match="depended on their units"):
        sf.sem(ONE, numbers.assign(a4=numbers["a4"] * 100)).reliability()


def test_intercepts_and_thresholds_are_shown_at_the_users_origin():
    frame = table("numbers")
    fit = sf.sem("a1 ~ year; a1 ~ 1", frame).params.set_index("op")["est"]
    close(fit[["~", "~1"]], np.polyfit(frame["year"], frame["a1"], 1), 1e-5)
    far, near = (
        sf.sem(ONE + "; f ~ year", x, group="site", group_equal=SCALAR, covariates=["year"]).params
        for x in (FRAME, FRAME.assign(year=FRAME["year"] - 2018))
    )
    slope = near.query("op == '~' and group == 1")["est"].item()
    first = "lhs == 'a1' and op == '|'"
    close(far.query(first)["est"], near.query(first)["est"] + 2018 * slope, 1e-3)


def test_an_intercept_that_the_user_fixes_is_at_their_origin():
    frame = table("numbers").assign(x=lambda x: x["year"] - 2000)
    fit = sf.sem("a1 ~ x; a1 ~ 0*1", frame, covariates=["x"])
    assert fit.params.query("op == '~1'")["est"].item() == 0
    close(fit.params["est"][0], frame["a1"] @ frame["x"] / (frame["x"] @ frame["x"]), 0.01)


def test_equalities_that_would_depend_on_the_origin_hold_at_the_means():
    fit = sf.sem(ONE + "; f + a2 ~ year", FRAME, group="site", group_equal=SCALAR)
    assert "at the covariates' means" in " ".join(fit.summary().split())


def test_lavaans_weights_warn_of_a_far_origin():
    options = {"group": "site", "group_equal": SCALAR, "acov": "muthen", "covariates": ["year"]}
    with pytest.warns(sf.ModelWarning, match="Centre the covariates"):
        sf.sem(ONE + "; f ~ year", FRAME.assign(year=FRAME["year"] - 2000), **options)
    sf.sem(ONE + "; f ~ year", FRAME.assign(year=FRAME["year"] - 2018), **options)


def test_with_clusters_every_interval_uses_t():
    frame = FRAME[["a1", "a2", "a3", "a4", "b1", "b2", "b3"]].assign(school=np.arange(480) % 8)
    with quietly():
        fit = sf.sem("f =~ a1 + l*a2 + a3 + a4; bent := l + 1e-4*l*l", frame, cluster="school")
        efa = sf.efa(frame, 2, cluster="school", intervals=True)
    bent, pair = fit.params.iloc[-1], fit.correlation.pairs.iloc[0]
    alpha, loading = (
        sf.reliability(fit.correlation).coefficients.iloc[0],
        efa.loading_intervals.iloc[0],
    )
    phi = efa.phi_intervals.iloc[0]
    found = [
        (np.arctanh(pair.ci_upper) - np.arctanh(pair.rho)) * (1 - pair.rho**2) / pair.se,
        (np.arctanh(phi.ci_upper) - np.arctanh(phi.phi)) * (1 - phi.phi**2) / phi.se,
        np.log((1 - alpha.ci_lower) / (1 - alpha.est)) * (1 - alpha.est) / alpha.se,
        (loading.ci_upper - loading.loading) / loading.se,
    ]
    close(found, stats.t.ppf(0.975, 7), 1e-9)
    close((bent.ci_upper - bent.est) / bent.se, stats.t.ppf(0.975, 7), 0.03)  # by simulation


def test_parallel_analysis_allows_for_clusters():
    random, school, found = np.random.default_rng(0), np.repeat(np.arange(40), 15), []
    for _ in range(40):
        z = 0.2**0.5 * random.normal(size=(40, 8))[school] + 0.8**0.5 * random.normal(size=(600, 8))
        frame = pd.DataFrame(np.digitize(z, [-1, 0, 1]) + 1).add_prefix("q").assign(school=school)
        with quietly():  # the criteria disagree on a false factor
            found.append(sf.parallel_analysis(frame, 40, cluster="school").n_factors)
    assert np.count_nonzero(found) <= 4
    assert (
        sf.parallel_analysis(
            FRAME[FRAME.columns[1:5]].assign(s=FRAME["school"]), cluster="s"
        ).n_factors
        == 1
    )


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_unweighted_least_squares_takes_any_common_unit(unit):
    frame = table("numbers")[["a1", "a2", "a3", "a4"]]
    close(
        *(sf.sem(ONE, x, "ULSMV").fit_measures[["chisq", "rmsea"]] for x in (frame, frame * unit)),
        1e-5,
    )


@pytest.mark.parametrize("unit", [1e2, 1e3, 5e4])
def test_unweighted_least_squares_says_when_one_unit_rules(unit):
    frame = table(["ticks"] * 4 + ["numbers"] * 4).assign(b1=lambda x: x["b1"] * unit)
    with pytest.warns(sf.SemfuzzyWarning) as told:
        try:
            sf.sem(ONE + " + b1", frame, "ULSMV")
        except sf.ModelError as error:
            assert "Rescale" in str(error)
    assert "'b1' is on a very different scale from the others" in str(told[0].message)


def test_dwls_says_that_it_is_wlsmv():
    with pytest.warns(sf.ModelWarning, match="fitted as WLSMV.*chisq_unscaled"):
        assert sf.sem(ONE, FRAME, "DWLS").estimator == "WLSMV"


def test_a_product_of_predictors_is_conditioned_on():
    dose, sex = FRAME["school"] % 4, FRAME["site"] - 1
    frame, model = (
        FRAME.assign(sex=sex, dose=dose, both=sex * dose),
        ONE + "; f ~ sex + dose + both",
    )
    assert sf.sem(model, frame).params.equals(
        sf.sem(model, frame, covariates=["dose", "both"]).params
    )


def test_semopys_habits():
    model = sf.Model(ONE)
    result = model.fit(FRAME, None, "DWLS")
    est = result.params["est"]
    close(result.fun * 479, result.fit_measures["chisq_unscaled"], 1e-9)
    close(model.mx_theta.diagonal(), est[4:8], 1e-12)
    close(model.mx_lambda[:, -1], est[:4], 1e-12)
    close(model.calc_sigma()[0], result.correlation.corr - result.residuals, 1e-9)
    close(
        model.inspect(std_est="lv")["Est. Std"], sf.sem(ONE, FRAME, std_lv=True).params["est"], 1e-5
    )
    numbers = table("numbers")
    model.fit(numbers)
    close(
        model.inspect(std_est="lv")["Est. Std"],
        sf.sem(ONE, numbers, std_lv=True).params["est"],
        1e-5,
    )


def test_parallel_analysis_allows_for_a_strong_covariate():
    random, found = np.random.default_rng(0), []
    for _ in range(20):
        x = random.normal(size=400)
        frame = pd.DataFrame((1.5 * x[:, None] + random.normal(size=(400, 6)) > 0) * 1).add_prefix(
            "q"
        )
        found.append(sf.parallel_analysis(frame.assign(x=x), 40, covariates=["x"]).n_factors)
    assert np.count_nonzero(found) <= 2
