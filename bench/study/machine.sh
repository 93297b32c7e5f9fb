# shellcheck shell=bash
# shellcheck disable=SC2154,SC2034 # the study's files share option, scratch and the node's shape
# The nodes' shape, the sizes to run, and the ranks and threads for each size.

# "1-3,8" becomes the lines 1, 2, 3 and 8.
expand_list() {
    local part
    for part in ${1//,/ }; do
        seq "${part%-*}" "${part#*-}"
    done
}

# Asks a compute node, since the one that runs this script may be of another kind.
probe_node() {
    [[ ${option[launcher]} != simulate ]] || return 0
    if given dry-run; then
        domains=2 cores=12
        [[ ${option[launcher]} != local ]] || domains=1 cores=$(nproc)
        echo "# A real run asks a compute node for its shape; here: sockets $domains, cores $cores."
        return
    fi
    "${option[launcher]}_launch" 1 1
    run_limited "$scratch/topology.json" "$scratch/topology.log" "${launch[@]}" topology --json ||
        die "cannot start pipestab on a compute node: $(failure_reason "$scratch/topology.log" $?)"
    domains=$(json_field "$scratch/topology.json" domains)
    cores=$(json_field "$scratch/topology.json" cores)
    cpus=$(json_field "$scratch/topology.json" cpus)
    processor=$(json_field "$scratch/topology.json" cpu)
    [[ $domains$cores =~ ^[0-9]+$ ]] || die "the compute node's answer is not a topology record"
}

# Powers of two within a socket, then whole sockets.
local_sizes() {
    local size per_domain=$((cores / domains))
    for ((size = 1; size < per_domain; size *= 2)); do
        echo $size
    done
    seq $per_domain $per_domain "$cores"
}

choose_core_counts() {
    mapfile -t sizes < <(local_sizes)
    ! given quick || mapfile -t sizes < <(printf '%s\n' 1 "${sizes[-1]}" | uniq)
    accuracy_size=${sizes[-1]}
}

choose_node_counts() {
    local part size
    for part in $(tr ',' ' ' <<<"${option[nodes]:-}"); do
        ((${part%-*} <= ${part#*-})) || die "--nodes: the range $part runs backwards"
        ((${part#*-} <= most)) || die "--nodes asks for ${part#*-} nodes, but there are $most"
    done
    local every=1-$most
    ! given quick || every=1,$(((most + 2) / 3)),$most
    mapfile -t sizes < <(expand_list "${option[nodes]:-$every}" | sort -nu)

    accuracy_size=${sizes[0]}
    for size in "${sizes[@]}"; do
        ((size > 10)) || accuracy_size=$size
    done
    accuracy_size=${option[accuracy-nodes]:-$accuracy_size}
    [[ " ${sizes[*]} " == *" $accuracy_size "* ]] ||
        die "--accuracy-nodes $accuracy_size is not among the node counts: ${sizes[*]}"
}

# Sets `launch` for SIZE, and `layout` to the solver's options for that, for a classic or a
# pipelined KIND. Both kinds get the same cores.
lay_out() {
    local size=$1 kind=$2 launcher=${option[launcher]} ranks=$domains progress=${option[progress]:-}
    layout=()
    if given flat || [[ $launcher == simulate ]]; then
        ranks=$cores layout=(--threads 1)
        [[ $launcher != local ]] || ranks=$size
        [[ $launcher != simulate ]] || progress=rank
        : "${progress:=poll}"
    elif [[ $launcher == local ]]; then
        ranks=$(((size + cores / domains - 1) / (cores / domains)))
        # Short of the whole node, a rank would spread over cores that are not this point's. So it
        # is told its threads, and a pipelined run on several ranks gives one up for communication.
        if ((ranks == 1)); then
            layout=(--threads "$size")
        elif ((ranks < domains)); then
            layout=(--threads $((size / ranks)))
            [[ $kind == classic || ${progress:-thread} != thread ]] || ((size == ranks)) ||
                layout=(--threads $((size / ranks - 1)))
        fi
    fi
    [[ $kind == classic || -z $progress ]] || layout+=(--progress "$progress")
    "${launcher}_launch" "$size" "$ranks"
}

# The same for a run that is about convergence, on one rank of a real machine.
lay_out_one_rank() {
    layout=("$@")
    if [[ ${option[launcher]} == simulate ]]; then
        local_launch 1 1
    else
        "${option[launcher]}_launch" 1 1
    fi
}
