#!/usr/bin/env bash
# The study, on programs that are already built. PIPESTAB_BIN is their folder.
# shellcheck source-path=SCRIPTDIR
set -euo pipefail

study_home=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
source "$study_home/common.sh"
source "$study_home/options.sh"
source "$study_home/launchers.sh"
source "$study_home/machine.sh"
source "$study_home/plan.sh"
source "$study_home/points.sh"
source "$study_home/folder.sh"

program='pipestab-scaling'
read_options "$@"
pipestab=${PIPESTAB_BIN:?}/pipestab
simulator=$PIPESTAB_BIN/pipestab-simulated
scratch=$(mktemp -d /tmp/pipestab.XXXXXX)
trap 'rm -rf "$scratch"' EXIT
trap 'stop_on_signal 130' INT
trap 'stop_on_signal 143' TERM HUP

prepare_mpi_environment
"${option[launcher]}_prepare"
locate_inputs
if [[ ${option[launcher]} == local ]]; then
    probe_node
    choose_core_counts
else
    choose_node_counts
    probe_node
fi
choose_problems

if given dry-run; then
    runs=${option[out]:-OUT}/runs
    each=print_point
    plan_study
    exit 0
fi

check_problems
open_folder
run_plan plan_study "$out"
"$PIPESTAB_BIN/pipestab-report" "$out" || die "the results are safe in $out, but there is no report"
((failures == 0)) || { say "$failures of $total points failed; the same command with --out $(printf %q "$out") tries them again."; exit 1; }
