#!/usr/bin/env bash
# Times pipestab against PETSc and hypre, and against its own speed targets, on this machine.
set -euo pipefail

root=$(realpath "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/..")
"$root/ci/install.sh" python
PIPESTAB_SOURCE=$root PIPESTAB_BIN=$root/build/bin PIPESTAB_JOB=pipestab_targets exec "$root/bench/study/study.sh" "$@"
