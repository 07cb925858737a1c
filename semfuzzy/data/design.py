"""How the respondents of an analysis were chosen and arranged, as its results remember it."""

from __future__ import annotations

from dataclasses import dataclass

Label = str | int | float


@dataclass(frozen=True)
class Design:
    group: str | None = None
    cluster: str | None = None
    covariate_notes: tuple[str, ...] = ()  # each covariate, with its coding
    rows_dropped: int = 0
    covariate_levels: tuple[tuple[Label, ...], ...] = ()  # each one's; none for a number
    questions: tuple[tuple[str, str], ...] = ()  # short names, each with its question

    def where(self, label: Label | None) -> str:
        """What begins a message about one group."""
        return "" if self.group is None else f"Where {self.group} is {label}: "
