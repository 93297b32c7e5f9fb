#!/usr/bin/env bash
# Configures and builds, quietly unless it fails:  ci/build.sh FOLDER TARGET [CMAKE OPTION...]
set -euo pipefail

source_folder=$(dirname "$(realpath "$0")")/..
folder=$1 target=$2
shift 2
mkdir -p "$folder"
[[ -x $folder/bin/pipestab ]] || echo "Building in $folder" >&2
if ! {
    cmake -S "$source_folder" -B "$folder" "$@" && cmake --build "$folder" --target "$target" -j "$(nproc)"
} >"$folder/build.log" 2>&1; then
    tail -n 40 "$folder/build.log" >&2
    echo "The build failed; its whole log is $folder/build.log" >&2
    exit 2
fi
