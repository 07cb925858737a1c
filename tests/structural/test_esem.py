"""Exploratory blocks, orthogonal factors and standardised residuals. See lavaan_esem.R."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.arrays import square_from_pairs
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.methods import methods
from semfuzzy.report.text.sem import fit_notes
from tests.structural.test_designs_against_lavaan import assert_agrees
from tests.support import REFERENCE, ROOT, close, quietly, reference

LAVAAN = reference("lavaan_esem")
TWO = 'efa("e")*f1 + efa("e")*f2 =~ y1 + y2 + y3 + y4 + z1 + z2 + z3 + z4\n'
DESIGNS = pd.read_csv(REFERENCE / "designs.csv")


@pytest.mark.parametrize("name", LAVAAN)
def test_estimates_errors_and_residuals_are_lavaans(name, request):
    case = LAVAAN[name]
    folder = request.getfixturevalue("outside") if name == "bfi" else REFERENCE
    frame = pd.read_csv(folder / f"{case['file']}.csv").dropna()
    options = {
        x: case[x] for x in ("rotation", "orthogonal", "parameterization", "group") if x in case
    }
    fit = sf.sem(case["model"], frame, acov="muthen", **options)
    if "slopes" in case:  # lavaan leaves these paths unrotated, so their products are compared
        est = fit.params.set_index(["op", "lhs", "rhs"])["est"]
        implied = est["=~"].unstack().T @ est["~"].unstack()[["sex", "age"]]
        close(implied, case["slopes"], 1e-3)
        close(est["=~"], pd.DataFrame(case["params"]).query("op == '=~'")["est"], 1e-3)
    assert_agrees(fit, case, parameters="slopes" not in case)
    if case["z"]:
        z, expected = fit.standardized_residuals, pd.DataFrame(case["z"])
        items = [x for x in expected if x != "_row"]
        z = (z.loc["b"] if "group" in case else z).loc[items, items].to_numpy()
        is_z = expected[items].abs().to_numpy() > 1e-4  # lavaan leaves smaller residuals undivided
        close(z[is_z], expected[items].to_numpy()[is_z], 1e-3)


@pytest.mark.parametrize("options", [{}, {"rotation": "oblimin"}, {"rotation": "varimax"}])
def test_errors_are_the_delta_methods(options, lavaan_cor):
    """With a covariance of rank one, a standard error is the slope along its one direction."""
    random, model = np.random.default_rng(0), LAVAAN["an ordinary outcome"]["model"]
    direction = random.choice([-0.03, 0.03], 66)

    def fit(corr, step):
        moved = corr + square_from_pairs(step * direction, 12, 0.0)
        acov = np.outer(direction, direction) + 1e-10 * np.eye(66)
        return sf.sem(model, sf.LatentCorrelation.from_matrix(moved, 50_000, acov), **options)

    population = lavaan_cor.corr - sf.sem(model, lavaan_cor, **options).residuals
    fits = [fit(population, step) for step in (0, -1e-2, 1e-2)]
    slopes = (fits[2].params["est"] - fits[1].params["est"]) / 2e-2
    close(fits[0].params["se"], slopes.abs(), 3e-4)


def test_a_block_has_the_fit_of_an_efa_and_nests_its_cfa():
    items = [f"{x}{k}" for x in "yz" for k in (1, 2, 3, 4)]
    cor = sf.polychoric(DESIGNS[items])
    fit, cfa = sf.sem(TWO, cor), sf.sem("F =~ y1 + y2 + y3 + y4; G =~ z1 + z2 + z3 + z4", cor)
    close(fit.fit_measures, sf.efa(cor, 2).fit_measures[:-1], 1e-5)
    assert fit.compare(cfa)["df"] == 6
    assert np.corrcoef(fit.scores()["f1"], cfa.scores()["F"])[0, 1] > 0.99
    assert "oblique geomin" in fit.summary()
    assert "Asparouhov & Muthén, 2009" in methods(Analysis(cor, sem=fit))[0]
    with pytest.raises(sf.ModelError, match="of their own"):
        fit.reliability()


@pytest.mark.parametrize(
    ("more", "options", "words"),
    [
        ("", {"group": "arm"}, "groups or waves"),
        ("f1 ~ age", {}, "all of f1, f2"),
        ("f1 =~ b1", {}, "same efa"),
        ('efa("e")*f1 =~ b1', {}, "all of f1, f2"),
        ("f1 ~ f2", {}, "within an exploratory block"),
        ("f1 ~~ 0*f2", {}, "left to the rotation"),
        ("f1 ~~ 2*f1", {}, "is 1"),
        ("score ~ a*f1 + a*f2", {}, "held equal"),
        ("score ~ a*f1 + b*f2; a == 2*b", {}, "held equal"),
        ("score ~ 1*f1 + f2", {}, "cannot be fixed"),
        ("g =~ f1 + f2", {}, "two orders"),
        ("", {"rotation": "promax"}, "geomin"),
    ],
)
def test_what_a_rotation_would_undo_is_refused(more, options, words):
    with pytest.raises(sf.SemfuzzyError, match=words):
        sf.sem(TWO + more, DESIGNS, **options)


@pytest.mark.parametrize("line", ["y1 ~~ 1*y1", "z1 ~~ 2*z1"])
def test_a_variance_that_does_not_restate_the_scale_is_refused(line):
    with pytest.raises(sf.ModelSyntaxError, match="total variance of 1"):
        sf.sem(f"F =~ y1 + y2 + y3; F ~ z1; {line}", DESIGNS)


def test_noise_does_not_fail_true_models():
    verdicts = []
    for seed in range(20):
        loadings = np.kron(np.eye(3), [[0.8], [0.7], [0.7], [0.6]])
        survey = sf.simulate.questionnaire(
            150, loadings, answers="crisp", n_categories=2, seed=seed
        )
        with quietly():
            verdicts += fit_notes(sf.sem(survey.model, survey.data), None)[:1]
    assert sum("more than chance" in text for text in verdicts) <= 2
    assert sum("a correct model could also miss" in text for text in verdicts) >= 8


def test_five_factors_of_bfi_still_fail(bfi):
    fit = sf.sem((ROOT / "models" / "bfi.lav").read_text(), bfi)
    assert "by more than chance explains" in fit_notes(fit, None)[0]
