#!/usr/bin/env bash
# Runs the kernels' microbenchmarks and plots them. Options go to Google Benchmark, for example
# --benchmark_filter=pipe_iteration or --benchmark_repetitions=5.
# shellcheck source-path=SCRIPTDIR
set -euo pipefail

root=$(realpath "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/..")
source "$root/bench/study/common.sh"

"$root/ci/install.sh" build report micro
"$root/ci/build.sh" "$root/build" pipestab-micro
[[ ${1:-} != --help ]] || exec "$root/build/bin/pipestab-micro" --help

folder=$(new_results_folder micro)
"$root/build/bin/pipestab-micro" --benchmark_min_time=0.05 --benchmark_repetitions=3 \
    --benchmark_display_aggregates_only=true --benchmark_out="$folder/micro.part" "$@" |
    { grep --line-buffered _median || true; }
mv "$folder/micro.part" "$folder/micro.json"
"$root/build/bin/pipestab-report" "$folder"
