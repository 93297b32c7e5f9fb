#!/usr/bin/env bash
# Without matplotlib the report has its findings and tables, but no plots.
here=$(dirname "$(realpath "$0")")
modules=matplotlib
"$here/python-with" $modules -c '' 2>/dev/null || modules=sys
export PYTHONPATH=$here:$here/../results${PYTHONPATH:+:$PYTHONPATH}
exec "$here/python-with" $modules -B -m pipestab_report "$@"
