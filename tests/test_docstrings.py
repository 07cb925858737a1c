"""Every public call says what it takes and returns, and its example is run."""

import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.keywords import ABOUT
from tests.test_docs import checkout  # noqa: F401

PUBLIC = {
    name: thing
    for name in sf.__all__
    if callable(thing := getattr(sf, name)) and not name.endswith(("Error", "Warning"))
}
PUBLIC |= {"questionnaire": sf.simulate.questionnaire}
METHODS = {
    f"{name}.{member}": getattr(thing, member)
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing)
    for member in vars(thing)
    if not member.startswith("_") and inspect.isroutine(getattr(thing, member))
}
EVERY = PUBLIC | METHODS


@pytest.mark.parametrize("name", EVERY)
def test_parameters_and_results_are_described(name):
    thing = EVERY[name]
    text = inspect.getdoc(thing)
    if inspect.isroutine(thing):
        for parameter in inspect.signature(thing).parameters.values():
            if parameter.name != "self" and parameter.kind < parameter.VAR_KEYWORD:
                assert re.search(rf"^    [\w, *]*\b{parameter.name}\b[\w, ]*:", text, re.M)
        assert "Returns:" in text or thing.__annotations__["return"] in (None, "None")
    assert name not in PUBLIC or "Examples:" in text


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize("name", [x for x in EVERY if ">>>" in (EVERY[x].__doc__ or "")])
def test_an_example_gives_what_it_shows(name):
    names, report = {"sf": sf, "np": np, "pd": pd}, []
    example = doctest.DocTestParser().get_doctest(EVERY[name].__doc__, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", ["sem", "polychoric", "sensitivity"])
def test_help_lists_the_options_that_are_passed_on(name):
    for option in ABOUT.keys() - {"method"}:
        assert f"\n    {option}: " in inspect.getdoc(PUBLIC[name])
