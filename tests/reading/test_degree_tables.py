"""Tables of degrees and votes, as files name them."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.correlation.test_given_degrees import latent, noise, traits, triangles, votes
from tests.support import close, quietly

read = sf.FuzzyData.from_frame
Z = latent(300)
COUNTS = np.hstack(
    [np.eye(3)[np.digitize(z[:, None] + 0.6 * noise(z, 5), [-0.5, 0.5])].sum(1) for z in Z]
)
EXPECTED = sf.FuzzyData.from_memberships({"x": COUNTS[:, :3] / 5, "y": COUNTS[:, 3:] / 5})


def named(pattern, items, classes, values=COUNTS):
    return pd.DataFrame(values, columns=[pattern.format(q, k) for q in items for k in classes])


def assert_read_rightly(data):
    for own, expected in zip(data.items, EXPECTED.items, strict=True):
        close(data.answers(own), EXPECTED.answers(expected), 1e-12)
    assert not sf.polychoric(data).warnings


@pytest.mark.parametrize("scale", [1, 0.2, 20])
@pytest.mark.parametrize(
    ("pattern", "items", "classes", "names"),
    [
        ("{}_{}", ["size", "flow"], ["small", "medium", "large"], None),
        ("{}_{}", ["size", "flow"], ["low", "mid", "high"], None),
        ("{}_{}", ["trait_size", "trait_flow"], ["very_low", "low", "very_high"], None),
        ("{1}_{0}", ["title", "body"], ["neg", "neu", "pos"], None),
        ("{}{}", ["size", "flow"], ["Cold", "Warm", "Hot"], None),
        ("{} [{}]", ["size", "flow"], ["bajo", "medio", "alto"], None),
        ("{}_{}", ["size", "flow"], ["less_than_1", "1_to_3", "more_than_3"], None),
        ("{}_{}", ["size", "flow"], [-1, 0, 1], None),
        ("{}{}", "12", "abc", ["item1", "item2"]),
        ("{}.M{}", ["ET1", "ET2"], "123", ["ET1.M", "ET2.M"]),
    ],
)
def test_the_layout_takes_the_names_that_files_have(pattern, items, classes, names, scale):
    data = read(named(pattern, items, classes, COUNTS * scale), "membership")
    assert data.items == (names or items)
    assert_read_rightly(data)
    if classes != "123":
        assert data.describe()["labels"].iloc[0] == " < ".join(map(str, classes))


def test_columns_with_unrelated_names_are_told_apart_by_their_sums():
    frame = pd.DataFrame(COUNTS, columns=["small", "medium", "large", "dry", "normal", "wet"])
    assert_read_rightly(read(frame, "membership"))
    with pytest.warns(sf.ReadingWarning, match="constant sum.*small:large, dry:wet"):
        read(frame)


@pytest.mark.parametrize("scale", [1, 0.2])
def test_named_shares_and_votes_need_no_layout(scale):
    assert_read_rightly(
        read(named("{}_{}", "xy", ["negative", "neutral", "positive"], COUNTS * scale))
    )


@pytest.mark.parametrize(("items", "classes"), [("12", "abc"), ("VA", "123")])
@pytest.mark.parametrize("absent", [0, 1])
def test_counts_are_never_separate_items_in_silence(items, classes, absent):
    values = COUNTS.copy()
    values[::2, 1::3] = np.maximum(values[::2, 1::3] - absent, 0)  # some cases have a rater fewer
    frame = named("{}{}", items, classes, values)
    with pytest.warns(sf.ReadingWarning, match="separate items, but.*layout='membership'"):
        data = read(frame)
    with quietly():
        assert "layout='membership'" in sf.polychoric(data).warnings[0]
    assert not read(frame, "crisp").warnings


def test_dummies_are_told_of_when_they_are_analysed_as_items():
    data = read(pd.get_dummies(np.digitize(Z[0], [-0.5, 0.5]), "size").assign(q1=Z[0], q2=Z[1]))
    with quietly():
        assert any("constant sum" in x for x in sf.polychoric(data).warnings)
    assert not sf.polychoric(data.select(["q1", "q2"])).warnings


def test_skewed_ratings_and_rare_symptoms_are_not_taken_for_degrees():
    z = latent(400, 0.3, items=12)
    for values in (np.digitize(z, [0.3, 1, 1.6]), z > 1.9, 1 + (z > 2.3), np.round(z + 9, 2)):
        assert not read(named("{}{}", "abc", "1234", values.T * 1), "auto", ["a1:c4"]).warnings


def test_affinities_are_shared_out_but_a_missing_code_is_not():
    scores = np.hstack([3 * traits(z) for z in Z])
    frame = named("{}{}", ["size", "flow"], "12345", scores)
    close(
        read(frame, "membership").answers("size"),
        scores[:, :5] / scores[:, :5].sum(1)[:, None],
        1e-12,
    )
    for code in (9, 99):
        frame.iloc[7, :5] = code
        with pytest.raises(sf.DataError, match=r"'size', row 7.*missing="):
            sf.polychoric(read(frame, "membership"))
        assert read(frame, "membership", missing=[code]).describe()["missing"].tolist() == [1, 0]


@pytest.mark.parametrize("order", [[2, 0, 1], [2, 1, 0]])
def test_known_words_or_labels_put_classes_in_order(order):
    shuffled = COUNTS[:, [*order, 3, 4, 5]]
    for words, labels in ((["low", "medium", "high"], None), (["az", "orta", "çok"],) * 2):
        columns = [f"x.{words[k]}" for k in order] + [f"y.{word}" for word in words]
        data = read(pd.DataFrame(shuffled, columns=columns), "membership", labels=labels)
        assert_read_rightly(data)
        assert "The classes of x were put in order by their names." in data.notes
        assert_read_rightly(read(data.to_frame()))


def test_an_order_that_was_given_is_obeyed_but_doubted():
    degrees = pd.DataFrame(triangles(Z[0]), columns=["low", "medium", "high"])[
        ["high", "low", "medium"]
    ]
    with pytest.warns(sf.ReadingWarning, match=r"unusual: x \(high < low < medium\)"):
        close(sf.FuzzyData.from_memberships({"x": degrees}).answers("x"), degrees, 0)


@pytest.mark.parametrize("code", [votes, traits, lambda z: triangles(z, [-1, 0, 1])])
def test_the_answers_speak_against_a_wrong_order(code):
    x, y = map(code, Z)
    data = sf.FuzzyData.from_memberships({"x": np.roll(x, 1, axis=1), "y": y})
    with pytest.warns(
        sf.ReadingWarning, match=r"contradict the order of these items' classes: x \("
    ):
        sf.polychoric(data, "interleaved")


def test_a_trait_without_an_order_is_told_until_labels_confirm_one():
    random, foods = np.random.default_rng(1), ["algae", "detritus", "prey", "wood"]
    frame = pd.DataFrame(random.dirichlet([0.3] * 4, 300).round(1), columns=foods)
    frame = frame.add_prefix("food_").join(named("{}{}", ["size"], "123", COUNTS[:, :3]))
    with pytest.warns(sf.ReadingWarning, match="seem to have no order: food\\."):
        sf.polychoric(read(frame, "membership"))
    assert not sf.polychoric(read(frame, "membership", labels={"food": foods})).warnings


def test_a_class_that_is_no_answer_is_doubted_and_can_be_dropped():
    frame = named("{}_{}", "xy", ["low", "medium", "high"])
    frame.insert(3, "x_dont_know", np.arange(300) % 7 == 0)
    frame = frame.astype(float)
    with pytest.warns(sf.MissingCodeWarning, match="'dont_know' in x"):
        read(frame, "membership")
    assert_read_rightly(read(frame, "membership", missing=["dont know"]))


def test_plots_and_tables_name_the_classes():
    words = ["cold", "warm", "hot"]
    data = read(named("{}_{}", "xy", words))
    for figure in (data.plot(), data.plot(categories="interleaved"), data.plot_coverage()):
        assert [x.get_text() for x in figure.axes[0].get_xticklabels()] == words
    assert sf.fuzzy_table(data, "x", "y").plot().axes[0].get_title() == "y: cold"


def test_new_rows_are_scored_in_the_fitted_order_of_their_classes():
    z = latent(200, items=3)
    frame = named("{}_{}", "xyz", ["az", "orta", "çok"], np.hstack([triangles(x) for x in z]))
    fit = sf.sem("f =~ x + y + z", read(frame), categories="interleaved")
    close(fit.scores(read(frame.iloc[:, ::-1])), fit.scores(), 1e-9)


@pytest.mark.parametrize("scale", [None, {k: (k - 2, k, k + 2) for k in (1, 3, 5, 7, 9)}])
def test_nine_is_a_step_of_a_scale_of_odd_numbers(scale):
    frame = pd.DataFrame(1 + 2 * np.digitize(latent(300, items=3), [-1.3, -0.45, 0.45, 1.3]).T)
    frame = frame.add_prefix("q")
    assert not (sf.FuzzyData.from_likert(frame, scale) if scale else read(frame)).warnings


@pytest.mark.parametrize(
    "classes",
    [
        ["under_500", "500_to_1k", "over_1k"],
        ["100_to_500", "500_to_900", "1k_to_5k"],
        ["minus2", "minus1", "plus1"],
        ["0_5", "1", "1_5"],
    ],
)
def test_bands_that_do_not_lie_end_to_end_keep_the_columns_order(classes):
    assert_read_rightly(read(named("{}_{}", ["size", "flow"], classes), "membership"))


@pytest.mark.parametrize("classes", [["low", "medium", "high"], [1, 2, 3]])
@pytest.mark.parametrize("beside", ["total", "n", "mean", "confidence", "dont_know"])
def test_a_column_beside_the_classes_is_neither_a_class_nor_an_item(classes, beside):
    frame, random = named("{}_{}", ["size", "flow"], classes), np.random.default_rng(0)
    values = {"total": 5, "n": 5, "dont_know": random.poisson(0.5, 300)}
    for place, name in ((3, "size"), (7, "flow")):
        frame.insert(place, f"{name}_{beside}", values.get(beside, random.uniform(0.1, 1, 300)))
    with quietly():
        data = read(frame, "membership", missing=["dont know"])
    assert data.items == ["size", "flow"]
    close(data.answers("flow"), EXPECTED.answers("y"), 1e-12)


def test_a_pivot_tables_blanks_are_zeros():
    frame = named("{}_{}", ["size", "flow"], ["low", "medium", "high"])
    with pytest.warns(sf.ReadingWarning, match="were read as 0: size, flow"):
        data = read(frame.where(frame > 0), "membership")
    close(data.answers("size"), EXPECTED.answers("x"), 1e-12)
    frame.iloc[3, 1] = np.nan
    with pytest.raises(sf.DataError, match="write 0 there"), quietly():
        sf.polychoric(read(frame, "membership"))


def test_a_class_without_a_column_is_told():
    with pytest.warns(sf.ReadingWarning, match="no column.*'3' in size, flow"):
        read(named("{}_{}", ["size", "flow"], [1, 2, 4]), "membership")
    frame = named("{}_{}", ["size", "flow"], ["fair", "good", "excellent"])
    labels = ["poor", "fair", "good", "excellent"]
    with pytest.warns(sf.ReadingWarning, match="no column.*'poor' in size, flow"):
        read(frame, "membership", labels=labels)
    whole = read(frame.assign(size_poor=0), "membership", items=["size"], labels=labels)
    close(whole.describe()["mean"], EXPECTED.describe()["mean"]["x"] + 1, 1e-12)


@pytest.mark.parametrize("scale", [["poor", "fair", "good", "excellent"], [1, 2, 3, 4]])
def test_classes_are_not_matched_by_rank_when_their_names_disagree(scale):
    counts = np.hstack([5 * triangles(z) for z in latent(300, items=3)])
    before = named("{}A_{}", "xyz", scale[:3], counts)
    after = named("{}B_{}", "xyz", scale[1:], counts[::-1])
    with quietly():
        data = read(pd.concat([before, after], axis=1), "membership")
        with pytest.raises(sf.DataError, match="column for every class"):
            sf.invariance("A =~ xA + yA + zA; B =~ xB + yB + zB", data, waves=["A", "B"])
        fit = sf.sem("A =~ xA + yA + zA", data)
        with pytest.raises(sf.DataError, match="was fitted in the classes"):
            fit.scores(read(named("{}A_{}", "xyz", scale[1:], counts), "membership"))


def test_tables_whose_rows_or_classes_are_out_of_order_are_told():
    x, y = EXPECTED.answers("x"), EXPECTED.answers("y")
    for turned in (y[[3, 2, 1]], y.set_axis(["high", "medium", "low"], axis=1)):
        with pytest.warns(sf.ReadingWarning, match="order given, which is unusual: y"):
            sf.FuzzyData.from_memberships({"x": x, "y": turned})
    with pytest.warns(sf.ReadingWarning, match="index of y differs from that of x"):
        sf.FuzzyData.from_memberships({"x": x, "y": y[::-1]})


def test_whatever_takes_positions_checks_the_order():
    shuffled = triangles(latent(500)[0], peaks=np.linspace(-2, 2, 5))[:, [0, 3, 1, 4, 2]]
    data = sf.FuzzyData.from_memberships({"x": shuffled})
    for take in (data.centres, lambda: data.scale_scores({"s": ["x"]})):
        with pytest.warns(sf.ReadingWarning, match="contradict the order"):
            take()
