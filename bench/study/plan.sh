# shellcheck shell=bash
# shellcheck disable=SC2154,SC2034 # the study's files share option, scratch and the node's shape
# Which points a study has. Each experiment lays a point out and passes it to
#
#   "$each" EXPERIMENT PROBLEM SERIES SIZE VARIANT COMMAND [OPTION...]
#
# in which @history stands for the point's history file. Repeats are the outermost loop, so that a
# drift in the machine's speed falls on all series alike.

# Sets `input`, the paths under which the solver gets the user's files.
locate_inputs() {
    declare -gA input=()
    local name
    for name in matrix rhs guess; do
        given $name || continue
        input[$name]=$(realpath -- "${option[$name]}")
        if [[ ${option[launcher]} == simulate ]]; then # smpirun splits its arguments at spaces
            ln -s "${input[$name]}" "$scratch/$name"
            input[$name]=$scratch/$name
        fi
    done
}

choose_problems() {
    all_series=(classic pipelined periodic auto grouped)
    [[ ${option[launcher]} != simulate ]] || all_series=(classic pipelined auto)
    if given matrix; then
        problems=(matrix)
    elif given problem; then
        problems=("${option[problem]}")
    elif given paper || { [[ ${option[launcher]} != local ]] && ! given rhs && ! given guess && ! given solution; }; then
        problems=(tp2 tp3)
    else
        problems=(tp2)
    fi
}

# Sets `system`, the options that define PROBLEM, and `long`, enough iterations to stagnate.
describe_problem() {
    local -A side=([tp1]=200 [tp2]=1000 [tp3]=500 [tp4]=200 [tp5]=50)
    local -A enough=([tp1]=600 [tp2]=800 [tp3]=7000 [tp4]=500 [tp5]=300 [matrix]=2000)
    local grid=${option[grid]:-} name
    system=(--problem "$1") long=${enough[$1]} period=100
    [[ $1 != matrix ]] || system=()
    if [[ $1 == tp3 ]]; then # the paper's figures fit this shift, not that of its table
        given shift || system+=(--shift 1e-3)
        period=200
    fi
    if [[ -z $grid && $1 != matrix ]] && given quick; then
        grid=$((side[$1] / 5))
    fi
    if [[ -n $grid ]]; then
        system+=(--grid "$grid")
        long=$((long * ${grid%%[xX]*} / side[$1]))
        long=$((long > 500 ? long : 500))
    fi
    long=${option[iterations]:-$long}
    for name in shift precond; do
        ! given $name || system+=("--$name" "${option[$name]}")
    done
    ! given matrix || system+=(--matrix "${input[matrix]}")
    vectors=()
    for name in rhs guess; do
        ! given $name || vectors+=("--$name" "${input[$name]}")
    done
}

# Sets `method` and `kind` for SERIES. A prefix "cg-" selects conjugate gradients.
describe_series() {
    local family=bicgstab name=${1#cg-}
    [[ $1 != cg-* ]] || family=cg
    kind=pipelined
    case $name in
    classic) kind=classic method=(--method "$family") ;;
    pipelined) method=(--method "pipe-$family" --replace none) ;;
    periodic) method=(--method "pipe-$family" --replace periodic --period "$period") ;;
    *) method=(--method "pipe-$family" --replace "$name") ;;
    esac
}

solve_point() {
    "$each" "${@:1:5}" solve "${system[@]}" "${vectors[@]}" "${method[@]}" "${@:6}"
}

plan_scaling() {
    local iterations=200 repeat size series
    ! given quick || iterations=100
    if [[ ${option[launcher]} == simulate ]]; then
        iterations=40
        ! given quick || iterations=15
    fi
    for ((repeat = 1; repeat <= option[repeats]; repeat++)); do
        for size in "${sizes[@]}"; do
            for series in "${all_series[@]}"; do
                describe_series "$series"
                lay_out "$size" "$kind"
                solve_point scaling "$1" "$series" "$size" $repeat --iterations $iterations
            done
        done
    done
}

# Thousands of iterations take too long to simulate. There the history comes from a real run, and
# the report gives each iteration the time that the scaling experiment simulated.
lay_out_for_accuracy() {
    if [[ ${option[launcher]} == simulate ]]; then
        lay_out_one_rank
    else
        lay_out "$accuracy_size" "$kind"
    fi
}

plan_accuracy() {
    local series extra
    for series in "${all_series[@]}"; do
        describe_series "$series"
        lay_out_for_accuracy
        solve_point accuracy "$1" "$series" "$accuracy_size" 1 --iterations "$long" \
            --history @history --every $((long > 400 ? long / 200 : 2))
        ! given quick || [[ $series == auto ]] || continue
        extra=()
        ! given tol || extra+=(--tol "${option[tol]}")
        ! given solution || [[ $series != auto ]] || extra+=(--solution "$(realpath -m -- "${option[solution]}")")
        solve_point solve "$1" "$series" "$accuracy_size" 1 "${extra[@]}"
    done
}

plan_latency() {
    local latencies=(0us 30us 100us 300us 1000us 3000us 10000us) repeat latency series
    ! given quick || latencies=(0us 30us 1000us)
    for ((repeat = 1; repeat <= option[repeats]; repeat++)); do
        for latency in "${latencies[@]}"; do
            for series in classic thread poll; do
                describe_series "$([[ $series == classic ]] && echo classic || echo pipelined)"
                lay_out "$accuracy_size" "$kind"
                [[ $series == classic ]] || layout+=(--progress "$series")
                solve_point latency "$1" "$series" "$accuracy_size" "$latency-$repeat" \
                    --iterations 40 --latency "$latency"
            done
        done
    done
}

plan_overlap() {
    local size=${sizes[-1]}
    lay_out "$size" pipelined
    if [[ ${option[launcher]} == local ]]; then # one rank, with a core left for its thread
        lay_out_one_rank --threads $((cores / domains > 1 ? cores / domains - 1 : 1))
    elif [[ ${option[launcher]} == simulate ]]; then
        layout+=(--repeats 1)
    fi
    ! given quick || [[ ${option[launcher]} == simulate ]] || layout+=(--repeats 10)
    "$each" overlap "$1" engines "$size" 1 overlap "${system[@]}"
}

# One thread has one block, and so the paper's exact ICC(0).
plan_paper_convergence() {
    local problem iterations every series list
    while read -r -u 4 problem iterations every list; do
        describe_problem "$problem"
        [[ $problem != tp1 ]] || period=50 # as in the caption of its figure
        [[ $problem != tp3 ]] || period=100
        [[ $problem == tp2 ]] || system+=(--precond icc)
        ! given quick || iterations=$((iterations / 3))
        for series in $list; do
            describe_series "$series"
            lay_out_one_rank --threads 1
            solve_point convergence "$problem" "$series" 1 1 --iterations "$iterations" \
                --history @history --every "$every" --diagnostics
        done
    done 4<<TABLE
tp1 300 1 classic pipelined periodic auto grouped
tp1 400 1 cg-classic cg-pipelined cg-periodic cg-auto
tp2 800 1 classic pipelined periodic auto grouped
tp3 10000 10 classic pipelined periodic auto grouped
tp4 250 1 classic pipelined auto grouped
tp5 150 1 classic pipelined auto grouped
TABLE
}

# A mistake in the problem would fail every point in the same way, so find it before the first.
check_problems() {
    local problem extra=()
    ! given tol || extra=(--tol "${option[tol]}")
    for problem in "${problems[@]}"; do
        describe_problem "$problem"
        if [[ ${option[launcher]} == simulate ]]; then
            lay_out_one_rank
        else
            lay_out "${sizes[-1]}" classic
        fi
        local status=0
        run_limited /dev/null "$scratch/check.log" "${launch[@]}" solve "${system[@]}" "${vectors[@]}" \
            "${layout[@]}" "${extra[@]}" --iterations 0 || status=$?
        ((status != 2)) || die "$(failure_reason "$scratch/check.log" $status)"
    done
    ! given solution || [[ -w $(dirname -- "${option[solution]}") && ! -d ${option[solution]} ]] ||
        die "--solution: cannot write '${option[solution]}'"
}

plan_study() {
    local problem
    for problem in "${problems[@]}"; do
        describe_problem "$problem"
        plan_scaling "$problem"
        plan_accuracy "$problem"
    done
    describe_problem "${problems[0]}"
    [[ ${option[launcher]} != local ]] || given paper || plan_latency "${problems[0]}"
    plan_overlap "${problems[0]}"
    ! given paper || plan_paper_convergence
}
