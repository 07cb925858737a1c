"""What a notebook shows, and the arguments that its users know from other libraries."""

import re

import joblib
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import semfuzzy as sf
from semfuzzy.parallel import as_n_jobs
from tests.support import ROOT, close, matrix, quietly

NAME = "<b>$x$ & y</b>"


@pytest.fixture(scope="module")
def results():
    drawn = sf.simulate.questionnaire(300, loadings=[0.7] * 4, answers="interval").data.to_frame()
    frame = drawn.rename(columns=lambda x: x.replace("q1", NAME)).assign(g=["<i>", "b"] * 150)
    frame.attrs = {}
    model = f"f =~ `{NAME}` + q2 + q3 + q4"
    with quietly():
        data = sf.FuzzyData.from_frame(frame)
        fit = sf.sem(model, data)
        return {
            "data": data,
            "table": sf.fuzzy_table(data, NAME, "q2"),
            "correlation": sf.polychoric(data),
            "groups": sf.polychoric(data, group="g"),
            "sem": fit,
            "model": fit.model,
            "efa": sf.efa(data, 1),
            "parallel": sf.parallel_analysis(data, 10),
            "reliability": sf.reliability(data),
            "invariance": sf.invariance(model, data, "g"),
            "sensitivity": sf.sensitivity(data),
        }


def test_everything_shows_as_tables_and_text_stays_text(results):
    for name, result in results.items():
        page = result._repr_html_()
        assert "<table" in page, name
        assert not re.search("<b>|<i>", page), name
    assert "&lt;b&gt;$x$ &amp; y" in results["sem"]._repr_html_()
    assert f">{results['sem'].params['est'][1]:.3f}<" in results["sem"]._repr_html_()


def test_warnings_are_shown():
    with quietly():
        fit = sf.sem("f =~ x1 + x2 + x3", matrix([0.8, 0.8, 0.5]))
    assert "Some variances are negative" in fit._repr_html_()


def test_200_items_stay_short():
    survey = sf.simulate.questionnaire(600, np.kron(np.eye(2), np.full((100, 1), 0.6)), 0, "crisp")
    with quietly():
        cor = sf.polychoric(survey.data, acov=None)
        for result in (survey.data, cor, sf.efa(cor, 2), sf.reliability(cor)):
            page = result._repr_html_()
            assert page.count("<tr") < 60
            assert " of 200" in page


def test_plots_of_one_panel_take_axes(results):
    data = results["data"]
    plots = [results[x].plot for x in ("correlation", "sem", "efa", "parallel", "sensitivity")]
    for plot in (*plots, data.select(["q2"]).plot, data.select(["q2"]).plot_coverage):
        figure, (own, other) = pyplot.subplots(1, 2, figsize=(8, 3))
        assert plot(ax=own) is figure
        assert own.has_data() or own.patches
        assert not (other.has_data() or figure.legends or figure.texts)
        assert (list(figure.get_size_inches()), pyplot.get_fignums()) == ([8, 3], [figure.number])
        pyplot.close(figure)
    for plot in (results["groups"].plot, data.plot):
        with pytest.raises(sf.OptionError, match="panels, and ax= holds one"):
            plot(ax=pyplot.gca())


@pytest.mark.parametrize("seed", [None, np.random.default_rng(1), np.random.RandomState(1)])
def test_the_seed_that_was_drawn_is_recorded(seed):
    survey = sf.simulate.questionnaire(100, [0.8] * 3, answers="crisp", n_categories=3, seed=seed)
    again = sf.simulate.questionnaire(100, [0.8] * 3, 0.3, "crisp", 3, seed=survey.seed)
    assert survey.data.to_frame().equals(again.data.to_frame())
    with quietly():
        for call, read in (
            (lambda x: sf.polychoric(survey.data, acov="bootstrap", seed=x), "se"),
            (lambda x: sf.parallel_analysis(survey.data, 10, seed=x, n_jobs=None), "table"),
            (lambda x: sf.efa(survey.data, 1, intervals=True, seed=x), "loading_intervals"),
        ):
            first = call(seed)
            assert getattr(call(first.seed), read).equals(getattr(first, read))
            assert call(seed).seed != first.seed


def test_n_jobs_none_follows_joblib():
    assert as_n_jobs(None) == 1
    with joblib.parallel_config(n_jobs=2):
        assert as_n_jobs(None) == 2


def test_a_sheet_by_its_position(tmp_path):
    path, frame = tmp_path / "d.xlsx", pd.DataFrame({"q1": [1, 2, 3] * 4, "q2": [2, 1, 3] * 4})
    with pd.ExcelWriter(path) as book:
        frame.to_excel(book, sheet_name="first", index=False)
        frame[:9].to_excel(book, sheet_name="second", index=False)
    close([sf.read(path, sheet=k).n_obs for k in (0, 1, -1)], [12, 9, 9], 0)
    with pytest.warns(sf.ReadingWarning, match="counting from 0, is 'second'"):
        assert sf.read(path, sheet="1").n_obs == 9
    with pytest.raises(sf.FileError, match=r"no sheet 2.*first, second"):
        sf.read(path, sheet=2)


def test_the_example_notebook_ends_in_a_path_diagram():
    notebook = nbformat.read(ROOT / "examples" / "wellbeing.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    outputs = [x.get("data", {}) for cell in notebook.cells for x in cell.get("outputs", ())]
    assert sum("<table" in x.get("text/html", "") for x in outputs) >= 4
    assert "image/png" in outputs[-1]
