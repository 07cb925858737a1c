"""semfuzzy and its peers, side by side in one run. Prints docs/performance.md's table.

python benchmarks/speed.py [--only PART ...]

Needs SEMFUZZY_DATA, the `benchmarks` extra, and R with lavaan, semTools, psych and jsonlite.
"""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from everyday import bad_models, bootstraps, commands, small_jobs
from studies.degrees import coded, votes
from studies.raters import Design, rated
from tables import print_table
from timing import ROOT, Row, python, ratio, require_agreement, timed, within

import semfuzzy as sf


def survey(n: int, items: int, factors: int = 5, **options: Any) -> sf.simulate.Questionnaire:
    loadings = np.kron(np.eye(factors), np.full((items // factors, 1), 0.7))
    return sf.simulate.questionnaire(n, loadings, **options)


def peers() -> Iterator[Row]:
    import ordinalcorr

    file, model = Path(os.environ["SEMFUZZY_DATA"]) / "bfi.csv", ROOT / "models" / "bfi.lav"
    if not shutil.which("Rscript"):
        sys.exit("The peers need R, with lavaan, semTools, psych and jsonlite.")
    background = file.with_name("bfi_background.csv")
    regressions = (
        " + ".join(sf.Model(model.read_text()).table.latent) + " ~ gender + age + education"
    )
    script = ["Rscript", ROOT / "benchmarks/peers.R", file, model, background, regressions]
    r = json.loads(subprocess.check_output(script))
    print(r["versions"])
    answers, upper = pd.read_csv(file).dropna(), np.triu_indices(25, 1)

    ours, corr = timed(lambda: sf.polychoric(answers, acov=None).corr, 31)
    seconds, theirs = timed(lambda: ordinalcorr.hetcor(answers.astype(int)), 1, warm_up=False)
    r["ordinalcorr"] = {"seconds": seconds, "answer": np.asarray(theirs)[upper]}
    for peer, tolerance, target in (
        ("lavCor", 1e-6, 50),
        ("psych", 1e-3, None),
        ("ordinalcorr", 1e-3, None),
    ):
        require_agreement(peer, corr.to_numpy()[upper], r[peer]["answer"], tolerance)
        yield ratio("bfi matrix, no covariance", ours, r[peer]["seconds"], peer, target)

    data = survey(2436, 25).data
    ours, _ = timed(lambda: sf.polychoric(data).acov, 9)
    job = "2,436 x 25 trapezoids, default categories, jackknife"
    yield ratio(job, ours, r["lavCor"]["seconds"], "lavCor on crisp bfi", 4)

    data = survey(2436, 25, reading="censored").data
    ours, _ = timed(lambda: sf.polychoric(data, method="censored").acov, 3)
    yield within("The same, censored", ours, r["lavCor"]["seconds"], "lavCor on crisp bfi", 3)

    text = model.read_text()
    ours, fit = timed(lambda: sf.sem(text, answers, acov="muthen"), 15)
    require_agreement("lavaan", fit.fit_measures["chisq"], r["sem"]["answer"], 0.01)
    yield ratio("bfi, data to five-factor WLSMV", ours, r["sem"]["seconds"], "lavaan", 10)

    incomplete = pd.read_csv(file)
    everything = incomplete.join(pd.read_csv(background))
    rows, options = everything.dropna(), {"acov": "muthen", "covariates": ["education"]}
    ours, fit = timed(lambda: sf.sem(f"{text}\n{regressions}", rows, **options), 3)
    require_agreement("lavaan", fit.fit_measures["chisq"] / r["covariates"]["answer"], 1, 1e-3)
    yield ratio(
        "The same on gender, age and education", ours, r["covariates"]["seconds"], "lavaan", 10
    )

    rows = everything.drop(columns="education").dropna()
    ours, ladder = timed(lambda: sf.invariance(text, rows, "gender", acov="muthen"), 3)
    require_agreement("semTools", ladder.table["chisq_diff"][1:] / r["ladder"]["answer"], 1, 1e-3)
    yield ratio(
        "bfi's ladder of invariance by gender", ours, r["ladder"]["seconds"], "semTools", 20
    )

    ours, _ = timed(lambda: sf.polychoric(incomplete, incomplete="impute"), 3)
    yield within("Imputing bfi (2,800 x 25)", ours, r["sem"]["seconds"], "lavaan's one fit", 1)


def case_studies() -> Iterator[Row]:
    sys.path.insert(0, str(ROOT))
    from tests import plain

    studies = sf.datasets.load_pqs(), sf.datasets.load_climate()

    def plainly() -> list[float]:
        return [
            plain.fit(plain.table(data.degrees(x), data.degrees(y)))[0]
            for data in studies
            for x, y in combinations(data.items, 2)
        ]

    ours, matrices = timed(lambda: [sf.polychoric(data, acov=None).corr for data in studies], 31)
    theirs, expected = timed(plainly, 1, warm_up=False)
    rho = np.concatenate([m.to_numpy()[np.triu_indices(len(m), 1)] for m in matrices])
    require_agreement("plain EM", rho, expected, 1e-6)
    yield ratio("Both case studies' matrices", ours, theirs, "plain EM", 100)


def degrees() -> Iterator[Row]:
    for n, items in ((150, 10), (2436, 25)):
        drawn = survey(n, items).data
        shares = sf.FuzzyData.from_memberships(coded(partial(votes, 15), n, 0.4, 0, items))
        ours, theirs = (timed(partial(sf.polychoric, x), 15)[0] for x in (shares, drawn))
        yield within(f"{n:,} x {items} interleaved degrees", ours, theirs, "drawn answers", 1.5)


def raters() -> Iterator[Row]:
    seconds = {}
    for n in (10_000, 100_000):
        data = sf.FuzzyData.from_frame(rated(Design(5, n, items=10), 0), rater="rater")
        seconds[n] = timed(partial(sf.polychoric, data, method="consensus"), 3)[0]
    drawn = timed(partial(sf.polychoric, survey(50_000, 10).data), 3)[0]
    job = "The consensus of 10,000 cases, 5 raters and 10 items"
    yield within(job, seconds[10_000], drawn, "50,000 x 10 drawn answers", 3)
    yield within("The same of 100,000 cases", seconds[100_000], seconds[10_000], "10,000", 13)


def time_and_memory(n: int, items: int, **options: Any) -> tuple[float, int]:
    data = survey(n, items, missing=0.1 * ("incomplete" in options)).data
    if "group" in options or "covariates" in options:
        data = data.join(sf.FuzzyData.from_trapezoids({"g": np.arange(n) % 2}))
    job = partial(sf.polychoric, data, acov="jackknife", **options)
    seconds, _ = timed(job, 3)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def scaling() -> Iterator[Row]:
    designs: list[tuple[str, tuple[int, int], tuple[int, int], dict[str, Any]]] = [
        ("5,000 x 25 to 50,000 x 25, jackknife", (5000, 25), (50_000, 25), {}),
        ("5,000 x 25 to 5,000 x 80 (10.5 times the pairs)", (5000, 25), (5000, 80), {}),
        ("2,000 x 10 to 20,000 x 10, in groups", (2000, 10), (20_000, 10), {"group": "g"}),
        ("The same, with a covariate", (2000, 10), (20_000, 10), {"covariates": ["g"]}),
        ("The same, censored", (2000, 10), (20_000, 10), {"method": "censored"}),
        ("The same, imputing a tenth", (2000, 10), (20_000, 10), {"incomplete": "impute"}),
    ]
    for job, small, big, options in designs:
        seconds, memory = np.divide(*(time_and_memory(*size, **options) for size in (big, small)))
        measured = f"{seconds:.1f} times the time, {memory:.1f} times the memory"
        yield job, measured, "13 and 11 times", seconds <= 13 and memory <= 11


def models() -> Iterator[Row]:
    big = survey(2000, 200, 20, answers="crisp")
    matrix, cor = timed(lambda: sf.polychoric(big.data), 3)
    small = survey(2000, 100, 10, answers="crisp")
    fitting, fit = timed(partial(sf.sem, small.model, sf.polychoric(small.data)), 3)
    ours, _ = timed(lambda: sf.sem(big.model, cor), 1, warm_up=False)
    yield within("CFA of 200 items, 20 factors, n = 2,000", ours, matrix, "its matrix", 15)
    ours, _ = timed(fit.modification_indices, 3)
    yield within("Modification indices, 100 items", ours, fitting, "the fit", 1)

    data = sf.read(Path(os.environ["SEMFUZZY_DATA"]) / "restaurants_trapezoid.csv")
    with warnings.catch_warnings(action="ignore", category=sf.SemfuzzyWarning):
        resampling, cor = timed(lambda: sf.polychoric(data, 3, acov="bootstrap"), 1, warm_up=False)
        ours, _ = timed(lambda: sf.efa(cor, 2, intervals=True), 3)
    job = "Restaurant data in three triangles: EFA with intervals"
    yield within(job, ours, resampling, "the bootstrap", 0.5)


def peak_bytes() -> int:
    """On Linux, getrusage would also count what the parent of this process held."""
    import resource

    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def large_job(n: int, items: int, factors: int, answers: str) -> tuple[float, float]:
    """Seconds, and the process's peak gigabytes with its libraries and data."""
    small, large = survey(300, 10, 2), survey(n, items, factors or 5, answers=answers)
    sf.sem(small.model, small.data)
    began = time.perf_counter()
    cor = sf.polychoric(large.data)
    if not (sf.sem(large.model, cor).converged if factors else cor.acov.notna().all(axis=None)):
        sys.exit("The large job did not succeed.")
    return time.perf_counter() - began, peak_bytes() / 1e9


def large() -> Iterator[Row]:
    for job, arguments, most_seconds, most_memory in (
        ("5,000 x 100 trapezoids to a ten-factor fit", (5000, 100, 10, "trapezoid"), 60, 2),
        ("100,000 x 25 trapezoids, with covariance", (100_000, 25, 0, "trapezoid"), 60, 2),
        ("2,000 x 500 crisp answers to a 25-factor fit", (2000, 500, 25, "crisp"), 300, 8),
    ):
        with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
            seconds, memory = fresh_process.apply(large_job, arguments)
        met = seconds < most_seconds and memory < most_memory
        yield job, f"{seconds:.1f} s, {memory:.2f} GB", f"{most_seconds} s, {most_memory} GB", met


def scores() -> Iterator[Row]:
    small, large = survey(1000, 25), survey(100_000, 25).data
    seconds, _ = timed(partial(sf.sem(small.model, small.data).scores, large, se=True), 1, False)
    yield "Scores of 100,000 respondents on five factors", f"{seconds:.1f} s", "30 s", seconds < 30


def start_up() -> Iterator[Row]:
    for job, arguments in (
        ("`import semfuzzy`", ("-c", "import semfuzzy")),
        ("`semfuzzy --help`", ("-m", "semfuzzy", "--help")),
    ):
        seconds, _ = timed(partial(python, *arguments), 5)
        yield job, f"{seconds:.2f} s", "1 s", seconds < 1
    script = "import semfuzzy as sf; sf.polychoric(sf.simulate.questionnaire().data)"
    with tempfile.TemporaryDirectory() as cache:
        run = partial(python, "-c", script, NUMBA_CACHE_DIR=cache)
        first, second = (timed(run, 1, warm_up=False)[0] for _ in range(2))
    yield (
        "First run, which compiles",
        f"{first:.1f} s (the next: {second:.1f} s)",
        "20 s",
        first < 20,
    )


def hardware() -> str:
    processor, info = platform.processor(), Path("/proc/cpuinfo")
    if info.exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].split(":")[1].strip() if names else processor
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            peers,
            bad_models,
            small_jobs,
            bootstraps,
            case_studies,
            degrees,
            raters,
            scaling,
            models,
            large,
            scores,
            commands,
            start_up,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    warnings.simplefilter("ignore", sf.SemfuzzyWarning)
    rows = [
        {
            "Job": job,
            "Measured": measured,
            "Target": target,
            "Met": target and ("yes" if met else "NO"),
        }
        for name in parser.parse_args().only
        for job, measured, target, met in parts[name]()
    ]
    print_table(hardware(), rows)
