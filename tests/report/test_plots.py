import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import LAVAAN, close, reference

MODELS = reference("models")


def texts(figure):
    figure.savefig(io.BytesIO(), format="png")
    return figure.axes[0].texts


def assert_legible(figure):
    """No two labels overlap, and none leaves the figure."""
    boxes = [text.get_window_extent() for text in texts(figure)]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)


@pytest.mark.parametrize("name", MODELS)
def test_path_diagrams_show_every_variable_and_path_legibly(name, lavaan_cor):
    fit = sf.sem(MODELS[name]["model"], lavaan_cor, std_lv=MODELS[name].get("std_lv", False))
    figure = fit.plot()
    assert_legible(figure)
    shown = {text.get_text().rstrip("*").replace("−", "-") for text in figure.axes[0].texts}
    paths = fit.params.query("op != ':=' and lhs != rhs and est != 0")
    assert {*fit.model.vars["all"], *paths["std"].map("{:.2f}".format)} <= shown


def test_25_items_on_five_factors_stay_legible():
    survey = sf.simulate.questionnaire(
        300, np.kron(np.eye(5), np.full((5, 1), 0.7)), answers="crisp"
    )
    assert_legible(sf.sem(survey.model, survey.data).plot())


def test_heat_maps_show_the_numbers(lavaan_cor):
    close(lavaan_cor.plot().axes[0].images[0].get_array(), LAVAAN["corr"], 1e-9)
    result = sf.efa(lavaan_cor, 3)
    panel = result.plot().axes[0]
    order = [label.get_text() for label in panel.get_yticklabels()]
    close(panel.images[0].get_array(), result.loadings.loc[order], 0)


def test_scree_plot_has_the_null_line(survey_cor):
    result = sf.parallel_analysis(survey_cor, 20)
    observed, kept, null = (line.get_ydata() for line in result.plot().axes[0].lines)
    close([observed, null], result.eigenvalues[["observed", "null_quantile"]].T, 0)
    assert len(kept) == 2


@pytest.mark.parametrize("answers", ["trapezoid", "interval", "membership", "likert", "crisp"])
def test_categories_and_tables(answers):
    data = sf.simulate.questionnaire(40, [0.7] * 4, answers=answers, n_categories=3).data
    categories = 3 if answers in ("trapezoid", "interval") else None
    figure = data.reverse(["q2"]).plot(["q1", "q2"], categories)
    assert [panel.get_title() for panel in figure.axes] == ["q1", "q2 (reversed)"]
    assert len(figure.axes[0].patches) == 3
    table = sf.fuzzy_table(data, "q1", "q2", categories)
    heights = [top for (_, (_, top)) in table.plot().axes[4].collections[0].get_segments()]
    close(heights, table.membership[1, 1][table.membership[1, 1] > 0], 0)


def test_a_report_from_python(survey, survey_cor, tmp_path):
    fit, scale = sf.sem(survey.model, survey_cor), sf.reliability(survey_cor, ["q1", "q2", "q3"])
    for name in ("a.html", "b.html"):
        sf.write_report(tmp_path / name, fit, survey.data, scale, title="<i>Ours</i>")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert page == (tmp_path / "b.html").read_text(encoding="utf-8")
    assert all(
        x in page for x in ("&lt;i&gt;Ours", f"{scale.alpha:.3f}", f"{fit.params['est'][1]:.3f}")
    )
    with pytest.raises(sf.OptionError):
        sf.write_report(tmp_path / "c.html", survey.data)


def test_a_likert_plot_counts_the_answers():
    data = sf.FuzzyData.from_likert(pd.DataFrame({"q": [1, 3, 3, 2, 3]}))
    assert [text.get_text() for text in data.plot().axes[0].texts] == ["1", "1", "3"]


@pytest.mark.parametrize(
    ("answers", "categories", "is_biased"),
    [
        ("trapezoid", 3, True),
        ("trapezoid", None, False),
        ("interval", 3, False),
        ("crisp", None, False),
    ],
)
def test_summaries_name_the_bias_where_it_arises(answers, categories, is_biased):
    cor = sf.polychoric(sf.simulate.questionnaire(300, [0.7] * 3, answers=answers).data, categories)
    for result in (cor, sf.efa(cor, 1), sf.reliability(cor), sf.sem("f =~ q1 + q2 + q3", cor)):
        assert ("sum to more than 1" in result.summary()) == is_biased
