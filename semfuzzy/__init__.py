"""Latent correlations, path models and factor analysis for fuzzy ordinal data.

Names are imported on first use, so that `import semfuzzy` is instant.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from semfuzzy.errors import (
    BoundaryWarning,
    CategoryError,
    CategoryWarning,
    ConstantItemWarning,
    ConvergenceWarning,
    DataError,
    FileError,
    HeywoodWarning,
    IdentificationError,
    IdentificationWarning,
    LayoutError,
    LimitError,
    MissingCodeWarning,
    ModelError,
    ModelSyntaxError,
    ModelWarning,
    OptionError,
    PairError,
    PairWarning,
    ReadingWarning,
    ReverseKeyedWarning,
    SemfuzzyError,
    SemfuzzyWarning,
    SmallSampleWarning,
    SmoothingWarning,
    UnplacedAnswersWarning,
)

if TYPE_CHECKING:
    from semfuzzy import datasets, simulate
    from semfuzzy.answers.partition import Partition
    from semfuzzy.correlation.fuzzy_table import FuzzyTable, TableFit, fuzzy_table
    from semfuzzy.correlation.polychoric import polychoric
    from semfuzzy.data.dataset import FuzzyData
    from semfuzzy.data.read import read
    from semfuzzy.factor.analyzer import (
        FactorAnalyzer,
        calculate_bartlett_sphericity,
        calculate_kmo,
    )
    from semfuzzy.factor.efa import efa
    from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis, parallel_analysis
    from semfuzzy.factor.reliability import Reliability, reliability
    from semfuzzy.factor.result import EfaResult
    from semfuzzy.moments.result import LatentCorrelation
    from semfuzzy.report.documents.writing import write_report
    from semfuzzy.structural.comparing.invariance import Invariance, invariance
    from semfuzzy.structural.comparing.sensitivity import Sensitivity, sensitivity
    from semfuzzy.structural.model import Model, calc_stats, sem, semplot
    from semfuzzy.structural.result import SemResult

__version__ = "0.3.0"

__all__ = [
    "BoundaryWarning",
    "CategoryError",
    "CategoryWarning",
    "ConstantItemWarning",
    "ConvergenceWarning",
    "DataError",
    "EfaResult",
    "FactorAnalyzer",
    "FileError",
    "FuzzyData",
    "FuzzyTable",
    "HeywoodWarning",
    "IdentificationError",
    "IdentificationWarning",
    "Invariance",
    "LatentCorrelation",
    "LayoutError",
    "LimitError",
    "MissingCodeWarning",
    "Model",
    "ModelError",
    "ModelSyntaxError",
    "ModelWarning",
    "OptionError",
    "PairError",
    "PairWarning",
    "ParallelAnalysis",
    "Partition",
    "ReadingWarning",
    "Reliability",
    "ReverseKeyedWarning",
    "SemResult",
    "SemfuzzyError",
    "SemfuzzyWarning",
    "Sensitivity",
    "SmallSampleWarning",
    "SmoothingWarning",
    "TableFit",
    "UnplacedAnswersWarning",
    "calc_stats",
    "calculate_bartlett_sphericity",
    "calculate_kmo",
    "datasets",
    "efa",
    "fuzzy_table",
    "invariance",
    "parallel_analysis",
    "polychoric",
    "read",
    "reliability",
    "sem",
    "semplot",
    "sensitivity",
    "simulate",
    "write_report",
]  # fmt: skip

_HOMES = {
    "FuzzyData": "data.dataset",
    "Partition": "answers.partition",
    "read": "data.read",
    "FuzzyTable": "correlation.fuzzy_table",
    "LatentCorrelation": "moments.result",
    "fuzzy_table": "correlation.fuzzy_table",
    "polychoric": "correlation.polychoric",
    "invariance": "structural.comparing.invariance",
    "Model": "structural.model",
    "sem": "structural.model",
    "calc_stats": "structural.model",
    "semplot": "structural.model",
    "FactorAnalyzer": "factor.analyzer",
    "calculate_bartlett_sphericity": "factor.analyzer",
    "calculate_kmo": "factor.analyzer",
    "sensitivity": "structural.comparing.sensitivity",
    "efa": "factor.efa",
    "parallel_analysis": "factor.number.parallel_analysis",
    "reliability": "factor.reliability",
    "SemResult": "structural.result",
    "Invariance": "structural.comparing.invariance",
    "Sensitivity": "structural.comparing.sensitivity",
    "EfaResult": "factor.result",
    "ParallelAnalysis": "factor.number.parallel_analysis",
    "Reliability": "factor.reliability",
    "TableFit": "correlation.fuzzy_table",
    "write_report": "report.documents.writing",
}


def _imported(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"semfuzzy.{_HOMES[name]}"), name)
    if name in ("datasets", "simulate", "report"):
        return import_module(f"semfuzzy.{name}")
    hint = ". Its `sem` fits such models." if name in ("cfa", "growth", "lavaan") else ""
    raise AttributeError(f"module 'semfuzzy' has no attribute '{name}'{hint}")


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these
    __getattr__ = _imported


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
