#!/usr/bin/env bash
# The manual's examples must run on the lowest version of each library that pyproject.toml allows.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python3 -m venv "$scratch/lowest"
"$scratch/lowest/bin/python" - > "$scratch/lowest.txt" <<'END'
import tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
for requirement in project["dependencies"]:
    print(requirement.split(",")[0].replace(">=", "=="))
END
"$scratch/lowest/bin/pip" install --quiet --constraint "$scratch/lowest.txt" \
  ".[dask]" hypothesis pytest pytest-xdist
NUMBA_CACHE_DIR="$scratch/kernels" "$scratch/lowest/bin/pytest" --quiet -n auto \
  tests/test_docs.py -k "examples_run"
