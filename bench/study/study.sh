#!/usr/bin/env bash
# Starts the study, or with PIPESTAB_JOB another module. PIPESTAB_BIN is the folder of the programs;
# with PIPESTAB_SOURCE, that checkout is set up and built first.
bench=$(dirname "$(realpath "$0")")/..
exec "$bench/report/python-with" sys -B -c '
import runpy, sys
sys.path[:1] = [f"{sys.argv[1]}/{name}" for name in ("study", "report", "results", "targets")]
job = sys.argv[2]
del sys.argv[1:3]
runpy.run_module(job, run_name="__main__")
' "$bench" "${PIPESTAB_JOB:-pipestab_study.study}" "$@"
