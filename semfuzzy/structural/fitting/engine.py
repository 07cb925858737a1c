"""All that touches semopy: its model matrices, its implied covariance and its solver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NoReturn

import graphviz
import numpy as np
import pandas as pd
import semopy
from semopy.inspector import inspect_matrices
from semopy.solver import Solver, SolverResult

from semfuzzy.arrays import Floats
from semfuzzy.errors import FileError, ModelError
from semfuzzy.structural.specification.parameters import PATHS, ParameterTable

__all__ = ["Engine", "NoSuchAttribute", "NodeName", "SolverResult", "draw", "solve"]


class NoSuchAttribute(ModelError, AttributeError):
    """So that `hasattr` and `inspect.getmembers` can pass over what is refused."""


def _refuse(what: str, instead: str, kind: type[ModelError] = ModelError) -> Any:
    def refusal(*_: Any, **__: Any) -> NoReturn:
        raise kind(f"semopy's {what} would be wrong for fuzzy ordinal data.", instead)

    return refusal


_USE_RESULT = "Use model.inspect(), calc_stats(model), or the result's summary()."
_no_statistics = _refuse("own statistics", _USE_RESULT)
_no_scores = _refuse("predictions", "They need observed values of the latent responses.")


class _Variables(dict[str, list[str]]):
    has_groups = False

    def __missing__(self, key: str) -> NoReturn:
        if key == "observed_exogenous" and self.has_groups:  # what `semopy.semplot` asks for
            raise ModelError("semopy cannot draw a model with groups.", "Use semfuzzy.semplot.")
        if key == "_output":  # what `semopy.report` asks for, before it writes anything
            raise ModelError(
                "semopy's report would be wrong for fuzzy ordinal data, and would leave out the "
                "warnings.",
                "Use semfuzzy.write_report('report.html', model.result).",
            )
        raise KeyError(key)


class Engine(semopy.Model):
    """A `semopy.Model` built from our parameter table, so that its parser sees no text.

    Every variable is "inner": Beta holds all paths and Psi all variances and covariances,
    over `table.nodes`. That lets any covariance propagate along any path.
    """

    def __init__(self, table: ParameterTable) -> None:
        self.table = table
        # semopy keeps these on the class, where models in different threads would share them.
        self.dict_effects: dict[str, Any] = {}
        self.dict_operations: dict[str, Any] = {}
        super().__init__((defaultdict(dict), defaultdict(list)))
        self.objectives: dict[str, Any] = {}  # semopy's own do not apply
        variables = _Variables(self.vars)
        variables.has_groups = len(table.groups) > 1
        del variables["_output"]
        self.vars: dict[str, list[str]] = variables

    def classify_variables(self, effects: Any, operations: Any) -> None:
        table, names = self.table, self.table.node_names
        paths = [p for p in table.parameters if p.op in ("=~", "~")]
        endogenous = {table.in_group(p.ends[0], p.group) for p in paths}
        is_latent = [name in table.latent for _, name in table.nodes]
        indicators = (table.in_group(p.rhs, p.group) for p in paths if p.op == "=~")
        self.vars = {
            "all": names,
            "inner": names,
            "observed": [x for x, latent in zip(names, is_latent, strict=True) if not latent],
            "latent": [x for x, latent in zip(names, is_latent, strict=True) if latent],
            "endogenous": [name for name in names if name in endogenous],
            "exogenous": [name for name in names if name not in endogenous],
            "indicator": list(dict.fromkeys(indicators)),
            "output": [],
            "_output": [],
        }

    def post_classification(self, effects: Any) -> None:
        self.setup_matrices()
        self.identity_c = np.identity(len(self.table.nodes))

    def create_parameters(self, effects: Any) -> None:
        for number, p in enumerate(self.table.parameters):
            if p.op not in (*PATHS, "~~"):  # semopy has no matrix for thresholds or scales
                continue
            self.add_param(
                p.label or f"_p{number + 1}",
                active=p.fixed is None,
                start=p.start if p.fixed is None else p.fixed,
                bound=(None, None),
                matrix=self.mx_psi if p.op == "~~" else self.mx_beta,
                indices=tuple(self.table.nodes[p.group, name] for name in p.ends),
                symmetric=p.op == "~~" and not p.is_variance,
            )

    def total_effects(self) -> Floats:
        """(1 - Beta)⁻¹, at the matrices' present values."""
        _, (_, total) = self.calc_sigma()
        return np.asarray(total)

    def _show(self, fitted: Engine) -> None:
        """Take on another engine's variables and matrices, for semopy's functions to read."""
        if fitted.table != self.table:
            description: object = self.description
            Engine.__init__(self, fitted.table)
            self.description: Any = description
        self.mx_beta[:], self.mx_psi[:] = fitted.mx_beta, fitted.mx_psi
        frames = self._matrices("est")
        self.mx_lambda, self.mx_theta = frames["Lambda"].to_numpy(), frames["Theta"].to_numpy()

    def _matrices(self, what: str) -> dict[str, pd.DataFrame]:
        """Beta and Psi hold everything. Lambda and Theta repeat what semopy's users seek there."""
        frames = {name: frame.copy() for name, frame in inspect_matrices(self, what).items()}
        beta, psi = frames["Beta"], frames["Psi"]
        observed = [x for x in self.vars["indicator"] if x in self.vars["observed"]]
        items = [x for x in observed if not self.mx_beta[:, self.vars["all"].index(x)].any()]
        frames["Lambda"].loc[items] = beta.loc[items].to_numpy()
        frames["Theta"].loc[items, items] = psi.loc[items, items].to_numpy()
        return frames

    # What is left of semopy's statistics reads one of these, and assumes continuous normal data.
    mx_data = property(_refuse("use of the raw data", _USE_RESULT, NoSuchAttribute))
    obj_uls = obj_gls = obj_wls = obj_fiml = get_objective = _no_statistics
    calc_fim = grad_se_g = calc_sigma_grad = _no_statistics
    predict = predict_general = _no_scores
    load = load_data = load_cov = load_dataset = _refuse("loading of data", "Use model.fit(data).")


class NodeName(str):
    """graphviz takes what follows a colon for a port, and would draw nodes that do not exist."""

    __slots__ = ()

    def partition(self, separator: str, /) -> tuple[str, str, str]:
        return (str(self), "", "") if separator == ":" else super().partition(separator)


def draw(model: Engine, filename: str, *arguments: Any, **options: Any) -> graphviz.Digraph:
    """semopy is shown the model without the constant behind its intercepts."""
    constants = [model.table.in_group("1", group) for group in range(len(model.table.groups))]
    variables = {
        kind: [x for x in names if x not in constants] for kind, names in model.vars.items()
    }
    stand_in = SimpleNamespace(vars=variables)
    if hasattr(model, "last_result"):
        stand_in.last_result = model.last_result
    try:
        return semopy.semplot(stand_in, filename, *arguments, **options)
    except graphviz.ExecutableNotFound:
        raise FileError(
            "semplot needs the program Graphviz (https://graphviz.org), which was not found.",
            f"Install it, or use model.result.plot().savefig({filename!r}), which needs none.",
        ) from None


def solve(
    method: str | Callable[..., Any],
    objective: Callable[[Floats], float],
    gradient: Callable[[Floats], Floats],
    start: Floats,
) -> SolverResult:
    """Minimise with semopy's solver, without bounds and without its line on the root logger."""
    return Solver(method, objective, gradient, start).scipy_solve()
