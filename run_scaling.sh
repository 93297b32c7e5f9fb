#!/usr/bin/env bash
# The whole study from a fresh checkout: installs what is missing, builds, runs, and reports.
# See --help, and docs/studies.md.
# shellcheck source-path=SCRIPTDIR
set -euo pipefail

root=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
source "$root/bench/study/common.sh"
source "$root/bench/study/options.sh"
read_options "$@"

if ! given dry-run; then
    if [[ ${option[launcher]} == simulate ]]; then
        "$root/ci/install.sh" build simulate 'report?'
        "$root/ci/build.sh" "$root/build" simulated
    else
        "$root/ci/install.sh" build 'report?'
    fi
    "$root/ci/build.sh" "$root/build" pipestab
fi
PIPESTAB_BIN=$root/build/bin exec "$root/bench/study/study.sh" "$@"
