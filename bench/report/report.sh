#!/usr/bin/env bash
here=$(dirname "$(realpath "$0")")
PYTHONPATH=$here${PYTHONPATH:+:$PYTHONPATH} exec "$here/python-with" matplotlib -B -m pipestab_report "$@"
