import numpy as np
import pandas as pd
import pytest
from scipy import stats

import semfuzzy as sf
from semfuzzy.correlation.kernels.truncated import scatter_within
from semfuzzy.correlation.missing.gibbs import Completions
from tests.laws.studies import ITEMS, table
from tests.support import close, quietly

MODEL, WAVES = "pre =~ a1 + a2 + a3 + a4; post =~ b1 + b2 + b3 + b4", ["pre", "post"]
RANDOM = np.random.default_rng(1)
FACTORS = RANDOM.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 3000)
LATENT = 0.75 * np.repeat(FACTORS, 4, axis=1) + 0.66 * RANDOM.normal(size=(3000, 8))
WHOLE = pd.DataFrame(1.0 + np.digitize(LATENT, [-1.2, -0.4, 0.4, 1.2]), columns=ITEMS)
FIRST = WHOLE.iloc[:, :4].sum(axis=1)
LOST = WHOLE.copy()
LOST.loc[
    RANDOM.random(3000) < 1 / (1 + np.exp(1.1 - 1.3 * (FIRST - FIRST.mean()) / FIRST.std())), "b1":
] = np.nan


def test_dropout_is_named_and_imputing_removes_the_false_change():
    with pytest.warns(sf.ReadingWarning, match="missing answers.*b1, b2, b3, b4.*'impute'"):
        assert sf.invariance(MODEL, LOST, waves=WAVES).means["z"][0] < -4
    assert not sf.polychoric(LOST, incomplete="pairwise").warnings
    whole, imputed = (
        sf.invariance(MODEL, WHOLE, waves=WAVES),
        sf.invariance(MODEL, LOST, waves=WAVES, incomplete="impute"),
    )
    close(imputed.means["std"], whole.means["std"], 0.04)
    close(imputed.correlation.corr, whole.correlation.corr, 0.04)
    assert whole.means["se"][0] < imputed.means["se"][0] < 1.6 * whole.means["se"][0]


def test_an_auxiliary_column_carries_what_the_items_do_not():
    later, frame = ITEMS[4:], LOST.assign(first=FIRST)
    frame["b1"] = WHOLE["b1"]
    truth = sf.polychoric(WHOLE[later]).statistics["est"]
    gaps = [
        (
            sf.polychoric(
                sf.FuzzyData.from_frame(frame, items=later), incomplete="impute", auxiliary=x
            ).statistics["est"]
            - truth
        )
        .abs()
        .mean()
        for x in (None, ["first"])
    ]
    assert gaps[1] < min(0.02, gaps[0] / 1.5)


@pytest.mark.parametrize("kind", ["ticks", "trapezoids", "numbers", "degrees"])
def test_imputing_is_seeded_saved_and_told(kind, tmp_path):
    frame, model = table(kind, 0.1), "f =~ a1 + a2 + a3 + a4; f ~ year"
    options = {"incomplete": "impute", "auxiliary": ["job"], "group": "site"}
    fit, again = (sf.sem(model, frame, n_jobs=x, **options) for x in (1, 2))
    pd.testing.assert_frame_equal(fit.params, again.params)
    close(fit.params["std"][:4], sf.sem(model, frame, group="site").params["std"][:4], 0.06)
    fit.correlation.save(tmp_path / "cor")
    loaded = sf.sem(model, sf.LatentCorrelation.load(tmp_path / "cor"))
    close(loaded.params[["est", "se"]], fit.params[["est", "se"]], 1e-5)
    with quietly():
        close(loaded.scores(frame), fit.scores(), 1e-5)
        sf.write_report(tmp_path / "r.html", loaded)
    assert "missing information" in loaded.summary()
    assert "imputed 60 times" in (tmp_path / "r.html").read_text()


def test_listwise_gives_lavaans_default():
    random, group = np.random.default_rng(1), np.repeat([0, 1], 300)
    z = 0.75 * random.normal(size=(600, 1)) + 0.66 * random.normal(size=(600, 5))
    z[:, 2] += 0.5 * group
    frame = pd.DataFrame(np.digitize(z, [-1, 0, 1]) + 1.0).add_prefix("y")
    frame.loc[random.random(600) < 0.2, "y0"] = np.nan
    with pytest.warns(sf.ReadingWarning, match="123 of 600 rows were dropped"):
        fit = sf.sem("f =~ y0 + y1 + y2 + y3 + y4", frame, acov="muthen", incomplete="listwise")
    close(fit.fit_measures[["n_obs", "chisq"]], [477, 4.318], 1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": "listwise"}, "give incomplete='listwise'"),
        ({"incomplete": "fiml"}, "Use one of"),
        ({"auxiliary": ["year"]}, "incomplete='impute' too"),
        ({"incomplete": "impute", "cluster": "school"}, "cannot serve clusters"),
        ({"incomplete": "impute", "acov": "muthen"}, "cannot serve"),
        ({"incomplete": "impute", "auxiliary": ["yaer"]}, "Did you mean 'year'"),
    ],
)
def test_what_cannot_be_served_is_refused(options, message):
    with pytest.raises(sf.SemfuzzyError, match=message):
        sf.sem(MODEL, table("ticks", 0.1), **options)


def test_imputed_numbers_keep_their_tail():
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 4000)
    whole = pd.DataFrame(z, columns=["a", "b"])
    cut = whole.assign(b=whole["b"].mask(whole["a"] > 0.5))
    found = sf.polychoric(cut, incomplete="impute").statistics["est"]
    close(found, sf.polychoric(whole).statistics["est"], 0.05)


def test_imputing_keeps_a_weighted_correlation():
    random = np.random.default_rng(0)
    is_heavy, (x, noise) = random.random(4000) < 0.5, random.normal(size=(2, 4000))
    rho = np.where(is_heavy, 0.7, 0.1)
    z = {"a": x, "b": rho * x + np.sqrt(1 - rho**2) * noise}
    whole = pd.DataFrame(z).apply(np.digitize, bins=[-1, 0, 1]).assign(w=1 + 7 * is_heavy)
    lost = whole.assign(b=whole["b"].mask(random.random(4000) < 0.4))
    found = sf.polychoric(lost, weights="w", incomplete="impute").corr
    close(found, sf.polychoric(whole, weights="w").corr, 0.03)


def test_auxiliary_columns_and_weights_are_checked():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.integers(1, 5, (200, 2)), columns=["a", "b"]).assign(
        empty=np.nan, coded=np.r_[[-99] * 20, random.normal(size=180)], w=[9999] + [1] * 199
    )
    data = sf.FuzzyData.from_frame(frame.assign(b=frame["b"][:170]), items=["a", "b"])
    with pytest.raises(sf.DataError, match="empty"):
        sf.polychoric(data, incomplete="impute", auxiliary=["empty"])
    with pytest.warns(sf.MissingCodeWarning, match="-99"):
        sf.polychoric(data, incomplete="impute", auxiliary=["coded"])
    with pytest.warns(sf.SemfuzzyWarning) as told:
        sf.polychoric(data, weights="w")
    assert any("A few large weights" in str(x.message) for x in told)


@pytest.mark.parametrize(
    ("low", "high"),
    [(-np.inf, np.inf), (-0.3, 0.4), (-1.9, 1.9), (-0.1, 3), (0.3, np.inf), (0.6, 2.2), (3, 3.2),
     (9, np.inf), (-np.inf, -1.5), (-2.5, -0.2)],
)  # fmt: skip
def test_responses_are_drawn_from_the_truncated_normal(low, high):
    drawn = np.full(20_000, 1.0)
    limits = np.array([np.full(len(drawn), 1 + 2.0 * x) for x in (low, high)])
    scatter_within(drawn, 2.0, limits, np.random.default_rng(0))
    assert stats.kstest(drawn, stats.truncnorm(low, high, 1, 2).cdf).pvalue > 0.01


@pytest.mark.filterwarnings("ignore::semfuzzy.SemfuzzyWarning")
def test_a_small_sample_pools_its_errors_by_rubins_rules(monkeypatch):
    cells = [(0, 0), (0, 1), (1, 0), (1, 1), (1, np.nan), (np.nan, 0)]
    frame = pd.DataFrame(np.repeat(cells, [40, 12, 1, 9, 3, 12], axis=0), columns=["x", "y"])
    completed, items = {}, Completions.items

    def noted(self, number):
        completed[number] = items(self, number)
        return completed[number]

    monkeypatch.setattr(Completions, "items", noted)
    pooled = sf.polychoric(frame, incomplete="impute").pairs
    tables = [pd.DataFrame({x.name: x.category for x in completed[k]}) for k in range(60)]
    each = pd.concat([sf.polychoric(x).pairs for x in tables])
    within = (each["se"].iloc[::5] ** 2).mean()
    close(pooled["rho"].item(), each["rho"].mean(), 1e-8)
    close(pooled["se"].item() ** 2, within + (1 + 1 / 60) * each["rho"].var(), 1e-8)
