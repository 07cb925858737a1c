"""The progress bar."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

Step = TypeVar("Step")

_QUIET_SECONDS = 0.5


def with_bar(steps: Iterable[Step], total: int, title: str) -> Iterator[Step]:
    """Yield the steps, with a bar on stderr once the work has proved long."""
    console = Console(stderr=True)
    visible = console.is_terminal or console.is_jupyter
    bar = Progress(console=console, transient=True, disable=not visible)
    task = bar.add_task(title, total=total)
    began, shown = time.monotonic(), False
    try:
        for step in steps:
            bar.advance(task)
            if not shown and time.monotonic() - began > _QUIET_SECONDS:
                bar.start()
                shown = True
            yield step
    finally:
        if shown and visible:
            bar.stop()
