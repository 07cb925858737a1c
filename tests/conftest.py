import gc
import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import semfuzzy as sf
from tests.support import LAVAAN

matplotlib.use("Agg")
settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


if "PYTEST_XDIST_WORKER" in os.environ:  # the workers already fill the cores
    threadpool_limits(1, "blas")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for scipy's copy, which is loaded later


QUICK = {
    *("test_degrees", "test_features", "test_layouts", "test_labels", "test_subsets"),
    *("test_estimator", "test_saving", "test_syntax", "test_sem_against_lavaan"),
    *("test_general", "test_methods", "test_messages"),
}


def pytest_itemcollected(item):
    if item.path.stem in QUICK:
        item.add_marker("quick")


def pytest_collection_finish():
    """Spare the garbage collector the libraries' objects, which live to the end."""
    gc.freeze()


@pytest.fixture(scope="session")
def outside():
    """The folder of data that the project may not carry."""
    folder = os.environ.get("SEMFUZZY_DATA")
    if not folder:
        reason = "needs outside data: set SEMFUZZY_DATA (see docs/development.md)"
        (pytest.fail if os.environ.get("SEMFUZZY_REQUIRE_DATA") else pytest.skip)(reason)
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def bfi(outside):
    return sf.polychoric(pd.read_csv(outside / "bfi.csv").dropna(), acov="muthen")


@pytest.fixture(scope="session")
def lavaan_cor():
    """lavaan's own matrix and Gamma for reference/simulated.csv."""
    corr = pd.DataFrame(LAVAAN["corr"], LAVAAN["items"], LAVAAN["items"])
    acov = pd.DataFrame(LAVAAN["gamma"]) / LAVAAN["n"]
    return sf.LatentCorrelation.from_matrix(corr, LAVAAN["n"], acov)


@pytest.fixture(scope="session")
def survey():
    return sf.simulate.questionnaire(300, missing=0.05, seed=1)


@pytest.fixture(scope="session")
def survey_cor(survey):
    return sf.polychoric(survey.data)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
