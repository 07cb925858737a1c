import importlib
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import ROOT, close, quietly

SCRIPTS = ROOT / "case_studies"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module


@pytest.fixture
def studies(outside):
    assert (outside / "casestudy1.rda").exists()
    assert (outside / "casestudy2.rda").exists()
    return {"pqs": sf.datasets.load_pqs(), "climate": sf.datasets.load_climate()}


@pytest.mark.parametrize(
    ("method", "column", "tolerance"),
    [
        ("fem", "fem", 1e-5),
        ("max", "max", 1e-5),
        ("mean", "mean", 1e-5),
        ("published", "author_script", 2e-4),
    ],
)
@pytest.mark.filterwarnings("ignore::semfuzzy.CategoryWarning")
def test_both_studies_by_every_method(outside, studies, method, column, tolerance):
    for name, expected in pd.read_csv(outside / "expected_case_studies.csv").groupby("study"):
        pairs = sf.polychoric(studies[name], method=method, acov=None).pairs
        assert pairs[["x", "y"]].to_numpy().tolist() == expected[["x", "y"]].to_numpy().tolist()
        close(pairs["rho"], expected[column], tolerance)


def test_thresholds_of_both_studies(outside, studies):
    for row in pd.read_csv(outside / "expected_case_studies.csv").itertuples():
        found = sf.fuzzy_table(studies[row.study], row.x, row.y).fit().thresholds
        close(found, [row.fem_tau_x.split(), row.fem_tau_y.split()], 1e-5)


def test_pqs(script, studies, tmp_path, capsys):
    close(script("pqs").run(tmp_path)["difference"], 0, 0.004)
    assert len(list(tmp_path.glob("*.png"))) == 3
    assert "our addition" in capsys.readouterr().out


def test_climate(script, studies, tmp_path):
    with quietly():
        matrix, model = script("climate").replicate(studies["climate"], tmp_path)
        verdicts = script("climate").reanalyse(studies["climate"], tmp_path)
    close(matrix["difference"], 0, 2e-4)
    close([*model["est_difference"], *model["se_difference"].dropna()], np.zeros(12), 5e-4)
    assert verdicts.query("verdict == 'stands'")["claim"].tolist() == ["Max falls with Alt"]


def test_the_climate_studys_link_of_rain_to_sunshine_rests_on_its_table(script, studies, tmp_path):
    with pytest.warns(sf.CategoryWarning, match="Sun ~~ Pre is -0.67 .*'interleaved'"):
        sf.polychoric(studies["climate"], acov=None)
    degrees = [studies["climate"].answers(x).to_numpy() for x in studies["climate"].items]
    pearson = np.corrcoef([x @ [1, 2, 3] / x.sum(axis=1) for x in degrees])
    close(
        sf.polychoric(studies["climate"], "interleaved").corr.loc["Sun", "Pre"], pearson[0, 2], 0.15
    )
    verdicts = script("climate").reanalyse(studies["climate"], tmp_path, "interleaved")
    assert verdicts.query("verdict == 'stands'")["claim"].tolist() == ["Pre rises with Hum"]


def test_the_printed_climate_matrix_gives_lavaans_model(script, tmp_path):
    with pytest.warns(sf.SmoothingWarning, match="-0.359"):
        model = script("climate").from_print(tmp_path)
    close(
        model["est"],
        [0.18443, -0.34063, -0.21612, -0.55773, 0.74879, 0.92946, 0.67172, 0.975],
        1e-5,
    )
    close(model["se"][:4], [0.13856, 0.13856, 0.15438, 0.13124], 1e-5)


def test_the_climate_script_runs_with_no_data(tmp_path):
    command = [sys.executable, SCRIPTS / "climate.py", "--printed-only", "--out", tmp_path]
    assert "FROM THE PRINTED MATRIX" in subprocess.check_output(command, text=True)


def test_a_small_simulation(script, tmp_path, capsys, monkeypatch):
    simulation = script("simulation")
    whole = simulation.simulate(5, n_jobs=1)
    assert len(whole) == 24 * 3
    simulation.report(whole)
    simulation.plot_threshold_bias(whole, tmp_path)
    assert "failed" in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.png"))) == 2

    # 1,000 samples bring the noise in a bias to 0.004 at most; all 24 designs would be slow.
    designs = [(4, 0.15, 150), (4, 0.85, 1000), (6, 0.5, 250), (6, 0.85, 150)]
    monkeypatch.setattr(simulation, "DESIGNS", designs)
    results = simulation.simulate(1000, n_jobs=1)
    assert len(results) == 12
    close(results["rho_bias"], results["rho_bias_printed"], 0.015)
    close(results["rho_rmse"], results["rho_rmse_printed"], 0.015)
    assert not results["failed"].any()


def test_the_restaurant_trapezoids_go_through_efa(outside):
    """The same people's Likert answers, in the classical polychoric, are the yardstick."""
    fuzzy = sf.efa(sf.read(outside / "restaurants_trapezoid.csv"), 1).loadings["F1"]
    with quietly():
        crisp = sf.efa(sf.read(outside / "restaurants_likert.csv"), 1).loadings["F1"]
    assert fuzzy.to_numpy() @ crisp.to_numpy() / np.linalg.norm(fuzzy) / np.linalg.norm(crisp) > 0.9
