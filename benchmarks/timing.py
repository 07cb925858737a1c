"""Timing jobs, and setting them against each other."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
Row = tuple[str, str, str, bool | None]  # job, measured, target, met


def timed(job: Callable[[], Any], repeats: int, warm_up: bool = True) -> tuple[float, Any]:
    """The median time, and the job's answer."""
    if warm_up:
        job()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - began)
    return median(times), answer


def timed_in_turn(jobs: Sequence[Callable[[], Any]], repeats: int) -> list[float]:
    """Each job's median time. They take turns, so that a slow spell of the machine hits all."""
    rounds = [[timed(job, 1, warm_up=not turn)[0] for job in jobs] for turn in range(repeats)]
    return [median(times) for times in zip(*rounds, strict=True)]


def require_agreement(what: str, ours: Any, theirs: Any, tolerance: float) -> None:
    gap = np.abs(np.subtract(ours, theirs)).max()
    if not gap <= tolerance:
        sys.exit(f"Our answer differs from that of {what} by {gap:g}.")


def ratio(job: str, ours: float, theirs: float, peer: str, target: float | None) -> Row:
    measured = f"{theirs / ours:.1f} times {peer} ({ours:.3g} s against {theirs:.3g} s)"
    return job, measured, f"{target:g} times" if target else "", target and theirs / ours >= target


def within(job: str, ours: float, theirs: float, peer: str, most: float) -> Row:
    measured = f"{ours / theirs:.2f} of the time of {peer} ({ours:.3g} s against {theirs:.3g} s)"
    return job, measured, f"at most {most:g}", ours <= most * theirs


def python(*arguments: str, **environment: str) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
