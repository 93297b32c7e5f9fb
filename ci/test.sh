#!/usr/bin/env bash
# Installs what is missing, builds, and runs every test. Arguments go to pytest.
#
# Optional: PIPESTAB_MATRICES and PIPESTAB_MM_FORMAT name folders of public matrices and of format
# test files to check as well; see docs/development.md.
set -euo pipefail

root=$(realpath "$(dirname "$(realpath "$0")")/..")
groups=(build report test matrices 'hypre?' 'guests?' 'simulate?' 'micro?' 'package?')
((EUID != 0)) || groups+=('cluster-test?')
"$root/ci/install.sh" "${groups[@]}"
"$root/ci/build.sh" "$root/build" all
ctest --test-dir "$root/build" --output-on-failure --no-tests=error
"$root/bench/report/python-with" pytest,scipy -B -m pytest "$root/tests/cli" "$@"
