"""Variables whose role could be guessed wrongly, and published models. See lavaan_roles.R."""

import re
import sys

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.cli import main
from semfuzzy.data.analysed.products import handmade_products
from tests.structural.test_designs_against_lavaan import assert_agrees
from tests.support import REFERENCE, by_parameter, close, quietly, reference

LAVAAN = reference("lavaan_roles")
DESIGNS = pd.read_csv(REFERENCE / "designs.csv")
FACTOR = "F =~ y1 + y2 + y3 + y4\n"


def ticks(z):
    return np.digitize(z, [-1.2, -0.4, 0.4, 1.2]) + 1.0


def without_interaction(seed=0, n=600):
    random = np.random.default_rng(seed)
    x, w = ticks(random.normal(size=(2, n)))
    return pd.DataFrame({"x": x, "w": w, "y": ticks(0.3 * (x + w - 6) + random.normal(size=n))})


@pytest.mark.parametrize("name", LAVAAN)
def test_interactions_and_targets_are_lavaans(name):
    case = LAVAAN[name]
    options = {"group": case["group"]} if "group" in case else {}
    if "target" in case:
        options |= {"rotation": "target", "target": np.array(case["target"], float)}
    with quietly():
        frame = pd.read_csv(REFERENCE / f"{case['file']}.csv")
        assert_agrees(sf.sem(case["model"], frame, acov="muthen", **options), case)


@pytest.mark.parametrize(
    "multiply",
    [
        lambda x, w: x * w,
        lambda x, w: (x - 3) * (w - 3),
        lambda x, w: ((x - x.mean()) * (w - w.mean()) / x.std() / w.std()).round(3),
    ],
)
def test_a_product_made_by_hand_gives_the_test_of_one_that_is_written(multiply):
    frame = without_interaction()
    written = by_parameter(sf.sem("y ~ x + w + w:x", frame).params)
    by_hand = sf.sem("y ~ x + w + xw", frame.assign(xw=multiply(frame["x"], frame["w"])))
    assert by_hand.correlation.covariates == ["x", "w", "xw"]
    close(by_parameter(by_hand.params)["z"]["y ~ xw"], written["z"]["y ~ w:x"], 5e-3)


def test_a_square_and_a_product_with_a_dummy_in_words():
    frame = without_interaction().assign(sex=["f", "m"] * 300)
    frame = frame.assign(xx=(frame["x"] - 3) ** 2, xm=(frame["x"] - 3) * (frame["sex"] == "m"))
    for by_hand, written in (("x + xx", "x + x:x"), ("x + sex + xm", "x + sex + x:sex")):
        z = [
            sf.sem(f"y ~ {x}", frame).params.query("op == '~'")["z"].iloc[-1]
            for x in (by_hand, written)
        ]
        close(*z, 1e-4)


@pytest.mark.parametrize(
    "multiply",
    [
        lambda d: d["x"] * d["w"] * d["v"],
        lambda d: d["x"] * np.log(d["w"]),
        lambda d: (d["x"] * d["w"]).clip(2, 20),
        lambda d: (d["x"] - 3) * (d["colour"] == "red"),
        lambda d: (d["x"] * d["w"]).mask(d.index == 3, 1),
    ],
)
def test_products_of_other_makes_are_recognised(multiply):
    random = np.random.default_rng(1)
    frame = without_interaction().assign(
        v=ticks(random.normal(size=600)), colour=random.choice(["red", "blue", "green"], 600)
    )
    with quietly():
        fit = sf.sem("y ~ x + w + v + colour + p", frame.assign(p=multiply))
    assert {"x", "p"} <= set(fit.correlation.covariates)
    assert abs(by_parameter(fit.params)["z"]["y ~ p"]) < 2.5


def test_answers_are_not_taken_for_products(outside):
    bfi = pd.read_csv(outside / "bfi.csv").dropna()
    for start, n in ((0, 25), (100, 40), (200, 100), (400, 2000)):
        assert not handmade_products(
            {x: bfi[[x]][start : start + n].to_numpy() for x in bfi.iloc[:, 5:20]}
        )


def test_an_auxiliary_of_unordered_codes_is_as_good_as_its_labels():
    random, n = np.random.default_rng(0), 2000
    site = random.integers(1, 4, n)
    z = 0.7 * (random.normal(size=n) + 1.2 * (site == 2))[:, None] + 0.6 * random.normal(
        size=(n, 3)
    )
    frame = pd.DataFrame(ticks(z - 0.3), columns=["a", "b", "c"])
    frame.loc[random.random(n) < np.where(site == 2, 0.75, 0.05), ["b", "c"]] = np.nan
    frame = frame.assign(code=site, label=np.array(list("-xyz"))[site])
    data = sf.FuzzyData.from_frame(frame, items=["a", "b", "c"])
    found = [sf.polychoric(data, incomplete="impute", auxiliary=[x]) for x in ("code", "label")]
    close(*(x.thresholds for x in found), 0.02)


def test_a_sensitivity_table_of_one_reading_prints():
    data = sf.FuzzyData.from_likert(without_interaction())
    assert "Only one reading" in sf.sensitivity(data, "y ~ x + w + x:w").summary()


def test_a_product_that_cannot_be_conditioned_on_is_told():
    frame = without_interaction().eval("xw = x * w")
    for model, source, options in (
        ("y ~ x + w + xw", frame, {"covariates": []}),
        ("y ~ x + w + xw; x ~ w", frame, {}),
        ("y ~ x + w + xw", sf.polychoric(sf.FuzzyData.from_frame(frame, items=list(frame))), {}),
    ):
        with quietly():
            told = " ".join(sf.sem(model, source, **options).warnings)
        assert "products of other variables: xw (of x and w" in told
    with quietly():
        model = "y ~ x + w + xw; x ~ w; x ~~ xw; w ~~ xw"
        as_numbers = sf.sem(model, frame, continuous=["x", "w", "xw"])
    assert not any("products" in text for text in as_numbers.warnings)
    assert abs(by_parameter(as_numbers.params)["z"]["y ~ xw"]) < 2


def test_a_product_is_saved_scored_and_fitted_from_the_shell(tmp_path, monkeypatch, capsys):
    model, predictors = FACTOR + "F ~ sex + z1 + sex:z1", ["sex", "z1", "sex:z1"]
    fit = sf.sem(model, DESIGNS)
    columns = DESIGNS[["y1", "y2", "y3", "y4", "sex", "z1"]]
    sf.polychoric(columns, covariates=predictors).save(tmp_path / "saved")
    again = sf.sem(model, sf.LatentCorrelation.load(tmp_path / "saved"))
    close(again.params["est"], fit.params["est"], 1e-8)
    close(again.scores(DESIGNS[:40]), fit.scores()[:40], 1e-8)
    (tmp_path / "m.lav").write_text(model)
    files = [str(tmp_path / "m.lav"), str(REFERENCE / "designs.csv")]
    monkeypatch.setattr(sys, "argv", ["semfuzzy", "sem", *files])
    with pytest.raises(SystemExit):
        main()
    slope = by_parameter(fit.params)["est"]["F ~ sex:z1"]
    assert re.search(rf"sex:z1 +{slope:.3f}", capsys.readouterr().out)


def test_products_that_are_refused_name_a_remedy_that_works():
    factors = FACTOR + "G =~ z1 + z2 + z3 + z4\n"
    with pytest.raises(sf.ModelSyntaxError, match=r"'F' is a factor.*group=.*c\(a, b\)\*F"):
        sf.Model(factors + "G ~ F + sex + F:sex")
    moderated = sf.sem(factors + "G ~ c(a, b)*F; gap := a - b", DESIGNS, group="sex")
    assert by_parameter(moderated.params)["se"]["gap"] > 0
    with pytest.raises(sf.ModelSyntaxError, match="'z1' is an outcome"):
        sf.Model("y1 ~ z1 + sex + z1:sex; z1 ~ age")
    with pytest.raises(sf.ModelSyntaxError, match="can only predict"):
        sf.Model("a:b ~ c")
    with pytest.raises(sf.OptionError, match="'site' has 3 labels"):
        sf.sem(FACTOR + "F ~ age + site + age:site", DESIGNS)
    assert sf.sem(FACTOR + "F ~ age + north + south + age:north + age:south", DESIGNS).converged
    drawn = sf.simulate.questionnaire(300, [0.7] * 3).data
    with pytest.raises(sf.ModelSyntaxError, match=r"'q2' is fuzzy.*q2_centre"):
        sf.sem("q1 ~ q2 + q3 + q2:q3", drawn)
    centres = "q1 ~ q2_centre + q3_centre + q2_centre:q3_centre"
    assert sf.sem(centres, drawn.join(drawn.centres())).converged
    with pytest.raises(sf.ModelSyntaxError, match=r"no item 'agee'. Did you mean 'age'"):
        sf.sem("y1 ~ sex + sex:agee", DESIGNS)


def test_a_ticked_predictor_is_said_to_differ_from_lavaans():
    def told(**options):
        return " ".join(sf.sem("y1 ~ z1 + sex", DESIGNS, **options).summary().split())

    assert "ordinal predictors are modelled as latent responses: z1. lavaan" in told()
    assert "ordinal predictors" not in told(covariates=["z1"])


@pytest.mark.parametrize(
    "fill", [lambda x: x.fillna(x.mean()), lambda x: x.T.fillna(x.mean(axis=1)).T]
)
def test_cells_that_were_filled_with_means_are_told(fill):
    frame = DESIGNS[["y1", "y2", "y3", "y4"]]
    gaps = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.03)
    with pytest.warns(sf.ReadingWarning, match="filled with means.*y1, y2, y3, y4"):
        sf.sem(FACTOR, filled := fill(gaps))
    assert not sf.sem(FACTOR, filled, continuous=list(frame)).warnings
    mended = sf.sem(FACTOR, filled.where(filled % 1 == 0))
    close(mended.params["std"], sf.sem(FACTOR, frame).params["std"], 0.02)


@pytest.mark.parametrize("role", ["auxiliary", "covariates"])
def test_dropout_by_a_nominal_column_leaves_no_false_change(role):
    random, n = np.random.default_rng(0), 3000
    site, before = random.integers(0, 3, n), random.normal(size=n)
    after = 0.5 * before + 0.8 * (site - 1) + 0.6 * random.normal(size=n)
    z = 0.8 * np.repeat([before, after], 2, axis=0).T + 0.6 * random.normal(size=(n, 4))
    items = ["a1", "a2", "b1", "b2"]
    whole = pd.DataFrame(ticks(z), columns=items).assign(site=np.array(["n", "s", "w"])[site])
    frame = whole.copy()
    frame.loc[random.random(n) < np.where(site == 2, 0.75, 0.05), items[2:]] = np.nan
    read = sf.FuzzyData.from_frame
    imputed = sf.polychoric(read(frame, items=items), incomplete="impute", **{role: ["site"]})
    complete = sf.polychoric(read(whole, items=items), covariates=["site"] * (role != "auxiliary"))
    gaps = imputed.statistics["est"] - complete.statistics["est"]
    assert (gaps.abs() < 2 * imputed.statistics["se"]).all()
    if role == "auxiliary":  # and the thresholds that are shown are the pooled ones
        close(imputed.thresholds.stack(), imputed.statistics.query("op == '|'")["est"], 1e-9)


def test_notes_on_mapped_likert_answers_are_true():
    frame = DESIGNS[["y1", "y2", "y3", "y4"]][:400]
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.05)
    mapped = sf.FuzzyData.from_likert(frame)
    ticked = sf.polychoric(mapped, incomplete="impute").pairs["rho_as_ticked"]
    close(ticked, sf.polychoric(frame, incomplete="impute").pairs["rho"], 0.01)
    assert "centres" not in sf.sensitivity(mapped, FACTOR).summary()


def test_orthogonal_factors_keep_their_stability_over_waves():
    random = np.random.default_rng(0)
    loadings = np.c_[[0.7, 0.6, 0.5, 0.7, 0.6, 0.65], [0.4, 0.5, 0.6, 0, 0, 0]]
    first = random.normal(size=(1500, 2))
    factors = first, 0.6 * first + 0.8 * random.normal(size=(1500, 2))
    z = np.hstack([x @ loadings.T + 0.6 * random.normal(size=(1500, 6)) for x in factors])
    frame = pd.DataFrame(ticks(z), columns=[f"{t}{i}" for t in "xy" for i in range(6)])
    model = "".join(
        f"G{t} =~ {' + '.join(frame.filter(like=t))}; S{t} =~ {t}0 + {t}1 + {t}2\n" for t in "xy"
    )
    ladder = sf.invariance(model, frame, waves=[["Gx", "Gy"], ["Sx", "Sy"]], orthogonal=True)
    std = by_parameter(ladder.fits["configural"].params)["std"]
    close(std[["Gx ~~ Gy", "Sx ~~ Sy"]], 0.6, 0.08)
    close(std[["Gx ~~ Sx", "Gx ~~ Sy", "Gy ~~ Sx"]], 0, 0)


@pytest.mark.parametrize("size", [2, 3, 4, 5])
@pytest.mark.parametrize("value", [1, True, 0.7, -0.7])
def test_a_target_finds_the_loadings_behind_a_matrix(size, value):
    belongs = np.kron(np.eye(size), np.ones((4, 1)))
    loadings = belongs * np.random.default_rng(size).uniform(0.69, 0.71, (4 * size, 1))
    phi = 0.5 + 0.5 * np.eye(size)
    corr = np.where(np.eye(4 * size), 1, loadings @ phi @ loadings.T)
    cor, target = sf.LatentCorrelation.from_matrix(corr, 500), belongs.astype(type(value)) * value
    found = sf.efa(cor, rotation="target", target=target)
    close(found.loadings, np.sign(float(value)) * loadings, 0.01)
    close(found.phi, phi, 0.01)
    block = " + ".join(f'efa("e")*f{k}' for k in range(size)) + " =~ " + " + ".join(cor.items)
    params = sf.sem(block, cor, "ML", rotation="target", target=target).params
    close(params.query("op == '=~'")["std"], found.loadings.T.stack(), 1e-3)


def test_a_target_names_a_blocks_factors():
    frame = pd.read_csv(REFERENCE / "simulated.csv")
    block = 'efa("e")*B + efa("e")*A =~ a1 + a2 + a3 + a4 + b1 + b2 + b3 + b4'
    target = {"A": ["a1:a4"], "B": ["b1:b4"]}
    std = by_parameter(sf.sem(block, frame, rotation="target", target=target).params)["std"]
    assert min(std["A =~ a1"], std["B =~ b1"]) > 0.5
    for options in ({"rotation": "target"}, {"target": target}):
        with pytest.raises(sf.OptionError, match="go together"):
            sf.sem(block, frame, **options)
    with pytest.raises(sf.OptionError, match="must name the exploratory factors: A, B"):
        sf.sem(block, frame, rotation="target", target={"A": ["a1"], "C": ["b1"]})


def test_the_remedy_for_a_random_intercept_model_works():
    random, columns = np.random.default_rng(0), {}
    trait, state = 0.7 * random.normal(size=(2, 3000)), 0.75 * random.normal(size=(2, 3000))
    for t in (1, 2, 3, 4):
        state = np.array([[0.3, 0.2], [0, 0.3]]) @ state + 0.7 * random.normal(size=(2, 3000))
        columns[f"x{t}"], columns[f"y{t}"] = ticks(trait + state)
    frame = pd.DataFrame(columns)
    text = "".join(f"R{v} =~ 1*{v}1 + 1*{v}2 + 1*{v}3 + 1*{v}4\n" for v in "xy")
    text += "".join(f"w{x} =~ 1*{x}\n" for x in frame) + "Rx + Ry ~~ 0*wx1 + 0*wy1; wx1 ~~ wy1\n"
    text += "".join(f"wx{t} + wy{t} ~ wx{t - 1} + wy{t - 1}; wx{t} ~~ wy{t}\n" for t in (2, 3, 4))
    zeros = "".join(f"{x} ~~ 0*{x}\n" for x in frame)
    for model, form in ((text + zeros, "delta"), (text, "delta"), (text + zeros, "theta")):
        with pytest.raises(sf.ModelError, match=r"'theta'.*wx1 ~~ 1\*wx1.*x1 \| x1_t1\*t1"):
            sf.sem(model, frame, parameterization=form)
    tied = "".join(
        f"{x} | " + " + ".join(f"{x[0]}1_t{k}*t{k}" for k in (1, 2, 3, 4)) + "\n" for x in frame
    )
    text += zeros + tied + "wx1 ~~ 1*wx1; wy1 ~~ 1*wy1"
    params = by_parameter(sf.sem(text, frame, parameterization="theta").params)
    paths = params.loc[["wx4 ~ wx3", "wx4 ~ wy3", "wy4 ~ wx3"]]
    assert (abs(paths["est"] - [0.3, 0.2, 0]) < 2.5 * paths["se"]).all()


@pytest.mark.parametrize("estimator", ["MLR", "mlm"])
def test_lavaans_estimators_for_numbers_say_what_to_use(estimator):
    with pytest.raises(sf.OptionError, match=r"WLSMV.*continuous="):
        sf.sem(FACTOR, DESIGNS, estimator)
    assert sf.sem(FACTOR, DESIGNS, continuous=["y1", "y2", "y3", "y4"]).converged
