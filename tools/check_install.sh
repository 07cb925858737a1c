#!/usr/bin/env bash
# A wheel, and an install from git, must each run the demo in a new environment, outside the
# checkout. The install from git takes the last commit.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

python3 -m venv from-wheel
from-wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist "$root"
from-wheel/bin/pip install --quiet dist/semfuzzy-*.whl
python3 -m venv from-git
from-git/bin/pip install --quiet "git+file://$root"

for environment in from-wheel from-git; do
  "$environment/bin/semfuzzy" demo --report "$environment.html" > "$environment.txt"
  grep "parallel analysis finds 2 factors" "$environment.txt"
  test -s "$environment.html"
done
