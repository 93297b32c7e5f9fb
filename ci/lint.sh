#!/usr/bin/env bash
# Formatting and static checks of all code, tests included:  ci/lint.sh [--shallow]
# With --shallow, the static analyser follows fewer paths, which takes much less time.
set -euo pipefail

cd "$(dirname "$(realpath "$0")")/.."
ci/install.sh build test matrices micro peers lint
cmake -S . -B build-lint >/dev/null

files() {
    git ls-files -z --cached --others --exclude-standard "$@"
}

echo "== clang-format"
files '*.c' '*.h' '*.cpp' | xargs -0 clang-format --dry-run --Werror
echo "== layers"
python3 ci/layers.py
echo "== shellcheck"
files '*.sh' '*.sbatch' tests/launch.in bench/launcher.sh.in .ci/run bench/report/python-with | xargs -0 shellcheck -x
echo "== flake8"
files '*.py' | xargs -0 flake8 --max-line-length=100
echo "== mypy"
mypy --strict --ignore-missing-imports --cache-dir=build-lint/mypy \
    bench/convert.py bench/peers/matrices.py bench/{report,results,study,targets}/pipestab_* ci/layers.py
# ReFrame need not be installed, and then its base class and decorators have no types.
mypy --strict --ignore-missing-imports --allow-subclassing-any --allow-untyped-decorators \
    --cache-dir=build-lint/mypy bench/reframe/*.py
echo "== clang-tidy"
depth=()
[[ ${1:-} != --shallow ]] || depth=(--extra-arg={-Xclang,-analyzer-config,-Xclang,max-nodes=10000})
files '*.c' '*.cpp' | xargs -0 -n 1 -P "$(nproc)" clang-tidy -p build-lint --quiet "${depth[@]}" 2>&1 |
    { grep -v 'warnings\? generated' || true; }
