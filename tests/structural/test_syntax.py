import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semfuzzy as sf
from tests.support import by_parameter, close, matrix, quietly

COR = matrix([0.5, 0.4, 0.3, 0.35, 0.25, 0.2])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x1 ~ 1", "intercepts"),
        ("x1 ~ x2 + 0*1", "intercepts"),
        ("x1 | t1", "thresholds"),
        ("g <~ x1 + x2", "formative"),
        ("group: 1", "groups"),
        ("x4 ~ c(a, b)*x1", "each group"),
        ("a > 0", "inequality"),
        ("x4 ~ x1:x2", "interactions"),
        ("x4 ~ item-1", "backticks"),
        ("x4 ~ x1 x2", "Join variables with +"),
        ("x4 ~ x1 +", "missing"),
        ("x4 ~ x1 ~ x2", "second operator"),
        ("2*g =~ x1", "belong on the right"),
        ('x4 ~ equal("a")*x1', "same label"),
        ("x4 ~ lower(0)*x1", "not supported"),
        ("x4 ~ 1*x1 + 2*x1", "contradict"),
        ("x4 ~ NA*x1 + 2*x1", "contradict"),
        ("x4 ~ 1e999*x1", "not supported"),
        ("x4 ~ 1*b*x1 + 2*b*x2", "fixed at both"),
        ("x4 ~ x4", "both sides"),
        ("x1 ~~ x2; x2 ~~ x1", "repeats"),
        ("x2 ~ f", "repeats f =~ x2 of line 1"),
        ("x1 ~~ 0.5*x1", "total variance of 1"),
        ("x1 ~~ v*x1; x2 ~~ v*x2", "total variance of 1"),
        ("x1 ~~ v*x1; w := 2*v; w == a", "total variance of 1"),
        ("x4 ~ X1", "Did you mean 'x1'"),
        ("x4 =~ x1 + x2", "name of an item"),
        ("d := aa", "Did you mean 'a'"),
        ("a := 2", "already in use"),
        ("d := e; e := d", "in terms of itself"),
        ("d := (a", "never closed"),
        ("d := a)", "no '\\('"),
        ("d := a *", "unfinished"),
        ("d := sin(a)", "unknown"),
        ("a == 1; a == 2", "no values meet"),
        ("CONSTRAINT(__import__('os').abort())", "one equation"),
        ("d := __import__('os').abort()", "unknown"),
    ],
)
def test_what_is_not_supported_is_refused_with_its_line(line, message):
    with pytest.raises(sf.ModelSyntaxError, match=f"line 3 .*{message}"):
        sf.sem(f"f =~ x1 + a*x2 + x3\n# a comment\n{line}", COR)


@pytest.mark.parametrize("text", ["", "# nothing", None, "x1 ~~ x1"])
def test_no_model(text):
    with pytest.raises(sf.ModelSyntaxError):
        sf.sem(text, COR)


@pytest.mark.parametrize(
    ("names", "model"),
    [
        (["a.1", "größe", "满意", "खुशी"], "ƒ =~ a.1 + größe + 满意 + खुशी"),
        (["item-1", "a b; #c", "1", "x~y"], "`my f` =~ `item-1` + `a b; #c` + `1` + `x~y`"),
        (
            ["a", "b", "c", "d"],
            "\ufefff\r\n= ~ a +\r\n\r\n  'k'*b\u00a0+ label(\"m\")*c # x ~ y\r+ d;;",
        ),
        (["a", "b", "c", "d"], "f =˜ a + b + c + d"),
    ],
)
def test_ways_to_write_one_model(names, model):
    renamed = COR.corr.set_axis(names, axis=0).set_axis(names, axis=1)
    fit = sf.sem(model, sf.LatentCorrelation.from_matrix(renamed, 500, COR.acov.to_numpy()))
    assert list(fit.params["rhs"][:4]) == names
    close(fit.params["est"], sf.sem("f =~ x1 + x2 + x3 + x4", COR).params["est"], 1e-12)


@pytest.mark.parametrize(
    ("expression", "function"),
    [
        ("a - b - 1", lambda a, b: a - b - 1),
        ("a / b / 2", lambda a, b: a / b / 2),
        ("-a^2 + 2^-b*3", lambda a, b: -(a**2) + 2**-b * 3),
        ("2^a^b", lambda a, b: 2 ** (a**b)),
        ("(-a)**2 * abs(b - 1)", lambda a, b: a**2 * abs(b - 1)),
        ("sqrt(exp(a) + log(b + 3))", lambda a, b: np.sqrt(np.exp(a) + np.log(b + 3))),
        ("later * 2; later := a * b", lambda a, b: 2 * a * b),
        ("(" * 20_000 + "a" + ")" * 20_000, lambda a, b: a),
    ],
    ids=lambda value: str(value)[:20],
)
def test_defined_parameters_and_their_delta_method_errors(expression, function):
    """Here a and b are independent correlations with a known variance."""
    fit = sf.sem(f"x1 ~~ a*x2; x3 ~~ b*x4; d := {expression}", COR)
    slopes = [
        (function(0.5 + h, 0.2 + k) - function(0.5 - h, 0.2 - k)) / 2e-6
        for h, k in 1e-6 * np.eye(2)
    ]
    expected = [function(0.5, 0.2), np.linalg.norm(slopes) * np.sqrt(0.002 * 500 / 499)]
    close(by_parameter(fit.params).loc["d", ["est", "se"]], expected, 1e-7)


def test_a_definition_without_a_value_is_named():
    with pytest.warns(sf.ModelWarning, match="d"):
        fit = sf.sem("x1 ~~ a*x2; d := log(-a)", COR)
    assert np.isnan(fit.params["est"].iloc[-1])


PIECES = ["x1", "x2", "x3", "f", "a", "=~", "~", "~~", ":=", "==", "+", "*", "-", "^", "(", ")",
          "1", "0", ".5", "NA", "start", "sqrt", ";", "\n", "#", "`", '"', " ", "é",
          "\0"]  # fmt: skip


@settings(max_examples=600)
@given(st.text(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=25).map(" ".join))
def test_any_text_gives_a_model_or_our_own_error(text):
    try:
        model = sf.Model(text)
    except sf.SemfuzzyError as error:
        assert str(error).replace("\n", "").isprintable() or not text.isascii()
    else:
        assert len(model.vars["observed"]) >= 2


variables = st.sampled_from(["x1", "x2", "x3", "x4", "x1", "x2", "x3", "x4", "f", "g"])
modifiers = st.sampled_from([""] * 6 + ["0*", "1*", "-2*", "NA*", "a*", "b*", "start(9)*"])
terms = st.lists(st.builds(str.__add__, modifiers, variables), min_size=1, max_size=3).map("+".join)
heads = st.sampled_from(["f =~", "g =~", "x1 ~", "x2 ~", "x4 ~", "f ~", "x1 ~~", "x3 ~~", "f ~~"])
lines = st.builds(str.__add__, heads, terms) | st.sampled_from(["a == b^2", "d := a/b", "a == 0"])


@settings(max_examples=300)
@given(
    st.lists(lines, min_size=1, max_size=3).map("\n".join),
    st.sampled_from(["WLSMV", "ML"]),
    st.booleans(),
)
def test_any_formulas_give_a_fit_or_our_own_error(text, estimator, std_lv):
    try:
        with quietly():
            fit = sf.sem(text, COR, estimator, std_lv)
    except sf.SemfuzzyError:
        return
    assert fit.warnings or np.isfinite(fit.params[["est", "se"]]).all(axis=None)
    assert fit.fit_measures["df"] >= 0
    assert "Estimate" in fit.summary()


@pytest.mark.parametrize(
    "text",
    [
        "(" * 150_000,
        "y ~ " + "(" * 150_000,
        "a+" * 40_000 + "a~" + "b+" * 40_000 + "c",
        "x" * 300_000,
    ],
)
def test_monstrous_text_is_refused(text):
    with pytest.raises(sf.SemfuzzyError):
        sf.Model(text)


def test_rows_do_not_depend_on_the_hash_seed():
    script = (
        "import semfuzzy as sf;"
        "print(sf.Model('f =~ a+b; g =~ c+d; h =~ e+i; y+z ~ f+u+v+w; d ~~ a').inspect().to_csv())"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(printed) == 1
