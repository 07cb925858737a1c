"""Set up .venv if need be, then run the demo, the tests or the manual's site.

python3 tools/run.py demo [options]
python3 tools/run.py test [pytest options]
python3 tools/run.py quick [pytest options]
python3 tools/run.py docs [options of mkdocs serve]
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# What each job installs, and the module that it runs.
JOBS = {
    "demo": (".", ["semfuzzy", "demo"]),
    # worksteal keeps neighbouring tests, which share cached results, in one process.
    "test": (".[dev]", ["pytest", "-n", "auto", "--dist", "worksteal"]),
    "quick": (".[dev]", ["pytest", "-n", "auto", "--dist", "worksteal", "-m", "quick"]),
    "docs": (".[docs]", ["mkdocs", "serve"]),
}


def install(requirement: str) -> None:
    """Install once for each state of pyproject.toml."""
    state = requirement.encode() + (ROOT / "pyproject.toml").read_bytes()
    done = ENVIRONMENT / f"installed-{hashlib.sha256(state).hexdigest()[:12]}"
    if done.exists() and PYTHON.exists():
        return
    print(f"Installing into {ENVIRONMENT}; this takes a minute or two.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    command = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", requirement]
    if subprocess.call(command, cwd=ROOT):
        sys.exit("The installation failed. pip's reason is above.")
    done.touch()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in JOBS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036  (this runs before anything is installed)
        sys.exit("semfuzzy needs Python 3.11 or later.")
    requirement, module = JOBS[sys.argv[1]]
    install(requirement)
    sys.exit(subprocess.call([PYTHON, "-m", *module, *sys.argv[2:]], cwd=ROOT))
