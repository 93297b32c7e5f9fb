#!/usr/bin/env bash
# The solver's tests in other builds:
#     ci/variants.sh [address] [thread] [clang-mpich] [fuzz]
# FUZZ_SECONDS says how long to fuzz the reader (10).
set -euo pipefail

root=$(realpath "$(dirname "$(realpath "$0")")/..")
"$root/ci/install.sh" build test matrices variants
(($#)) || set -- address thread clang-mpich fuzz

build() { # TARGET [CMAKE OPTION...]
    "$root/ci/build.sh" "$folder" "$1" -DPIPESTAB_EXTRAS=OFF -DPIPESTAB_WERROR=ON "${@:2}"
}

build_variant() {
    case $1 in
    address) build all -DPIPESTAB_SANITIZE=address,undefined -DCMAKE_C_FLAGS_RELEASE=-O1 ;;
    thread) build test_team -DPIPESTAB_SANITIZE=thread -DCMAKE_C_FLAGS_RELEASE=-O1 -DCMAKE_C_COMPILER=clang ;;
    clang-mpich) build all -DCMAKE_C_COMPILER=clang -DMPI_EXECUTABLE_SUFFIX=.mpich ;;
    fuzz)
        build fuzz_reader -DPIPESTAB_SANITIZE=fuzzer-no-link,address,undefined \
            -DCMAKE_C_FLAGS_RELEASE=-O1 -DCMAKE_C_COMPILER=clang
        ;;
    *) echo "ci/variants.sh: unknown variant '$1'" >&2 && exit 2 ;;
    esac
}

# PATTERN picks among the tests of the commands, and a second one leaves out C tests. 1, 2 and 4 ranks
# take every path of the iterates.
solver_tests() {
    ctest --test-dir "$folder" --output-on-failure --no-tests=error -E "iterates-[3567]${2:+|$2}"
    PIPESTAB_BUILD=$folder "$root/bench/report/python-with" pytest,scipy -B -m pytest \
        "$root/tests/cli" -m 'not study and not cluster and not slow' -k "$1"
}

test_variant() {
    case $1 in
    address) solver_tests 'not (systems and bicgstab and not lag)' ;;
    thread) # without address randomisation, which older runtimes cannot cope with on newer kernels
        TSAN_OPTIONS="halt_on_error=1 ignore_noninstrumented_modules=1" setarch -R \
            ctest --test-dir "$folder" --output-on-failure --no-tests=error -R team
        ;;
    clang-mpich) solver_tests 'interface or reproducible or known_answers or round_trips' library-3 ;;
    fuzz)
        mkdir -p "$folder/corpus"
        setarch -R "$folder/tests/fuzz_reader" -max_total_time="${FUZZ_SECONDS:-10}" -max_len=2048 \
            -artifact_prefix="$folder/" "$folder/corpus" "$root/tests/fuzz/seeds" 2>&1 | tail -n 25 | grep -v '^"'
        ;;
    esac
}

for variant; do
    folder=$root/build-$variant
    echo "== $variant"
    build_variant "$variant"
    test_variant "$variant"
done
