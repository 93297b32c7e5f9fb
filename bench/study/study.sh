#!/usr/bin/env bash
# Starts the study, or with PIPESTAB_JOB another module of its package. PIPESTAB_BIN is the folder
# of the programs; with PIPESTAB_SOURCE, that checkout is set up and built first.
here=$(dirname "$(realpath "$0")")
exec "$here/../report/python-with" sys -B -c '
import runpy, sys
sys.path[:1] = sys.argv[1:3]
job = sys.argv[3]
del sys.argv[1:4]
runpy.run_module("pipestab_study." + job, run_name="__main__")
' "$here" "$here/../report" "${PIPESTAB_JOB:-study}" "$@"
