#!/usr/bin/env bash
# Runs the kernels' microbenchmarks and plots them. Options go to Google Benchmark, for example
# --benchmark_filter=pipe_iteration or --benchmark_repetitions=5.
set -euo pipefail

root=$(realpath "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/..")
"$root/ci/install.sh" python
PIPESTAB_SOURCE=$root PIPESTAB_BIN=$root/build/bin PIPESTAB_JOB=pipestab_study.micro exec "$root/bench/study/study.sh" "$@"
