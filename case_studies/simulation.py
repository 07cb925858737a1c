"""The paper's simulation: three estimators on fuzzy tables, in 24 designs."""

from __future__ import annotations

import time
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from common import printed, save, say, show, start
from generator import Design, fuzzy_sample, thresholds
from joblib import Parallel, delayed
from matplotlib import pyplot
from rich.console import Console
from rich.progress import track

import semfuzzy as sf

KEYS = ["categories", "rho", "n"]
DESIGNS: list[Design] = list(product((4, 6), (0.15, 0.5, 0.85), (150, 250, 500, 1000)))
METHODS = ("fem", "max", "mean")
QUICK_SAMPLES, FULL_SAMPLES, SAMPLES_PER_TASK = 200, 5000, 250


def run_samples(design: Design, samples: range, seed: int) -> pd.DataFrame:
    """One row a fit. Each sample has its own seed, so the number of workers does not matter."""
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.SemfuzzyWarning)  # failures are counted instead
        for sample in samples:
            table = fuzzy_sample(
                design, np.random.default_rng([seed, DESIGNS.index(design), sample])
            )
            for method in METHODS:
                fit = table.fit(method)
                errors = fit.thresholds[0] - thresholds(design[0])
                rows.append((*design, method, fit.status, fit.rho - design[1], errors))
    return pd.DataFrame(rows, columns=[*KEYS, "method", "status", "rho_error", "tau_errors"])


def summarise(fits: pd.DataFrame) -> pd.Series:
    """The paper's measures. Its threshold "bias" is the mean of the absolute biases."""
    done = fits[fits["status"].isin(["ok", "at bound"])]
    errors = np.stack(done["tau_errors"])
    finite = errors[np.isfinite(errors).all(axis=1)]
    bias = finite.mean(axis=0)
    return pd.Series(
        {
            "rho_bias": done["rho_error"].mean(),
            "rho_rmse": np.sqrt((done["rho_error"] ** 2).mean()),
            "tau_bias": np.abs(bias).mean(),
            "tau_rmse": np.sqrt((finite**2).mean(axis=0)).mean(),
            "lowest_bias": bias[0],
            "highest_bias": bias[-1],
            "failed": len(fits) - len(done),
            "at_bound": (fits["status"] == "at bound").sum(),
            "empty_category": len(errors) - len(finite),
        }
    )


def simulate(samples: int, seed: int = 0, n_jobs: int = -1) -> pd.DataFrame:
    """One row for each design and method, with the printed figures beside ours."""
    tasks = [
        delayed(run_samples)(design, range(first, min(first + SAMPLES_PER_TASK, samples)), seed)
        for design in DESIGNS
        for first in range(0, samples, SAMPLES_PER_TASK)
    ]
    fuzzy_sample(DESIGNS[0], np.random.default_rng(0)).fit("mean")  # compile before the workers do
    parts = Parallel(n_jobs, return_as="generator")(tasks)
    fits = pd.concat(track(parts, "Simulating", len(tasks), console=Console(stderr=True)))
    ours = fits.groupby([*KEYS, "method"])[["status", "rho_error", "tau_errors"]].apply(summarise)
    return ours.reset_index().merge(
        printed("simulation"), on=[*KEYS, "method"], suffixes=("", "_printed")
    )


def report(results: pd.DataFrame) -> None:
    overview = {}
    for measure in ("rho_bias", "rho_rmse", "tau_bias", "tau_rmse"):
        table = results.set_index([*KEYS, "method"])[[f"{measure}_printed", measure]]
        table.columns = ["printed", "ours"]
        table["diff"] = table["ours"] - table["printed"]
        overview[measure] = table["diff"].abs().groupby("method").max()
        wide = table.unstack("method").swaplevel(axis=1)[list(METHODS)]
        show(measure.replace("_", ": "), wide.reset_index(), 3)
    counts = results.groupby("method")[["failed", "at_bound", "empty_category"]].sum().astype(int)
    summary = pd.DataFrame(overview).join(counts).reset_index()
    show("The largest difference from print over the 24 designs, and troubled fits:", summary, 4)
    say(
        "Failed fits are left out of all tables. A fit whose outer category is empty has an "
        "infinite threshold, and is left out of the threshold tables only."
    )


def plot_threshold_bias(results: pd.DataFrame, out: Path) -> None:
    """The bias of the outermost thresholds. The preprint tabulates it for fuzzy EM only."""
    paper = printed("outer_thresholds")
    for categories, ours in results.groupby("categories"):
        figure, axes = pyplot.subplots(
            2, 3, figsize=(9, 5.5), sharex=True, sharey="row", layout="constrained"
        )
        for row, (end, truth) in enumerate((("lowest", -2), ("highest", 2))):
            for panel, (rho, part) in zip(axes[row], ours.groupby("rho"), strict=True):
                for method, line in part.groupby("method"):
                    panel.plot(line["n"], line[f"{end}_bias"], "o-", markersize=4, label=method)
                theirs = paper[(paper["categories"] == categories) & (paper["rho"] == rho)]
                panel.plot(theirs["n"], theirs[end] - truth, "kx--", label="fem, printed")
                panel.axhline(0, color="grey", linewidth=0.5)
                panel.set(title=f"{end} threshold, ρ = {rho}", xticks=[150, 500, 1000])
        axes[0, 0].legend(frameon=False)
        figure.suptitle(f"{categories} categories")
        figure.supxlabel("respondents")
        figure.supylabel("bias")
        save(figure, out / f"simulation_thresholds_{categories}.png")


if __name__ == "__main__":
    parser = start(__doc__)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--samples", type=int, default=QUICK_SAMPLES, help="samples a design")
    size.add_argument("--full", action="store_true", help=f"the paper's {FULL_SAMPLES} samples")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    if arguments.samples < 5 or arguments.seed < 0 or arguments.n_jobs == 0:
        parser.error("--samples must be 5 or more, --seed 0 or more, and --n-jobs not 0")
    count, began = FULL_SAMPLES if arguments.full else arguments.samples, time.perf_counter()
    found = simulate(count, arguments.seed, arguments.n_jobs)
    seconds = time.perf_counter() - began
    say(f"{count} samples in each of {len(DESIGNS)} designs took {seconds:.0f} s.")
    report(found)
    plot_threshold_bias(found, arguments.out)
