# shellcheck shell=bash
# shellcheck disable=SC2154,SC2034 # the study's files share option, scratch and the node's shape
# Running points. A point is done once runs/ID.json exists, and that file appears last and whole.

child=

# Runs a command under the time limit. It runs in the background so that a signal is seen at once.
run_limited() {
    local output=$1 log=$2 status=0
    shift 2
    timeout --kill-after=10 "${option[timeout]}" "$@" </dev/null >"$output" 2>>"$log" 9>&- &
    child=$!
    wait $child || status=$?
    child=
    return $status
}

stop_on_signal() {
    trap '' INT TERM HUP
    if [[ -n $child ]]; then
        kill -TERM "$child" 2>/dev/null || true
        wait "$child" || true
    fi
    say ""
    [[ -z ${out:-} ]] || say "Stopped. To resume, run the same command with --out $(printf %q "$out")"
    exit "$1"
}

failure_reason() {
    if (($2 == 124)); then
        echo "timed out after ${option[timeout]} s"
        return
    fi
    local line name
    line=$(grep '^pipestab: ' "$1" | grep -v ': warning: ' | tail -n 1) ||
        line="exit status $2: $(grep -v -e '^-*$' -e ': warning: ' "$1" | tail -n 3 | tr '\n' ' ')"
    for name in matrix rhs guess; do
        line=${line//"$scratch/$name"/"${option[$name]:-}"}
    done
    echo "${line#pipestab: }"
}

# Sets `id` and `words`, the whole command, from a point's arguments (see plan.sh).
compose_point() {
    local word
    id=$1_$2_$3_$4_$5
    words=("${launch[@]}")
    for word in "${@:6}" "${layout[@]}" --json; do
        [[ $word != @history ]] || word=$runs/$id.csv
        words+=("$word")
    done
}

list_point() {
    compose_point "$@"
    echo "$id,$1,$2,$3,$4,$5"
}

print_point() {
    compose_point "$@"
    printf '%q ' "${words[@]}"
    echo
}

show_progress() {
    if [[ -t 2 ]]; then
        printf '\r[%d/%d] %s\033[K' "$position" "$total" "$1" >&2
    else
        say "[$position/$total] $1"
    fi
}

run_point() {
    compose_point "$@"
    position=$((position + 1))
    [[ ! -f $runs/$id.json ]] || return 0
    show_progress "${id//_/ }"

    local status=0 reason
    { printf '$'; printf ' %q' "${words[@]}"; echo; } >>"$runs/$id.log"
    run_limited "$runs/$id.part" "$runs/$id.log" "${words[@]}" || status=$?

    # Exit status 1 with a whole record is a solve that did not converge, which is a result too.
    if ((status <= 1)) && [[ $(head -n 1 "$runs/$id.part") == '{' ]] && grep -q '^}$' "$runs/$id.part"; then
        sed '/^}$/q' "$runs/$id.part" | write_whole "$runs/$id.json"
        rm -f -- "$runs/$id.part" "$runs/$id.failed"
        return
    fi
    reason=$(failure_reason "$runs/$id.log" $status)
    printf '{"schema": 1, "exit_status": %d, "reason": %s}\n' $status "$(json_string "$reason")" |
        write_whole "$runs/$id.failed"
    rm -f -- "$runs/$id.part"
    failures=$((failures + 1))
    [[ ! -t 2 ]] || say ""
    say "    failed: $reason"
}

# run_plan PLAN FOLDER lists the points of the function PLAN in the folder, and runs those that are
# not done. It counts `failures`.
run_plan() {
    runs=$2/runs
    mkdir -p "$runs"
    each=list_point
    { echo id,experiment,problem,series,size,variant && "$1"; } | write_whole "$2/points.csv"

    total=$(($(wc -l <"$2/points.csv") - 1)) position=0 failures=0
    each=run_point
    "$1"
    [[ ! -t 2 ]] || printf '\r\033[K' >&2
}
