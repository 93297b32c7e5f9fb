#!/usr/bin/env bash
# The checks that .ci/run has no time for.
set -euo pipefail

cd "$(dirname "$(realpath "$0")")/.."
ci/test.sh -m slow
ci/lint.sh
ci/variants.sh address clang-mpich
