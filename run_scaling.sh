#!/usr/bin/env bash
# The whole study from a fresh checkout: installs what is missing, builds, runs, and reports.
# See --help, and docs/studies.md.
set -euo pipefail

root=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
"$root/ci/install.sh" python
PIPESTAB_SOURCE=$root PIPESTAB_BIN=$root/build/bin exec "$root/bench/study/study.sh" "$@"
