"""The progress bar."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

Step = TypeVar("Step")

_QUIET_SECONDS = 0.5


def with_bar(steps: Iterable[Step], total: int, title: str) -> Iterator[Step]:
    """Yield the steps, with a bar on stderr once the work has proved long."""
    began, advance = time.monotonic(), None
    with ExitStack() as stack:
        for done, step in enumerate(steps, 1):
            if advance is None and time.monotonic() - began > _QUIET_SECONDS:
                advance = _start_bar(stack, total, title)
            if advance:
                advance(completed=done)
            yield step


def _start_bar(stack: ExitStack, total: int, title: str) -> Callable[..., None]:
    from rich.console import Console  # slow to load, and short jobs never come here
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True)
    if console.is_terminal or console.is_jupyter:
        stack.enter_context(bar)
    return partial(bar.update, bar.add_task(title, total=total))
