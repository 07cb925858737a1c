import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import semfuzzy as sf
from tests import plain
from tests.support import close

corners = st.lists(st.integers(0, 12), min_size=4, max_size=4).map(sorted)
EVERYTHING_BELOW = [-np.inf, -np.inf, -1, 99]


def degrees(answers, categories=None):
    return sf.FuzzyData.from_trapezoids({"q": answers}).degrees("q", categories).to_numpy()


@given(st.lists(corners, min_size=5, max_size=5), corners)
def test_inclusion_is_the_shared_area_over_the_answers_area(answers, category):
    found = degrees(answers, sf.Partition.trapezoids([EVERYTHING_BELOW, category]))
    close(found[:, 1], [plain.inclusion(answer, category) for answer in answers], 1e-6)


def test_known_degrees():
    halves = sf.Partition.crisp([2])
    close(degrees([[1, 1, 5, 5], [1, 2, 2, 3]], halves), [[0.25, 0.75], [0.5, 0.5]], 0)
    triangles = sf.Partition.triangles([0, 10, 20])
    close(degrees([-99, 2.5, 99], triangles), [[1, 0, 0], [0.75, 0.25, 0], [0, 0, 1]], 0)


@pytest.mark.parametrize(
    "categories", [sf.Partition.crisp([2]), sf.Partition.trapezoids([[1, 1, 2, 2], [2, 2, 3, 3]])]
)
def test_an_answer_on_a_border_belongs_to_the_lower_category(categories):
    close(degrees([1, 2, 3], categories), [[1, 0], [1, 0], [0, 1]], 0)


def test_default_categories():
    close(degrees([7, 1, 3, 3]), np.eye(3)[[2, 0, 1, 1]], 0)
    assert degrees(np.arange(15)).shape[1] == 15
    values = np.arange(101.0)
    close(degrees(values), degrees(values, sf.Partition.triangles([5, 50, 95])), 0)
    close(degrees(values, 5), degrees(values, sf.Partition.triangles([5, 27.5, 50, 72.5, 95])), 0)


def test_tied_peaks_merge():
    assert degrees([0.5] * 70 + list(np.linspace(1, 9, 30))).shape[1] == 2
    close(degrees([0.5] * 99 + [4.5]).sum(axis=0), [99, 1], 0)


def test_likert_answers_become_triangles_within_the_scale():
    data = sf.FuzzyData.from_likert(pd.DataFrame({"q": [1, 3, np.nan], "r": [5, 2, 2]}))
    close(data.answers("q"), [[1, 1, 1, 2], [2, 3, 3, 4], [np.nan] * 4], 0)
    close(data.degrees("q")[:2], [[1, 0.5, 0, 0, 0], [0, 0.25, 1, 0.25, 0]], 0)


def test_likert_scale_by_label_or_by_ends():
    frame = pd.DataFrame({"q": ["bad", "Good"]})
    data = sf.FuzzyData.from_likert(frame, {"good": (4, 7, 9, 10), "bad": (0, 2, 6)})
    close(data.answers("q"), [[0, 2, 2, 6], [4, 7, 9, 10]], 0)
    assert sf.FuzzyData.from_likert(pd.DataFrame({"q": [2, 3]}), (1, 7)).degrees("q").shape == (
        2,
        7,
    )
    with pytest.raises(sf.CategoryError, match=r"'q', row 1: the answer 6 is not on the scale"):
        sf.FuzzyData.from_likert(pd.DataFrame({"q": [2, 6]}), (1, 5))


def test_given_degrees_are_used_as_they_are_and_zeros_are_missing():
    data = sf.FuzzyData.from_memberships({"q": [[0.9, 0.8], [0, 0], [0.1, 0.2]]})
    close(data.degrees("q"), [[0.9, 0.8], [np.nan, np.nan], [0.1, 0.2]], 0)


def test_the_callers_array_is_copied():
    answers = np.array([[1.0, 2, 3, 4]])
    data = sf.FuzzyData.from_trapezoids({"q": answers})
    answers[:] = 0
    close(data.answers("q"), [[1, 2, 3, 4]], 0)


@pytest.mark.parametrize(
    ("build", "bad", "message"),
    [
        (sf.FuzzyData.from_trapezoids, [1, 3, 2, 4], "out of order"),
        (sf.FuzzyData.from_trapezoids, [1, np.nan, 2, 4], "half filled"),
        (sf.FuzzyData.from_trapezoids, [1, 2, 3, np.inf], "infinite"),
        (sf.FuzzyData.from_memberships, [0, 1.2, 0, 0], r"outside \[0, 1\]"),
        (sf.FuzzyData.from_memberships, [0, -0.1, 1, 0], r"outside \[0, 1\]"),
        (sf.FuzzyData.from_memberships, [0, np.nan, 1, 0], "half filled"),
    ],
)
def test_a_bad_answer_is_named_with_its_item_and_row(build, bad, message):
    good = [0, 0, 1, 1]
    with pytest.raises(sf.DataError, match=rf"'q2', row 1 \(and row 3\).*{message}"):
        build({"q1": [good] * 4, "q2": [good, bad, good, bad]})


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({}, "no answers"),
        ({"a": [1, 2], "b": [1]}, "'a' has 2, 'b' has 1"),
        ({"a": [["x"]]}, "'a' must be a table of numbers"),
        ({"a": np.ones((3, 5))}, "four corners"),
        (np.ones((3, 4)), "dict"),
    ],
)
def test_misshapen_input(answers, message):
    with pytest.raises(sf.DataError, match=message):
        sf.FuzzyData.from_trapezoids(answers)


def test_an_answer_outside_every_category():
    with pytest.raises(sf.CategoryError, match=r"'q', row 1: the answer \(9\) lies outside"):
        degrees([1, 9], sf.Partition.trapezoids([[0, 1, 1, 2], [1, 2, 2, 3]]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sf.Partition.triangles([1, 1, 2]), "rise strictly"),
        (lambda: sf.Partition.triangles([1]), "at least 2"),
        (lambda: sf.Partition.crisp(["a"]), "numbers"),
        (lambda: sf.Partition.trapezoids([[0, 1, 2, 3]]), "at least two"),
        (lambda: sf.Partition.trapezoids([[0, 1, 2, 3], [3, 2, 4, 5]]), "Category 2 has corners"),
        (lambda: sf.Partition.trapezoids([[3, 4, 5, 6], [0, 1, 2, 3]]), "lowest to highest"),
        (lambda: sf.Partition.trapezoids([[-np.inf, 1, 2, 3], [3, 4, 5, 6]]), "endless slope"),
        (lambda: degrees([1, 2], 1), "a number from 2"),
        (lambda: degrees([1, 2], {"Q": 3}), "Did you mean 'q'"),
        (
            lambda: sf.FuzzyData.from_memberships({"q": np.eye(2)}).degrees("q", 3),
            "cannot be changed",
        ),
    ],
)
def test_bad_categories(build, message):
    with pytest.raises(sf.CategoryError, match=message):
        build()
