#!/usr/bin/env bash
here=$(dirname "$(realpath "$0")")
exec "$here/report/python-with" sys "$here/convert.py" "$@"
