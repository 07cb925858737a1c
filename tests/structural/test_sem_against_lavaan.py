"""The expected values are lavaan's, from the scripts in reference/."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import LAVAAN, REFERENCE, ROOT, by_parameter, close, reference

MODELS = reference("models")
FITS = LAVAAN["fits"]


def fit_case(key, cor):
    name, estimator = key.split(" / ")
    return sf.sem(MODELS[name]["model"], cor, estimator, std_lv=MODELS[name].get("std_lv", False))


@pytest.mark.parametrize("key", FITS)
def test_model_matches_lavaan(key, lavaan_cor):
    fit, expected = fit_case(key, lavaan_cor), FITS[key]
    ours = by_parameter(fit.params.assign(std_se=fit.standardized["se"]))
    theirs = by_parameter(expected["params"])
    assert sorted(ours.index) == sorted(theirs.index)
    ours = ours.loc[theirs.index]
    if MODELS[key.split(" / ")[0]].get("sign_is_arbitrary"):
        flip = np.where(theirs["op"] == "=~", np.sign(theirs["est"].iloc[0]), 1)
        theirs[["est", "std"]] *= flip[:, None]
    for column in ("est", "std", "std_se"):
        close(ours[column], theirs[column], 1e-4)
    # lavaan prints no standard error for a variance that the unit diagonal determines.
    determined = ~(theirs["se"] > 0) & (theirs["lhs"] == theirs["rhs"]) & (fit.estimator != "ML")
    close(ours["se"][~determined], theirs["se"][~determined], 1e-4)

    measures = expected["measures"]
    suffix = ".scaled" if fit.estimator in ("WLSMV", "ULSMV") else ""
    assert fit.fit_measures["df"] == measures["df"]
    assert fit.fit_measures["baseline_df"] == measures["baseline.df"]
    wanted = {"srmr": measures["srmr"], "baseline_chisq": measures["baseline.chisq" + suffix]}
    if suffix:
        wanted["chisq_unscaled"] = measures["chisq"]
    names = ["chisq", "rmsea", "rmsea_ci_lower", "rmsea_ci_upper"]
    for name in names + (["pvalue", "cfi", "tli"] if measures["df"] else []):
        wanted[name] = measures[name.replace("_", ".") + suffix]
    assert fit.fit_measures[list(wanted)].to_dict() == pytest.approx(wanted, rel=1e-3, abs=1e-6)

    r2 = dict(expected["r2"])
    assert fit.r2.to_dict() == pytest.approx(r2, abs=1e-4)
    residuals = fit.residuals.loc[expected["observed"], expected["observed"]].to_numpy()
    close(residuals[np.triu_indices(len(residuals), 1)], expected["residuals"], 1e-4)


@pytest.mark.parametrize("key", [key for key in FITS if FITS[key]["indices"]])
def test_modification_indices_match_lavaan(key, lavaan_cor):
    ours = by_parameter(fit_case(key, lavaan_cor).modification_indices())
    theirs = by_parameter(FITS[key]["indices"]).query("op in ('=~', '~', '~~') and mi > 1e-3")
    theirs = theirs[theirs["rhs"].str.islower()]
    assert len(theirs) > 10
    assert ours["mi"].round(6).is_monotonic_decreasing
    np.testing.assert_allclose(ours.loc[theirs.index, "mi"], theirs["mi"], rtol=1e-3, atol=1e-4)
    close(ours.loc[theirs.index, "epc"], theirs["epc"], 1e-4)


@pytest.mark.parametrize("key", [key for key in FITS if "difference" in FITS[key]])
def test_difference_test_matches_lavaan(key, lavaan_cor):
    narrow = fit_case(key, lavaan_cor)
    wide = fit_case(key.replace(", restricted", ""), lavaan_cor)
    test = wide.compare(narrow)
    assert test[["chisq", "df"]].to_dict() == pytest.approx(FITS[key]["difference"], rel=1e-3)
    pd.testing.assert_series_equal(test, narrow.compare(wide))


def test_raw_answers_give_lavaans_matrix_gamma_and_thresholds():
    cor = sf.polychoric(pd.read_csv(REFERENCE / "simulated.csv"), acov="muthen")
    close(cor.corr, LAVAAN["corr"], 1e-6)
    close(cor.acov * cor.n_obs, LAVAAN["gamma"], 1e-5)
    close(cor.thresholds.stack().dropna(), LAVAAN["thresholds"], 1e-7)


def test_bfi_matrix_and_gamma(bfi):
    expected = reference("lavaan_bfi")
    close(bfi.pairs["rho"], expected["corr"], 1e-6)
    gamma = (bfi.acov * bfi.n_obs).to_numpy()
    upper = np.triu_indices(len(gamma))
    scale = np.sqrt(np.outer(gamma.diagonal(), gamma.diagonal()))[upper]
    close(gamma[upper] / scale, np.array(expected["gamma_times_1e6"]) / 1e6 / scale, 1e-4)


def test_bfi_five_factors_from_raw_answers(outside):
    answers = pd.read_csv(outside / "bfi.csv").dropna()
    fit = sf.sem((ROOT / "models" / "bfi.lav").read_text(), answers, acov="muthen")
    measures = fit.fit_measures
    close(measures[["chisq_unscaled", "chisq", "df"]], [6055.94, 6049.28, 265], 0.005)
    close(measures[["cfi", "rmsea"]], [0.824, 0.095], 0.0005)
    theirs = by_parameter(reference("lavaan_bfi")["params"])
    ours = by_parameter(fit.params).loc[theirs.index]
    close(ours["est"], theirs["est"], 1e-4)
    close(ours["se"][theirs["se"] > 0], theirs["se"][theirs["se"] > 0], 1e-4)


def test_ordinal_mediators_match_lavaans_theta_parameterisation(bfi):
    expected = reference("lavaan_bfi")
    fit = sf.sem("f =~ A2 + A3 + A4; N1 ~ f; N2 ~ N1; N3 ~ N2", bfi)
    close(fit.fit_measures["chisq_unscaled"], expected["chain_chisq"], 1e-3)
    theirs = by_parameter(expected["chain"])
    close(
        by_parameter(fit.standardized).loc[theirs.index, ["est", "se"]],
        theirs[["est.std", "se"]],
        1e-4,
    )
