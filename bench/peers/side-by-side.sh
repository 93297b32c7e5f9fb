#!/usr/bin/env bash
# Runs one independent copy of a solve on each core at once, and prints the slowest one's record:
#     side-by-side.sh PIPESTAB solve OPTION... --json
# The cores then compete as in a threaded solve, but never wait for each other.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
for cpu in $("$1" topology | grep -o '\[[0-9]*\]' | tr -d '[]'); do
    taskset -c "$cpu" "$@" >"$scratch/$cpu" &
done
wait
cat "$(grep -H '"solve_seconds"' "$scratch"/* | sort -g -k 3 | tail -n 1 | cut -d : -f 1)"
