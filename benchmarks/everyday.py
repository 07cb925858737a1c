"""Jobs that are small, sparse or fit badly, and commands from the shell."""

from __future__ import annotations

import compileall
import json
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import ROOT, Row, python, ratio, require_agreement, timed, timed_in_turn, within

import semfuzzy as sf

LOADINGS = np.kron(np.eye(3), [[0.8], [0.7], [0.7], [0.6]])


def misfitting(seed: int, n: int, items: int, factors: int) -> tuple[str, pd.DataFrame]:
    """A model, and answers in two groups whose causes do not follow its pattern."""
    random = np.random.default_rng(seed)
    cause = random.normal(size=(n, factors)) @ random.uniform(-0.2, 0.6, (factors, items))
    answers = np.digitize(cause + 0.7 * random.normal(size=(n, items)), [-1, 0, 1])
    model = "\n".join(
        f"f{k} =~ " + " + ".join(f"y{i}" for i in range(k, items, factors)) for k in range(factors)
    )
    return model, pd.DataFrame(answers).add_prefix("y").assign(g=np.arange(n) % 2)


def bad_models() -> Iterator[Row]:
    jobs = [misfitting(12, 1000, 30, 5)]
    jobs += [misfitting(seed, 600, 4 * (k := 1 + seed % 4) + 2, k) for seed in range(20)]
    with tempfile.TemporaryDirectory() as folder:
        listed = [
            {"model": model, "file": f"{folder}/{k}.csv"} for k, (model, _) in enumerate(jobs)
        ]
        for entry, (_, frame) in zip(listed, jobs, strict=True):
            frame.to_csv(entry["file"], index=False)
        (path := Path(folder, "jobs.json")).write_text(json.dumps(listed))
        theirs = json.loads(
            subprocess.check_output(["Rscript", ROOT / "benchmarks/everyday.R", path])
        )
    times = []
    for job, other in zip(jobs, theirs, strict=True):
        seconds, fit = timed(partial(sf.sem, *job, group="g", acov="muthen"), 1)
        if fit.converged and other["answer"]:  # a lower minimum is no disagreement
            excess = max(fit.fit_measures["chisq_unscaled"] / other["answer"], 1)
            require_agreement("lavaan", excess, 1, 1e-3)
        times.append((seconds, other["seconds"]))
    yield ratio("30 items in two groups, fitting badly", *times[0], "lavaan", 3)
    yield ratio(
        "The worst of 20 smaller such models",
        *max(times[1:], key=lambda x: x[0] / x[1]),
        "lavaan",
        1,
    )


def small_jobs() -> Iterator[Row]:
    times = []
    for n in (70, 150):
        for seed in range(20):
            survey = sf.simulate.questionnaire(
                n, LOADINGS, answers="crisp", n_categories=2, seed=seed
            )
            times.append(timed(partial(sf.sem, survey.model, survey.data), 1)[0])
    job = "12 binary items, n = 70 or 150: the 90th percentile of 40 samples"
    yield within(job, *np.quantile(times, [0.9, 0.1]), "the 10th", 5)

    few, more, usual = (sf.simulate.questionnaire(n, LOADINGS).data for n in (35, 70, 300))
    times = [timed(partial(sf.polychoric, data), 5)[0] for data in (few, more)]
    yield within("12 drawn items from 35 people", *times, "those from 70", 100)

    matrix, cor = timed(partial(sf.polychoric, usual), 21)
    ours, _ = timed(partial(sf.parallel_analysis, cor), 3)
    yield within("Parallel analysis of 300 x 12 drawn answers", ours, matrix, "its matrix", 30)


def bootstraps() -> Iterator[Row]:
    triangles = sf.Partition.triangles([20, 35, 50, 65, 80])
    for n, most in ((150, 25), (40, 60)):
        data = sf.simulate.questionnaire(n, LOADINGS).data
        ours, theirs = timed_in_turn(
            [partial(sf.polychoric, data, x) for x in (triangles, None)], 9
        )
        job = f"12 items in given categories, {n} people (the bootstrap)"
        yield within(job, ours, theirs, "the default categories", most)

    ticked = sf.simulate.questionnaire(150, LOADINGS, answers="crisp").data.to_frame()
    mapped = partial(sf.polychoric, sf.FuzzyData.from_likert(ticked))
    ours, theirs = timed_in_turn([mapped, partial(sf.polychoric, ticked, acov="bootstrap")], 9)
    yield within("12 mapped Likert items, 150 people", ours, theirs, "their boxes' bootstrap", 3)


def commands() -> Iterator[Row]:
    compileall.compile_dir(ROOT / "semfuzzy", quiet=1)  # as an installer does
    file = str(ROOT / "examples/wellbeing.csv")
    for arguments, libraries, most in (
        (["corr", file], "pandas, numba, scipy.special", 1.5),
        (["sem", str(ROOT / "models/wellbeing.lav"), file], "pandas, numba, semopy", 1.25),
    ):
        lines = ["-m", "semfuzzy", *arguments], ["-c", f"import {libraries}"]
        ours, theirs = timed_in_turn([partial(python, *line) for line in lines], 11)
        job = f"`semfuzzy {arguments[0]}` on an example"
        yield within(job, ours, theirs, f"importing {libraries}", most)
