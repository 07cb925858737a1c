"""What semopy's users write, on our model."""

import copy
import inspect
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import semopy
from scipy.stats import zscore

import semfuzzy as sf
from tests.support import LAVAAN, REFERENCE, by_parameter, close, quietly

FRAME = pd.read_csv(REFERENCE / "simulated.csv").assign(
    half=lambda x: x.index % 2, age=lambda x: 20 + 7 * x.index % 41
)
ONE = "A =~ a1 + k*a2 + m*a3 + a4\n"
POOR = "A =~ a1 + a2 + a3 + b1 + b2"
FITS = {
    "close": (ONE, {}),
    "poor": (POOR, {}),
    "saturated": ("a1 ~ a2 + b1", {}),
    "ML": (POOR, {"obj": "MLW"}),
    "WLS": (POOR, {"obj": "WLS"}),
    "ULS": (POOR, {"obj": "ULS"}),
    "groups": (POOR, {"group": "half", "group_equal": ["thresholds", "loadings"]}),
    "covariates": (POOR + "; A ~ age + half", {}),
    "constrained": (ONE + "k == 3*m", {}),
}
OURS = {
    "DoF": "df", "DoF Baseline": "baseline_df", "chi2": "chisq", "chi2 p-value": "pvalue",
    "chi2 Baseline": "baseline_chisq", "CFI": "cfi", "RMSEA": "rmsea",
}  # fmt: skip
needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="semplot needs Graphviz's dot")


class Mine(sf.Model):
    pass


def fitted(text, frame=FRAME, **options):
    model = sf.Model(text)
    with quietly():
        model.fit(frame, n_jobs=1, **options)
    return model


@pytest.mark.parametrize("name", FITS)
def test_semopys_own_calc_stats_gives_our_numbers(name):
    model = fitted(FITS[name][0], **FITS[name][1])
    measures, theirs = model.result.fit_measures, semopy.calc_stats(model)
    close(theirs[list(OURS)].iloc[0], measures[list(OURS.values())], 1e-12)
    close(theirs["TLI"], measures["tli"] if measures["df"] else np.nan, 1e-12)
    assert theirs[["AIC", "BIC", "LogLik", "GFI", "AGFI"]].isna().all(axis=None)
    pd.testing.assert_frame_equal(sf.calc_stats(model), theirs, check_dtype=False, atol=1e-12)
    for index in ("cfi", "tli", "nfi", "rmsea", "gfi", "agfi", "aic", "bic"):
        close(getattr(semopy.stats, f"calc_{index}")(model), theirs[index.upper()], 1e-12)
    close(semopy.stats.calc_chi2(model), measures[["chisq", "pvalue"]], 1e-12)
    assert model.n_samples == len(FRAME) == model.n_samples - 1 + 1


def test_cfi_stops_at_1():
    corr = np.full((5, 5), 0.4) + 0.6 * np.eye(5)
    corr[0, 1] = corr[1, 0] = 0.41
    model = sf.Model("f =~ x1 + x2 + x3 + x4 + x5")
    model.fit(sf.LatentCorrelation.from_matrix(corr, 100), "ML")
    row = semopy.calc_stats(model).iloc[0]
    assert row["chi2"] < row["DoF"]
    assert (row["CFI"], row["RMSEA"]) == (1, 0)


def test_the_table_has_semopys_layout():
    theirs = semopy.Model("A =~ a1 + a2 + a3 + a4")
    theirs.fit(FRAME)
    expected, ours = semopy.calc_stats(theirs), sf.calc_stats(fitted(ONE))
    assert (list(ours), list(ours.index)) == (list(expected), list(expected.index))
    assert LAVAAN["n"] == theirs.n_samples == fitted(ONE).n_samples


def test_copies_subclasses_and_refits_keep_their_own_statistics():
    model = Mine(POOR)
    model.fit(FRAME)
    first = semopy.calc_stats(model)
    copies = [copy.deepcopy(model), pickle.loads(pickle.dumps(model))]
    model.fit(FRAME[:400])
    pd.testing.assert_frame_equal(
        semopy.calc_stats(model), semopy.calc_stats(fitted(POOR, FRAME[:400]))
    )
    for other in copies:
        pd.testing.assert_frame_equal(semopy.calc_stats(other), first)


def test_what_semopy_cannot_get_right_is_refused(tmp_path):
    model, stats = fitted(POOR), semopy.stats
    for function in (
        stats.calc_se,
        lambda model: stats.calc_se(model, information="observed"),
        lambda model: stats.calc_se(model, robust=True),
        stats.calc_zvals,
        stats.calc_pvals,
        stats.calc_chi2_sb,
        semopy.gather_statistics,
        semopy.bias_correction,
        semopy.inspector.inspect,
        lambda model: model.param_vals[0],
    ):
        with pytest.raises(sf.ModelError, match="would be wrong"):
            function(model)
    with pytest.raises(Exception, match="no data"):
        semopy.estimate_means(model)
    for report in (semopy.report, sf.report):
        with pytest.raises(sf.ModelError, match="write_report"):
            report(model, "report", str(tmp_path))
    assert not list(tmp_path.iterdir())
    assert "fit" in dict(inspect.getmembers(model))


def test_more_df_than_semopy_can_count_are_refused():
    tied = "".join(f"{x} | u*t1 + v*t2 + w*t3 + y*t4 + z*t5\n" for x in ("a1", "a2", "a3"))
    frame = sf.simulate.questionnaire(300, [0.7] * 3, answers="crisp", n_categories=6).data
    frame = frame.to_frame().set_axis(["a1", "a2", "a3"], axis=1)
    frame.attrs = {}
    model = fitted("A =~ 1*a1 + 1*a2 + 1*a3\n" + tied, frame)
    with pytest.raises(sf.ModelError, match=r"semfuzzy\.calc_stats"):
        semopy.calc_stats(model)
    assert sf.calc_stats(model)["DoF"].item() == 12


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
def test_an_srmr_made_by_hand_is_ours(parameterization):
    model = fitted(POOR, parameterization=parameterization)
    sd = np.sqrt(model.mx_cov.diagonal())
    residuals = ((model.mx_cov - model.calc_sigma()[0]) / np.outer(sd, sd))[np.tril_indices(5)]
    close(np.sqrt(np.mean(residuals**2)), model.result.fit_measures["srmr"], 1e-9)


def test_a_regressions_table_holds_only_numbers():
    assert fitted("a1 ~ a2 + b1").inspect(se_robust=True)["p-value"].astype(float).notna().any()


@pytest.mark.parametrize(
    ("semopys", "lavaans"),
    [
        (ONE + "DEFINE(ordinal) a1 a2, a3 a4\nDEFINE(latent) A", ONE),
        (ONE + "ordinal: a1 a2\nlatent: A\nstart 0.5: k m", ONE),
        (ONE + "START(-0.5) k", ONE),
        (ONE + "CONSTRAINT(k = 2*m)", ONE + "k == 2*m"),
        (ONE + "CONSTRAINT(exp(k) + m**2 == 3)", ONE + "exp(k) + m^2 == 3"),
        (ONE + 'constraint "k = m"', ONE + "k == m"),
        (ONE + "b1, b2 ~ A", ONE + "b1 + b2 ~ A"),
        ("a1, a2, a3 ~ A\nDEFINE(latent) A", "A =~ a1 + a2 + a3"),
        ("a1, a3 ~ A\na2 ~ 1*A\nDEFINE(latent) A", "A =~ NA*a1 + a3 + 1*a2"),
    ],
)
def test_semopys_syntax_is_lavaans_by_other_words(semopys, lavaans):
    ours, expected = (by_parameter(fitted(x).result.params) for x in (semopys, lavaans))
    close(ours[["est", "se"]], expected.loc[ours.index, ["est", "se"]], 1e-5)


def test_start_reaches_the_parameter():
    assert [p.start for p in sf.Model(ONE + "START(0.25) m").table.parameters if p.label] == [
        None,
        0.25,
    ]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("BOUND(0, 2) k", "BOUND is not supported"),
        ("bound 0 2: k", "BOUND is not supported"),
        ("CONSTRAINT(k > 0)", "inequality in CONSTRAINT"),
        ("CONSTRAINT(k)", "one equation"),
        ("CONSTRAINT(k = __import__('os').getpid())", "function '__import__' is unknown"),
        ("DEFINE(nominal) a1", r"DEFINE\(nominal\) is unknown"),
        ("DEFINE(ordinal)", "followed by names"),
        ("DEFINE(latent) B", "nothing measures 'B'"),
        ("START(k) m", "one number"),
        ("START(1) q", "'q' is not a label"),
        ("B =~ z*b1 + b2; START(2) z", "'z' is fixed"),
    ],
)
def test_a_command_that_cannot_be_honoured_is_refused_by_name(line, named):
    with pytest.raises(sf.ModelSyntaxError, match=f"line 2 .*{named}"):
        sf.Model(ONE + line)


def test_define_ordinal_is_honoured_or_refused():
    scaled = FRAME[["a1", "a2", "a3", "a4"]].apply(zscore)
    with pytest.warns(sf.ReadingWarning, match="standardised or rescaled.*a1, a2, a3, a4"):
        sf.sem(ONE, scaled)
    declared = sf.sem(ONE + "DEFINE(ordinal) a1 a2 a3 a4", scaled)
    close(declared.params[["est", "se"]], sf.sem(ONE, FRAME).params[["est", "se"]], 1e-8)
    assert not fitted(ONE + "A ~ half; DEFINE(ordinal) half").result.correlation.covariates
    for line, options in (("age", {}), ("a1", {"continuous": ["a1"]})):
        with pytest.raises(sf.ModelSyntaxError, match=f"'{line}' was analysed as continuous"):
            fitted(ONE + f"A ~ age; DEFINE(ordinal) {line}", **options)


@pytest.mark.parametrize(
    "change", [lambda x: x - 2.5, lambda x: zscore(x).round(2), lambda x: (x - x.min()) / np.ptp(x)]
)
def test_rescaled_ratings_are_not_taken_as_continuous_in_silence(change):
    with pytest.warns(sf.ReadingWarning, match="standardised or rescaled"):
        sf.polychoric(FRAME[["a1", "b1", "c1"]].apply(change))
    means = pd.DataFrame({x: (FRAME[f"{x}1"] + FRAME[f"{x}2"]) / 2 for x in "ab"})
    assert not sf.polychoric(means).warnings


def test_a_slip_in_define_ordinal_is_told():
    with pytest.warns(sf.ModelWarning, match="not in the data: A1. Did you mean 'a1'"):
        sf.sem(ONE + "DEFINE(ordinal) A1 a2 b1", FRAME)


def test_a_fit_without_data_takes_the_last():
    assert fitted(ONE).fit(obj="ULS").params.equals(fitted(ONE, obj="ULS").result.params)


def test_the_manuals_remedy_gives_semopys_model():
    text = "A =~ a1 + a2\nB =~ b1 + b2\nC =~ a3 + a4\nB, C ~ A\n"
    theirs, columns = semopy.Model(text), ["a1", "a2", "a3", "a4", "b1", "b2"]
    theirs.fit(FRAME, options={"ftol": 1e-14})
    ours = fitted(text + "B ~~ 0*C", obj="MLW", continuous=columns)
    close(*(semopy.calc_stats(x)[["DoF", "chi2"]] for x in (ours, theirs)), 1e-3)
    assert sf.calc_stats(fitted(text))["DoF"].item() == semopy.stats.calc_dof(theirs) - 1


def test_semopys_options_are_taken_if_they_describe_our_model():
    assert sf.Model(ONE, mimic_lavaan=True, baseline=False).table == sf.Model(ONE).table
    for option in ({"baseline": True}, {"cov_diag": True}, {"mimic_lavaan": False}):
        with pytest.raises(sf.ModelError, match=next(iter(option))):
            sf.Model(ONE, **option)


@needs_dot
def test_semplot_draws_text_groups_and_standardised_estimates(tmp_path):
    assert "A -> a2" in sf.semplot(ONE + "CONSTRAINT(k = m)", tmp_path / "a.svg").source
    model = fitted(ONE, group="half")
    drawn = sf.semplot(model, tmp_path / "b.svg", std_ests=True).source
    loading = model.result.params.query("group == 1 and rhs == 'a2' and op == '=~'")["std"].item()
    assert f'"A [1]" -> "a2 [1]" [label="{loading:.3f}' in drawn
    assert '"1 [' not in drawn
    with pytest.raises(sf.ModelError, match=r"semfuzzy\.semplot"):
        semopy.semplot(model, str(tmp_path / "c.svg"))


def test_semplot_without_graphviz_names_our_plot(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(sf.FileError, match=r"result\.plot"):
        sf.semplot(ONE, tmp_path / "a.png")
