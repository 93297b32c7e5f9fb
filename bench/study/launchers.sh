# shellcheck shell=bash
# shellcheck disable=SC2154,SC2034 # the study's files share option, scratch and the node's shape
# How each launcher starts the solver. A launcher NAME has two functions:
#
#   NAME_prepare     sets `most`, the largest size that it can run
#   NAME_launch SIZE RANKS
#                    sets the array `launch`, the command for SIZE nodes with RANKS ranks on each
#
# The local launcher's sizes are cores. It has RANKS ranks in all.

# Ranks start unbound, and divide the node's sockets among themselves by hwloc.
mpirun_options() {
    launch=("${MPIRUN:-mpirun}" -np "$1" --bind-to none)
    # Otherwise Open MPI refuses more ranks than it counts slots; our runs say if they are crowded.
    ! is_open_mpi || launch+=(--oversubscribe)
}

local_prepare() {
    use_shared_memory_only
}

local_launch() {
    launch=()
    (($2 == 1)) || mpirun_options "$2"
    launch+=("$pipestab")
}

# Hosts in order of first appearance, without comments, slot counts or stray bytes from an editor.
read_hosts() {
    local encoding=UTF-8 host
    case $(od -An -N2 -tx1 "$1") in *'ff fe'* | *'fe ff'*) encoding=UTF-16 ;; esac
    mapfile -t hosts < <(iconv -c -f $encoding -t UTF-8 <"$1" | tr '\r' '\n' |
        LC_ALL=C sed 's/^\xef\xbb\xbf//; s/#.*//' |
        awk 'NF { sub(/:[0-9]+$/, "", $1); if (!seen[$1]++) print $1 }')
    ((${#hosts[@]})) || die "$1 names no host"
    for host in "${hosts[@]}"; do
        [[ $host =~ ^[[:alnum:]_][[:alnum:]_.@-]*$ ]] || die "$1: '$host' is not a host name"
    done
}

hostfile_prepare() {
    read_hosts "${option[hostfile]}"
    most=${#hosts[@]}
}

hostfile_launch() {
    local host list=
    for host in "${hosts[@]:0:$1}"; do
        list+=${list:+,}$host:$2
    done
    mpirun_options $(($1 * $2))
    launch+=(--host "$list" "$pipestab")
}

slurm_prepare() {
    most=${SLURM_JOB_NUM_NODES:-}
    srun_options=(--cpu-bind=none --kill-on-bad-exit=1)
    if given dry-run; then
        : "${most:=999999}" "${option[nodes]:=1-${SLURM_JOB_NUM_NODES:-15}}"
    elif [[ -z $most ]]; then
        die "--launcher slurm needs an allocation: use salloc, or sbatch $study_home/study.sbatch"
    fi
    if [[ -z ${SLURM_MPI_TYPE:-} ]] && is_open_mpi && [[ $(srun --mpi=list 2>&1) == *pmix* ]]; then
        srun_options+=(--mpi=pmix)
    fi
    # The job's own layout must not leak into our steps. Its CPUs read like "12(x14),16".
    slurm_cpus=$(tr ',' '\n' <<<"${SLURM_JOB_CPUS_PER_NODE:-12}" | sed 's/(.*//' | sort -n | head -n 1)
    unset SLURM_NTASKS SLURM_NPROCS SLURM_NTASKS_PER_NODE SLURM_CPUS_PER_TASK SRUN_CPUS_PER_TASK SLURM_TRES_PER_TASK
}

# Since Slurm 22.05 a step does not inherit --cpus-per-task.
slurm_launch() {
    launch=(srun "${srun_options[@]}" "--nodes=$1" "--ntasks=$(($1 * $2))" "--ntasks-per-node=$2"
        "--cpus-per-task=$((slurm_cpus / $2))" "$pipestab")
}

cluster_attribute() {
    sed -n "s/.*[[:space:]]$1=[\"']\([^\"']*\)[\"'].*/\1/p" <<<"$cluster_tag"
}

simulate_prepare() {
    local source=${option[platform]:-$study_home/../clusters/paper.xml} edits=() prefix suffix number
    if given link-latency; then # a message crosses two links
        edits+=(-e "s/\([[:space:]]lat=\)\"[^\"]*\"/\1\"$(awk "BEGIN { print ${option[link-latency]%?s} / 2 }")${option[link-latency]: -2}\"/")
    fi
    ! given link-bandwidth || edits+=(-e "s/\([[:space:]]bw=\)\"[^\"]*\"/\1\"${option[link-bandwidth]}\"/")
    sed -e "/=/s/'/\"/g" "${edits[@]}" "$source" >"$scratch/platform.xml"

    cluster_tag=$(tr '\r\n' '  ' <"$scratch/platform.xml" | grep -o '<cluster [^>]*>') || true
    [[ -n $cluster_tag && $cluster_tag != *$'\n'* ]] || die "$source must hold exactly one <cluster>"
    prefix=$(cluster_attribute prefix) suffix=$(cluster_attribute suffix) cores=$(cluster_attribute core)
    : "${cores:=1}"
    ((cores > 1)) || die "$source: a node needs core=\"2\" or more, as one core drives the reductions"
    most=0
    while read -r number; do
        yes "$prefix$number$suffix" | head -n "$cores" || true
        most=$((most + 1))
    done < <(expand_list "$(cluster_attribute radical)") >"$scratch/hosts"
    ((most)) || die "$source: the <cluster> lists no nodes in its radical"
    domains=1 cpus=$cores
    processor="simulated: $cores cores of speed $(cluster_attribute speed), links of"
    processor+=" $(cluster_attribute bw) and $(cluster_attribute lat) each"

    ln -s "$simulator" "$scratch/pipestab" # a path without spaces
    given dry-run || { [[ -x $simulator ]] && command -v smpirun >/dev/null; } ||
        die "--launcher simulate needs SimGrid (libsimgrid-dev), and pipestab built with it"
}

# CM02 takes the links as described; SMPI's default model adds factors measured on Ethernet.
simulate_launch() {
    launch=(smpirun -np $(($1 * $2)) -platform "$scratch/platform.xml" -hostfile "$scratch/hosts"
        --cfg=smpi/simulate-computation:no --cfg=smpi/allreduce:rdb --cfg=smpi/allgather:bruck
        --cfg=network/model:CM02 --cfg=network/crosstraffic:0 --cfg=smpi/send-is-detached-thresh:0
        --log=root.thres:error "$scratch/pipestab")
}
