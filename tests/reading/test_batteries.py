"""A survey is read by its batteries. All the files are invented."""

# ruff: noqa: E501

import ast
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

import semfuzzy as sf
from tests.support import close, quietly

N = 200
AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
SWEDISH = ["Aldrig", "Sällan", "Ibland", "Tämligen ofta", "Varje dag"]


def ratings(prefix="q", p=5, steps=5, seed=0, n=N):
    random = np.random.default_rng(seed)
    latent = 0.75 * random.normal(size=(n, 1)) + 0.66 * random.normal(size=(n, p))
    codes = np.digitize(latent, np.linspace(-1.2, 1.2, steps + 1)[1:-1] * 1.5) + 1
    return pd.DataFrame(codes, columns=[f"{prefix}{k + 1}" for k in range(p)])


def worded(frame, labels):
    return frame.map(lambda code: labels[code - 1])


def noise(*options, seed=9):
    return np.random.default_rng(seed).choice(options, N)


@pytest.fixture
def read(tmp_path):
    def reader(frame, **options):
        frame.to_csv(tmp_path / "d.csv", index=False)
        return sf.read(tmp_path / "d.csv", **options)

    return reader


def told(data):
    with quietly():
        return sf.polychoric(data, acov=None).warnings


def assert_answers(data, codes):
    close(np.column_stack([data.answers(x)["a"] for x in data.items]), codes, 0)


def offered(message, option):
    return ast.literal_eval(re.search(rf"{option}=(\[.*?\]+)", message)[1])


BACKGROUND = {
    "codes": {"Geschlecht": noise(1, 2, 3), "Schulabschluss": noise(1, 2, 3, 4, 5, seed=1)},
    "boxes": {f"travel/{x}": noise("TRUE", "FALSE", seed=k) for k, x in enumerate("xyz")},
    "typed": {"BG04_01": [*range(1, 26)] * 7 + ["ages"] * 25, "BG04_02": noise(*range(12))},
    "screening": {"S1A": 1, "S1B": noise(*[1] * 20, 2), "S1C": noise(*range(1, 9))},
    "ticks": {"apps": noise("1", "3", "1, 3", "2, 4", "1, 3, 4", "1, 2, 3, 4")},
    "places": {"where": [f"{50 + k / 97:.3f}, {8 - k / 89:.3f}" for k in range(N)]},
    "postcodes": {"post": [f"{20000 + 7 * k}-{1000 + k}" for k in range(N)]},
    "ranking": dict(
        zip("wxyz", np.argsort(noise(*range(99))[:, None] * [3, 5, 7, 11] % 13).T + 1, strict=True)
    ),
    "counts": {"How many people live with you?": noise(1, 2, 3, 4, 5)},
}


@pytest.mark.parametrize("kind", BACKGROUND)
@pytest.mark.parametrize("is_first", [True, False])
def test_other_columns_stay_beside_the_battery(read, kind, is_first):
    parts = [pd.DataFrame(BACKGROUND[kind]), ratings("trust")]
    data = read(pd.concat(parts if is_first else parts[::-1], axis=1))
    assert_answers(data, ratings())
    assert sum(map(len, told(data))) < 150


def test_one_scale_is_one_battery_whatever_its_first_words(read):
    heads = [
        "I like the bus",
        "I found it calm",
        "I think it fair",
        "I found it soft",
        "I felt safe",
    ]
    data = read(ratings().set_axis([f"{x} on my way to work" for x in heads], axis=1))
    assert list(data.batteries["size"]) == [5] and not told(data)


def test_batteries_are_listed_and_can_be_named(read):
    frame = pd.concat([ratings("a"), worded(ratings("b"), AGREE), ratings("c", 4, 7)], axis=1)
    data = read(frame)
    assert data.batteries[["size", "answers", "used"]].to_numpy().tolist() == [
        [5, "1 to 5", True], [5, "Strongly disagree to Strongly agree", True], [4, "1 to 7", True]
    ]  # fmt: skip
    assert "on different scales" in told(data)[0]
    for chosen in (
        read(frame, items=["c"]),
        data.select(["c"]),
        data.select(["c*"]),
    ):
        assert chosen.items == ["c1", "c2", "c3", "c4"]
    drawn = sf.read("examples/wellbeing.csv")
    assert drawn.select(drawn.batteries.index).items == drawn.items


def test_a_scale_of_yes_or_no_is_told_from_check_boxes(read):
    scale, boxes = ratings("y", 8, 2, seed=1) - 1, ratings("x", 6, 2, seed=2) - 1
    frame = pd.concat([ratings(), scale, boxes.add_prefix("uses___")], axis=1)
    assert read(frame).items == [*ratings(), *scale]
    unsure = boxes.set_axis(["tea", "jam", "ham", "egg", "rye", "cod"], axis=1)
    data = read(ratings().join(unsure))
    assert data.items == list(ratings()) and "stayed out: tea:cod" in told(data)[0]
    assert data.select(["tea:cod"]).items == list(unsure)


def test_a_battery_that_cannot_be_read_stays_out_and_one_step_brings_it_in(read):
    codes = ratings("s", seed=3)
    frame = ratings().join(worded(codes, SWEDISH))
    data = read(frame)
    (line,) = told(data)
    assert data.items == list(ratings()) and line.startswith("s cannot be read yet")
    labels = offered(line, "labels")
    assert labels in (SWEDISH, SWEDISH[::-1]) and str(labels) in data.batteries.at["s", "needs"]
    assert_answers(read(frame, labels=SWEDISH), ratings().join(codes))


def test_one_error_has_all_the_strays_and_offers_only_what_keeps_the_answers(read):
    for clean in (ratings().astype(object), worded(ratings(), AGREE)):
        frame = clean.copy()
        frame.iloc[3, 0], frame.iloc[8, 2], frame.iloc[9, 4] = "huh", "ved ikke", "pass"
        with pytest.raises(sf.DataError) as refusal:
            sf.polychoric(read(frame))
        assert "impossible" not in str(refusal.value)
        data = read(frame, missing=offered(str(refusal.value), "missing"))
        assert_answers(data, ratings().where(frame == clean))


@given(seed=st.integers(0, 999))
def test_the_proposed_order_is_the_true_one_in_a_large_sample(seed):
    frame = worded(ratings(p=6, seed=seed, n=600), SWEDISH)
    frame["q2"] = frame["q2"].map(dict(zip(SWEDISH, SWEDISH[::-1], strict=True)))
    needs = sf.FuzzyData.from_frame(frame).batteries["needs"].iloc[0]
    assert offered(needs, "labels") in (SWEDISH, SWEDISH[::-1])


def test_an_alphabetical_order_is_doubted(read):
    data = read(worded(ratings(n=40), SWEDISH), labels=sorted(SWEDISH))
    assert any("alphabetical order" in line for line in told(data))


SCALES = [
    "Nunca|Rara vez|A veces|A menudo|Siempre|No sabe / No contesta",
    "Totalmente en desacuerdo|En desacuerdo|Ni de acuerdo ni en desacuerdo|De acuerdo|Muy de acuerdo|NS/NC",
    "Nada satisfecho/a|Poco satisfecho/a|Algo satisfecho/a|Bastante satisfecho/a|Muy satisfecho/a|No aplica",
    "Discordo totalmente|Discordo parcialmente|Não concordo nem discordo|Concordo|Concordo totalmente|Não sei",
    "Péssima|Ruim|Regular|Boa|Ótima|Prefiro não responder",
    "Pas du tout d'accord|Plutôt pas d'accord|Neutre|Plutôt d'accord|Tout à fait d'accord|Je ne sais pas",
    "Jamais|Rarement|Parfois|Souvent|Toujours|Non concerné(e)",
    "Stimme überhaupt nicht zu|Stimme eher nicht zu|Teils/teils|Stimme eher zu|Stimme voll und ganz zu|Weiß nicht",
    "Trifft gar nicht zu|Trifft eher nicht zu|Weder noch|Trifft eher zu|Trifft völlig zu|Keine Angabe",
    "Nie|Einmal im Monat|Einmal pro Woche|Mehrmals pro Woche|Täglich|k.A.",
    "Per niente d'accordo|Poco d'accordo|Abbastanza d'accordo|Molto d'accordo|Del tutto d'accordo|Non so",
    "Helemaal mee oneens|Mee oneens|Neutraal|Mee eens|Helemaal mee eens|Weet ik niet",
    "Kesinlikle katılmıyorum|Katılmıyorum|Kararsızım|Katılıyorum|Kesinlikle katılıyorum|Bilmiyorum",
    "Hiçbir zaman|Nadiren|Bazen|Sık sık|Her zaman|Cevap yok",
    "Sangat tidak setuju|Tidak setuju|Ragu-ragu|Setuju|Sangat setuju|Tidak tahu",
    "非常不同意|比较不同意|一般|比较同意|非常同意|不知道",
    "从不|很少|有时|经常|总是|(跳过)",
    "None|Mild|Moderate|Strong|Very strong|I am not sure",
    "Very hard to open|Hard to open|Neither easy nor hard to open|Easy to open|Very easy to open|-99",
    "Strongly disagree|2|3|4|Strongly agree|N/A",
    "Under 18|18-34|35-49|50-64|> 64|Prefer not to say",
    "$0 - $9,999|$10,000 - $24,999|$25,000 - $49,999|$50,000 - $119,999|$120,000+|Refused",
]


@pytest.mark.parametrize("scale", SCALES)
def test_usual_scales_are_ordered_and_their_non_answers_are_missing(read, scale):
    codes = ratings()
    codes.iloc[::17, 1] = 6
    assert_answers(read(worded(codes, scale.split("|"))), codes.where(codes < 6))


def test_two_spellings_share_a_place_in_the_fit_and_in_its_scores(read, tmp_path):
    frame = worded(ratings(), SWEDISH).replace({"q2": {"Ibland": "Då och då"}})
    frame.loc[:50, "q3"] = frame.loc[:50, "q3"].replace("Ibland", "Då och då")
    data = read(frame, labels={**{x: k for k, x in enumerate(SWEDISH)}, "Då och då": 2})
    assert_answers(data, ratings())
    sf.polychoric(data).save(tmp_path / "c.npz")
    fit = sf.sem("f =~ q1 + q2 + q3 + q4", sf.LatentCorrelation.load(tmp_path / "c.npz"))
    close(fit.scores(frame), fit.scores(data), 1e-12)


def test_a_slip_of_one_letter_is_mended_with_a_word(read):
    frame = worded(ratings(), AGREE).replace("Strongly disagree", "Stronlgy disagree")
    with pytest.warns(sf.ReadingWarning, match="'Stronlgy disagree' for 'strongly disagree'"):
        assert_answers(read(frame), ratings())


@pytest.mark.parametrize("cell", ["3 or 4", "3/4", "3 o 4"])
def test_a_hesitant_answer_is_a_range(cell):
    data = sf.FuzzyData.from_frame(pd.DataFrame({"q": [cell, "2"]}))
    close(data.answers("q"), [[3, 3, 4, 4], [2] * 4], 0)


def test_a_code_far_from_a_battery_is_missing_unless_it_is_listed(read):
    frame = ratings()
    frame.iloc[4, 1] = -9
    with pytest.warns(sf.MissingCodeWarning, match="read as codes.*-9 in q2"):
        assert_answers(read(frame), frame.where(frame > 0))
    assert read(frame, labels={"q2": [-9, 1, 2, 3, 4, 5]}).describe()["missing"].sum() == 0
    frame.iloc[4, 1] = 43
    with pytest.warns(sf.MissingCodeWarning, match="43 in q2"):
        assert read(frame).items == list(frame)


@pytest.mark.parametrize(("code", "label"), [(99, {99: "NS/NC"}), (0, {})])
def test_a_labelled_non_answer_or_the_one_code_without_a_label_is_missing(tmp_path, code, label):
    frame = ratings() * 1.0
    frame.iloc[::9, 2] = code
    words = dict(enumerate(["nada", "poco", "algo", "bastante", "mucho"], 1)) | label
    pyreadstat.write_sav(
        frame, tmp_path / "d.sav", variable_value_labels=dict.fromkeys(frame, words)
    )
    with quietly():
        assert_answers(sf.read(tmp_path / "d.sav"), frame.where(frame != code))


def test_a_frames_column_is_analysed_or_named():
    frame = ratings(p=4).set_axis(["memory", "focus", "planning", "language"], axis=1)
    assert sf.polychoric(frame).items == list(frame)
    for other in (
        {"language": noise(1, 2, 3, 4, 5)},
        {"language": 0, "tree": noise("oak", "elm", "yew")},
    ):
        assert f"stayed out: {list(other)[-1]}" in told(frame.assign(**other))[0]
    assert "with school, which fit" in told(ratings().assign(school=noise(1, 2, 3, 4, 5)))[0]


@pytest.mark.parametrize("name", ["_mi_m", "version"])
def test_stacked_imputations_are_not_counted_in_silence(read, name):
    data = read(pd.concat([ratings().assign(**{name: m}) for m in range(4)]))
    with pytest.warns(sf.ReadingWarning, match=f"'{name}' numbers 4 copies"):
        sf.sem("f =~ q1 + q2 + q3 + q4", data)
    assert not told(data.subset({name: [0]}))
    waves = pd.concat([ratings(seed=m).assign(wave=m) for m in range(2)])
    assert not told(read(waves))


def test_a_trapezoid_that_lost_a_column_is_no_triangle():
    frame = pd.read_csv("examples/wellbeing.csv")
    for lost in ("calm_b", "calm_d"):
        with pytest.raises(sf.LayoutError, match="'calm' has three corners"):
            sf.polychoric(frame.drop(columns=lost))


def test_one_column_for_each_answer_option(tmp_path):
    codes = ratings(p=3).set_axis(["Parking", "Canteen", "Library"], axis=1)
    wide = {f"{x} - {k}": np.where(codes[x] == k, str(k), "") for x in codes for k in range(1, 6)}
    top = ["Respondent ID", "How do you rate these?", *[""] * 14]
    body = np.column_stack([9000 + np.arange(N), *wide.values()])
    pd.DataFrame([top, ["", *wide], *body]).to_csv(tmp_path / "d.csv", index=False, header=False)
    data = sf.read(tmp_path / "d.csv")
    assert data.items == list(codes)
    assert_answers(data, codes)


def test_a_workbook_with_a_legend_question_numbers_and_closing_statistics(tmp_path):
    frame = worded(ratings(), AGREE).set_axis([4.1, 4.2, 4.3, 4.4, 4.5], axis=1)
    counts = frame.apply(pd.Series.value_counts)
    with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
        key = pd.DataFrame({"Name": frame.columns, "Meaning": "A statement"})
        key.to_excel(book, sheet_name="Key", index=False)
        pd.concat([frame, counts]).to_excel(book, sheet_name="Answers", index=False)
    with pytest.warns(sf.ReadingWarning, match="Row 202, .* was left out"):
        data = sf.read(tmp_path / "d.xlsx")
    assert_answers(data, ratings())
    assert "sheet 'Answers'" in data.summary()
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        frame.to_excel(book, sheet_name="Staff", index=False)
        frame[:20].to_excel(book, sheet_name="Students", index=False)
    with pytest.raises(sf.FileError, match="several tables"):
        sf.read(tmp_path / "two.xlsx")


def test_the_intervals_of_rsda(tmp_path):
    rows = [(k, k + 2.5, k % 7, k % 7 + 1.5) for k in range(1, 41)]
    lines = (f"{k};$I;{a};{b};$I;{c};{d}\n" for k, (a, b, c, d) in enumerate(rows, 1))
    (tmp_path / "x.csv").write_text("$I;LEN;LEN;$I;WID;WID\n" + "".join(lines))
    frame = pd.DataFrame(
        {"LEN": [complex(*x[:2]) for x in rows], "WID": [complex(*x[2:]) for x in rows]}
    )
    rdata.write_rds(tmp_path / "x.rds", frame)
    for name in ("x.csv", "x.rds"):
        data = sf.read(tmp_path / name)
        close(np.hstack([data.answers(x)[["a", "d"]] for x in data.items]), rows, 0)


def test_r_files_in_plain_text_in_the_native_encoding_and_with_other_objects(tmp_path):
    frame, path = ratings("café") * 1.0, tmp_path / "d.rds"
    rdata.write_rds(path, frame, file_format="ascii", compression=None)
    assert sf.read(path).items == list(frame)
    rdata.write_rds(path, frame, compression=None, format_version=2)
    path.write_bytes(path.read_bytes().replace(b"\0\0\x80\x09", b"\0\0\0\x09"))
    assert sf.read(path).items == list(frame)
    assert_answers(sf.read("tests/reading/cases/r_environments.rda"), [[1, 2], [3, 1], [2, 3]])


def test_tables_that_their_libraries_cannot_hand_over(tmp_path):
    import openpyxl
    import polars
    import pyarrow

    assert_answers(
        sf.FuzzyData.from_frame(polars.from_pandas(ratings()).cast(polars.Int128)), ratings()
    )
    with pytest.raises(sf.LayoutError, match="Two columns are named 'a'"):
        sf.polychoric(pyarrow.table(ratings()).rename_columns(list("aabcd")))
    ratings().to_excel(tmp_path / "d.xlsx", index=False)
    book = openpyxl.load_workbook(tmp_path / "d.xlsx")
    book.copy_worksheet(book.active).sheet_state = "veryHidden"
    book.save(tmp_path / "d.xlsx")
    assert_answers(sf.read(tmp_path / "d.xlsx"), ratings())


def test_the_summary_of_a_long_survey_is_short(read):
    parts = [
        ratings(f"How far do you agree with statement {x} number ", 20, 5 + k % 3, k)
        for k, x in enumerate("abcdefghijklmno")
    ]
    assert len(read(pd.concat(parts, axis=1)).summary().splitlines()) < 50


@pytest.mark.parametrize(
    "scale",
    [
        "Unsure|Somewhat sure|Sure|Very sure",
        "Don't know|Know a little|Know well|Know it all",
        "Not applicable|||Very much so",
    ],
)
def test_a_non_answer_that_ends_its_scale_is_kept(tmp_path, scale):
    frame, labels = ratings(steps=4), scale.split("|")
    words = {k: x for k, x in enumerate(labels, 1) if x}
    pyreadstat.write_sav(
        frame * 1.0, tmp_path / "d.sav", variable_value_labels=dict.fromkeys(frame, words)
    )
    with quietly():
        assert_answers(sf.read(tmp_path / "d.sav"), frame)
    if all(labels):
        factors = worded(frame, labels).astype(pd.CategoricalDtype(labels, ordered=True))
        assert_answers(sf.FuzzyData.from_frame(factors), frame)


@pytest.mark.parametrize(
    "bands",
    [
        "$10k-$50k|$50k-$500k|$1M-$5M",
        "100-500 mil|600-900 mil|1-2 millones",
        "500-999|1,000-1,999|2,000-2,999",
    ],
)
def test_bands_whose_size_is_in_doubt_are_refused(bands):
    with quietly(), pytest.raises(sf.DataError):
        sf.polychoric(
            sf.FuzzyData.from_frame(worded(ratings(steps=3), bands.split("|")), items=["*"])
        )


def test_indicators_of_other_kinds_are_items_or_are_named(read):
    frame = ratings(p=7)
    frame = frame.assign(q5=(frame["q5"] > 3) * 1, q6=frame["q6"] + noise(*np.linspace(-1, 1, 99)))
    assert read(frame).items == list(frame)
    assert "q6" in " ".join(told(read(frame.assign(town=noise("Lund", "Bern")))))


def test_a_numbered_background_question_on_the_same_scale_is_named(read):
    background = pd.DataFrame(
        {"q91": noise(1, 2), "q92": noise(1, 2, 3, 4, 5, seed=4), "q93": noise(1, 2, 3)}
    )
    data = read(background.join(ratings()))
    assert data.items == list(ratings()) and "q92" in told(data)[0]
    assert "q92" in " ".join(told(background.join(ratings())))


def test_options_that_are_marked_with_an_x(read):
    codes = ratings(p=3)
    marks = {
        f"{x} - {label}": np.where(codes[x] == k, "x", "")
        for x in codes
        for k, label in enumerate(AGREE, 1)
    }
    assert_answers(read(pd.DataFrame(marks)), codes)


def test_copies_are_also_known_by_their_identifier(read):
    assert "'id' has several rows" in told(read(pd.concat([ratings().assign(id=range(N))] * 3)))[0]


def test_degrees_that_lost_a_class_are_not_separate_items_in_silence():
    shares = pd.read_csv("examples/reviews.csv", index_col="id") / 12
    with pytest.warns(sf.ReadingWarning, match="look like degrees.*tone_poor:tone_good"):
        sf.FuzzyData.from_frame(shares.drop(columns="tone_excellent"))
