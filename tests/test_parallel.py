import os
import pickle
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import semfuzzy as sf
from semfuzzy import parallel
from semfuzzy.correlation.variance import bootstrap
from semfuzzy.parallel import map_with_joblib


def everything(n_jobs):
    """The exact digits of every result that is computed side by side."""
    survey = sf.simulate.questionnaire(150, [0.8, 0.7, 0.7, 0.6, 0.5], missing=0.05, seed=3)
    large = sf.simulate.questionnaire(3000, [0.6] * 12)
    cor = sf.polychoric(survey.data, n_jobs=n_jobs)
    result = sf.efa(cor, intervals=True, n_jobs=n_jobs)
    tables = [
        cor.acov,
        result.parallel.eigenvalues,
        result.loading_intervals,
        sf.sem(survey.model, cor).params,
        sf.sem(large.model, large.data, n_jobs=n_jobs).params,
    ]
    return [table.to_csv() for table in tables]


@pytest.fixture(scope="module")
def expected():
    with threadpool_limits(1):
        return everything(1)


def test_the_number_of_threads_changes_no_digit(expected):
    with threadpool_limits(4):
        before = threadpool_info()
        assert everything(3) == expected
        assert threadpool_info() == before


def test_calling_from_several_threads_is_safe(expected):
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(everything, [2, 1, 2])) == [expected] * 3


def test_processes_give_identical_results(expected):
    with joblib.parallel_config(backend="loky"):
        assert everything(2) == expected


def test_a_backend_that_cannot_yield_results_as_they_come():
    with joblib.parallel_config(backend="multiprocessing"):
        assert map_with_joblib(abs, [-1, -2], 2, None, "") == [1, 2]


def test_a_dask_cluster_gives_identical_results(expected):
    from distributed import Client, LocalCluster, get_task_stream

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
        get_task_stream() as stream,
    ):
        assert everything(-1) == expected
    assert stream.data


def test_resamples_use_no_more_threads_than_asked(survey, monkeypatch):
    threads, original = set(), bootstrap.estimate_pairs

    def recording(*arguments, **options):
        threads.add(threading.get_ident())
        return original(*arguments, **options)

    monkeypatch.setattr(bootstrap, "estimate_pairs", recording)
    steps = []
    sf.polychoric(
        survey.data.select(["q1", "q2"]),
        acov="bootstrap",
        n_jobs=2,
        progress=lambda *step: steps.append(step),
    )
    assert 1 <= len(threads) <= 2
    assert steps[-1] == (10, 10)


def test_results_can_travel_between_processes(survey, survey_cor):
    for result in (survey.data, survey_cor, sf.sem(survey.model, survey_cor), sf.efa(survey_cor)):
        assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_a_joblib_worker_keeps_to_its_share_of_the_cores(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert parallel.worker_count(-1) == 1


def test_kernels_compile_once_and_say_so_even_if_the_install_is_read_only(tmp_path):
    """A file where __pycache__ should be makes the folder unwritable, even for root."""
    package = tmp_path / "semfuzzy"
    shutil.copytree(sf.__path__[0], package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "correlation" / "kernels" / "__pycache__").touch()
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    script = (
        "import gc, numba, semfuzzy as sf; "
        "print(sf.polychoric(sf.simulate.questionnaire().data).se)"
        "; assert (numba.config.OPT, numba.config.LOOP_VECTORIZE, gc.isenabled()) == (3, 1, True)"
    )

    def run():
        command = [sys.executable, "-c", script]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, check=True, text=True
        )

    first, second = run(), run()
    assert (first.stderr.count("compiling"), second.stderr) == (1, "")
    assert first.stdout == second.stdout
    indexes = list(tmp_path.rglob("*.nbi"))
    assert not any("rectangles" in x.name or "node_pairs" in x.name for x in indexes)
    (index,) = (x for x in indexes if "fit_pairs" in x.name)
    index.write_bytes(b"")
    assert run().stdout == first.stdout
    assert index.stat().st_size
