#!/usr/bin/env bash
# Times pipestab against PETSc and hypre, and against its own speed targets, on this machine.
# shellcheck source-path=SCRIPTDIR
set -euo pipefail

root=$(realpath "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/..")
source "$root/bench/study/common.sh"
source "$root/bench/study/points.sh"

all_cases=(tp2-500 tp2-700 tp2-1000 tp4-200 tp5-50 tp1-icc csr-1000
    replacement reproducible ranks sync-100 sync-100-each latency overlap size reader)
declare -A option=([timeout]=900)
rounds=7 cases=()
while (($#)); do
    if [[ $1 == --rounds && ${2:-} =~ ^[1-9][0-9]*$ ]]; then
        rounds=$2 && shift
    elif [[ " ${all_cases[*]} " == *" $1 "* ]]; then
        cases+=("$1")
    else
        say "Usage: bench/compare.sh [--rounds N] [CASE...]    (7 rounds of every case)"
        say "Cases: ${all_cases[*]}"
        [[ $1 == --help ]] && exit 0
        die "cannot use '$1'"
    fi
    shift
done
((${#cases[@]})) || cases=("${all_cases[@]}")

"$root/ci/install.sh" build report peers
"$root/ci/build.sh" "$root/build" all
bin=$(realpath "$root/build/bin")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'stop_on_signal 130' INT TERM
prepare_mpi_environment
use_shared_memory_only

"$bin/pipestab" topology --json >"$scratch/topology.json"
cores=$(json_field "$scratch/topology.json" cores)
on_ranks=(mpirun -np "$cores" --bind-to core)
side_by_side=("$root/bench/peers/side-by-side.sh" "$bin/pipestab" solve --iterations @n --replace none)
layout=()

# contend SERIES COMMAND... runs COMMAND with the number of iterations in place of @n. In the first
# round of a case with peers it also runs a few iterations, whose residuals must agree.
contend() {
    local command=("${@:2}")
    launch=()
    [[ $checked == no ]] || ((round > 1)) || "$each" check "$case" "$1" "$cores" 1 "${command[@]/#@n/10}"
    "$each" timing "$case" "$1" "$cores" "$round" "${command[@]/#@n/$iterations}"
}

ours() {
    contend "$1" "$bin/pipestab" solve --iterations @n "${@:2}"
}

# A peer gets each of its matrix formats, and no norm that its method can do without.
petsc() {
    local method=$1 norm=()
    [[ $method == fbcgsr ]] || norm=(-ksp_norm_type none)
    [[ $method == pipecg ]] || norm+=(-ksp_pc_side right)
    [[ $method != pipebcgs ]] || norm=()
    contend "petsc-$method.aij" "${on_ranks[@]}" "$bin/peer-petsc" "$2" "$3" @n -ksp_type "$method" "${norm[@]}" "${@:4}"
    contend "petsc-$method.sell" "${on_ranks[@]}" "$bin/peer-petsc" "$2" "$3" @n -ksp_type "$method" "${norm[@]}" "${@:4}" -sell
}

against_peers() {
    local problem=${case%-*} side=${case#*-} method
    checked=yes iterations=100
    ours pipelined --problem "$problem" --grid "$side" --replace none
    ours classic --problem "$problem" --grid "$side" --method bicgstab
    contend hypre "${on_ranks[@]}" "$bin/peer-hypre" "$problem" "$side" @n
    for method in bcgs fbcgsr pipebcgs; do
        petsc $method "$problem" "$side" -pc_type none
    done
}

# Sets `matrix` to a file of TP2 on a grid of SIDE, scaled so that its values need all 17 digits.
tp2_matrix() {
    matrix=$scratch/$1.mtx
    [[ -f $matrix ]] || awk -v n="$1" -v format=%.16e 'BEGIN {
        low = sprintf(format, -1 / 3); centre = sprintf(format, 4 / 3); high = sprintf(format, -0.999 / 3)
        print "%%MatrixMarket matrix coordinate real general"; print n * n, n * n, 5 * n * n - 4 * n
        for (i = 1; i <= n * n; i++) {
            if (i > n) print i, i - n, low
            if (i % n != 1) print i, i - 1, low
            print i, i, centre
            if (i % n) print i, i + 1, high
            if (i <= n * n - n) print i, i + n, high
        } }' >"$matrix"
}

run_case() {
    local icc=(-pc_type bjacobi -sub_pc_type icc) name
    checked=no iterations=300
    case $case in
    tp1-icc)
        checked=yes iterations=80
        ours pipelined --problem tp1 --precond icc --replace none
        ours classic --problem tp1 --precond icc --method bicgstab
        ours pipe-cg --problem tp1 --precond icc --method pipe-cg --replace none
        for name in bcgs fbcgsr pipebcgs pipecg; do petsc $name tp1 200 "${icc[@]}"; done
        ;;
    tp*) against_peers ;;
    csr-1000)
        checked=yes iterations=100
        tp2_matrix 1000
        ours pipelined --matrix "$matrix" --replace none
        petsc pipebcgs tp2 1000 -pc_type none
        ;;
    replacement)
        iterations=600
        ours auto --replace auto && ours pipelined --replace none && ours grouped --replace grouped
        ;;
    reproducible) ours auto && ours reproducible --reproducible ;;
    ranks)
        ours pipelined --replace none
        for name in thread poll; do
            contend ranks-$name "${on_ranks[@]}" "$bin/pipestab" solve --iterations @n --replace none --threads 1 --progress $name
        done
        ;;
    sync-100) # against the same shares of the grid, solved side by side with nothing to wait for
        iterations=20000
        ours pipelined --grid 100 --replace none
        contend alone "${side_by_side[@]}" --grid "100x$((100 / cores))"
        ;;
    sync-100-each)
        iterations=20000
        ours pipelined --grid "100x$((100 * cores))" --replace none
        contend alone "${side_by_side[@]}" --grid 100
        ;;
    latency)
        iterations=30
        ours classic --grid 300 --latency 20ms --method bicgstab && ours pipelined --grid 300 --latency 20ms --replace none
        ;;
    overlap)
        launch=("$bin/pipestab" overlap --threads $((cores > 1 ? cores - 1 : 1)))
        "$each" overlap tp2-200 engines "$cores" "$round" --grid 200
        "$each" overlap tp1-icc engines "$cores" "$round" --problem tp1 --precond icc
        ;;
    size) # the defaults, with a limit on the iterations
        launch=("$bin/pipestab" solve --max-iterations 20)
        for name in 3000 9500; do ((round > 3)) || "$each" timing size $name "$cores" "$round" --grid $name; done
        ;;
    reader) # 5 and 50 million entries; a point's size is the file's
        launch=("$bin/pipestab" solve --iterations 0)
        for name in 1000 3163; do
            tp2_matrix $name
            ((round > 3)) || "$each" reader "$name^2" read "$(wc -c <"$matrix")" "$round" --matrix "$matrix"
        done
        ;;
    esac
}

plan() {
    for case in "${cases[@]}"; do
        for ((round = 1; round <= rounds; round++)); do
            run_case
        done
    done
}

folder=$(new_results_folder compare)
printf '{"schema": 1, "kind": "comparison", "settings": {"cores": "%s", "rounds": "%s"}}\n' \
    "$cores" "$rounds" | write_whole "$folder/study.json"
run_plan plan "$folder"
"$bin/pipestab-report" "$folder"
((failures == 0))
