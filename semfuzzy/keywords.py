"""The options that every analysis passes on to `polychoric`, each declared once.

A declaration gives the option its type for editors, its entry in each call's `help()`, and its
flag. `data/options.py` checks the values. The command line's help imports this, so it stays light.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypedDict, TypeVar

from semfuzzy.errors import OptionError, names_in
from semfuzzy.parallel import Progress

if TYPE_CHECKING:
    from semfuzzy.answers.degrees import CategoryChoice
    from semfuzzy.data.options import Seed

Method = Literal["fem", "max", "mean", "published", "censored", "consensus"]
Incomplete = Literal["pairwise", "listwise", "impute"]
Acov = Literal["auto", "jackknife", "bootstrap", "muthen", None]
Call = TypeVar("Call", bound=Callable[..., Any])


@dataclass(frozen=True)
class About:
    """An option's entry in `help()`. With `flag_form`, it is also a flag of that form."""

    text: str
    flag_form: Literal["WORD", "N", "COLUMN", "A,B,...", None] = None
    flag_text: str = ""  # where the shell takes less than Python does


class DesignKeywords(TypedDict, total=False):
    """Those that every analysis takes. A new option usually belongs here."""

    covariates: Annotated[
        Sequence[str] | None,
        About("Columns to condition on, beside a model's own. An empty list is none.", "A,B,..."),
    ]
    continuous: Annotated[
        Sequence[str] | None,
        About(
            "Columns to take as numbers, beside those with fractions or over 15 values. "
            "An empty list is none.",
            "A,B,...",
        ),
    ]
    cluster: Annotated[
        str | None, About("A column of schools or the like, for cluster-robust errors.", "COLUMN")
    ]
    weights: Annotated[
        str | None, About("A column of sampling weights. Only their ratios matter.", "COLUMN")
    ]
    incomplete: Annotated[
        Incomplete | None,
        About('For missing answers: "pairwise" (the default), "listwise" or "impute".', "WORD"),
    ]
    auxiliary: Annotated[
        Sequence[str] | None, About("Further columns that help to impute.", "A,B,...")
    ]


class PolychoricKeywords(DesignKeywords, total=False):
    """For `polychoric`, which has the others as named arguments."""

    group: Annotated[
        str | None, About("A column of groups, each of which gets its own matrix.", "COLUMN")
    ]


class EfaKeywords(DesignKeywords, total=False):
    """For `efa`, whose own `method` is the extraction."""

    categories: Annotated[
        "CategoryChoice",
        About(
            'A `Partition`, a number of triangles, "interleaved", "given", or a dict of these by '
            "item. The last two are for degrees and mapped Likert answers. By default, drawn "
            "answers and degrees that form no fuzzy partition are interleaved.",
            "WORD",
            "A number of triangles; or for degrees and mapped answers, interleaved or given.",
        ),
    ]
    acov: Annotated[
        Acov,
        About(
            'The covariance of the estimates: "jackknife", "bootstrap", "muthen" (lavaan\'s, for '
            'crisp data) or None. The default, "auto", is the jackknife, but the bootstrap for '
            "overlapping categories with under 200 respondents.",
            "WORD",
            "auto (the default), jackknife, bootstrap, muthen or none.",
        ),
    ]


class ParallelAnalysisKeywords(EfaKeywords, total=False):
    """For `parallel_analysis`."""

    method: Annotated[
        Method,
        About(
            '"fem", the default, is fuzzy EM. "max" and "mean" defuzzify the counts. "censored" '
            'takes the response to lie anywhere within a drawn answer. "consensus" estimates what '
            'endlessly many raters would give. "published" repeats the '
            "source paper's scripts, and is for replication only."
        ),
    ]


class UngroupedKeywords(ParallelAnalysisKeywords, total=False):
    """For `reliability` and `invariance`."""

    seed: Annotated["Seed", About("A number (0 by default), a NumPy generator, or None.")]
    n_jobs: Annotated[int | None, About("Cores to use, or -1 for all. No result depends on it.")]
    progress: Annotated[Progress, About("True for a progress bar, or a function of (done, total).")]


class Keywords(UngroupedKeywords, PolychoricKeywords, total=False):
    """All of them, for `sem`."""


ABOUT: dict[str, About] = {name: x.__metadata__[0] for name, x in Keywords.__annotations__.items()}
FLAGS = [name for name, about in ABOUT.items() if about.flag_form]


def documents(*keywords: type) -> Callable[[Call], Call]:
    """Put these options' entries where a call's docstring has the line {options}."""
    names = dict.fromkeys(name for some in keywords for name in some.__annotations__)
    indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
    entries = "\n".join(textwrap.fill(f"{x}: {ABOUT[x].text}", 96, **indents) for x in names)

    def document(call: Call) -> Call:
        call.__doc__ = inspect.cleandoc(call.__doc__ or "").replace("    {options}", entries)
        return call

    return document


@dataclass(frozen=True)
class Roles:
    """The options that give columns a role. A codebook can hold them too.

    None says nothing, and an empty list turns the default off.
    """

    covariates: tuple[str, ...] | None = None
    continuous: tuple[str, ...] | None = None
    cluster: str | None = None
    group: str | None = None
    weights: str | None = None

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Those among these keywords, checked."""
        roles: dict[str, Any] = {x: keywords[x] for x in ROLES if keywords.get(x) is not None}
        for role, value in roles.items():
            if role not in SINGLE_ROLES:
                names = roles[role] = tuple(name.strip() for name in names_in(role, value))
                if repeated := [name for name in names if names.count(name) > 1]:
                    raise OptionError(f"'{repeated[0]}' is given twice in {role}.")
            elif not isinstance(value, str):
                raise OptionError(f"{role} must be the name of one column, not {value!r:.60}.")
        return cls(**roles)

    def over(self, defaults: Self) -> Self:
        return replace(defaults, **{k: v for k, v in vars(self).items() if v is not None})


NO_ROLES = Roles()
ROLES = tuple(field.name for field in fields(Roles))
SINGLE_ROLES = tuple(
    role for role in ROLES if ABOUT[role].flag_form == "COLUMN"
)  # and not analysed
