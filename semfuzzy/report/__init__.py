"""Text summaries, plots, tables, and the HTML and Word reports.

They import the stages that they present, so a result's `summary()` and `plot()` load them on first
use.
"""

import sys
from types import ModuleType
from typing import NoReturn

from semfuzzy.errors import ModelError


class _CalledLikeSemopys(ModuleType):
    """After `import semfuzzy as semopy`, a script's `semopy.report(...)` calls this package."""

    def __call__(self, *_: object, **__: object) -> NoReturn:
        raise ModelError("For a report, use semfuzzy.write_report('report.html', model.result).")


sys.modules[__name__].__class__ = _CalledLikeSemopys
