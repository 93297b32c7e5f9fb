# shellcheck shell=bash
# The study's command line, into the associative array `option`.

declare -A option=()

usage() {
    cat <<'TEXT'
Usage: ./run_scaling.sh [OPTION...]        (installed: pipestab-scaling)

Runs a strong-scaling and time-to-accuracy study, and writes report.html.

Where
  --launcher NAME      local, hostfile, slurm or simulate (slurm inside an allocation,
                       hostfile with --hostfile, else local, which scales over cores)
  --nodes LIST         as 1-15 or 1,2,4 (every count up to the nodes there are)
  --hostfile FILE      one host to a line
  --flat               one rank per core, as in the paper, not one per socket
  --progress NAME      engine of the pipelined runs (thread; poll with --flat)
What
  --problem NAME       tp1..tp5 (tp2; on several nodes, tp2 and tp3)
  --grid SIZE, --shift E, --precond NAME, --tol T
  --matrix FILE, --rhs FILE, --guess FILE, --solution FILE      as in pipestab solve
  --iterations N       length of the accuracy runs (by problem)
  --accuracy-nodes N   where they run (10, or the most below that)
  --repeats N          of each timing (3)
  --quick              small and short: a check that everything works
  --paper              also redraw the paper's convergence figures and test its claims
Simulation
  --platform FILE      SimGrid description with one <cluster> (the paper's)
  --link-latency TIME  between nodes, as 1.3us
  --link-bandwidth B   as 32Gbps
Running
  --out DIR            folder for the results; the same command resumes it (a new one in results/)
  --timeout SECONDS    for each point (600)
  --dry-run            print the commands and run nothing

Examples
  ./run_scaling.sh --quick
  ./run_scaling.sh --launcher simulate --link-latency 20us
  ./run_scaling.sh --hostfile hosts --nodes 1-15 --out results/cluster
  ./run_scaling.sh --matrix A.mtx --precond ilu

Exit status: 0 done, 1 some points failed, 2 bad options or input, 130 or 143 interrupted.
TEXT
}

read_options() {
    local name
    while (($#)); do
        name=${1%%=*}
        case $name in
        -h | --help)
            usage
            exit 0
            ;;
        --quick | --paper | --dry-run | --flat)
            [[ $1 == "$name" ]] || die "$name takes no value"
            option[${name#--}]=yes
            ;;
        --launcher | --nodes | --hostfile | --progress | --problem | --grid | --shift | --precond | \
            --tol | --matrix | --rhs | --guess | --solution | --iterations | --accuracy-nodes | \
            --repeats | --platform | --link-latency | --link-bandwidth | --out | --timeout)
            if [[ $1 == *=* ]]; then
                option[${name#--}]=${1#*=}
            else
                [[ ${2:---} != --* ]] || die "$name needs a value"
                option[${name#--}]=$2
                shift
            fi
            [[ -n ${option[${name#--}]} ]] || die "$name needs a value"
            ;;
        *) die "unknown option '$1'; see --help" ;;
        esac
        shift
    done
    fill_in_defaults
    check_values
    check_combinations
}

given() {
    [[ -v option[$1] ]]
}

fill_in_defaults() {
    local launcher=local name
    [[ -z ${SLURM_JOB_ID:-} ]] || launcher=slurm
    ! given hostfile || launcher=hostfile
    : "${option[launcher]:=$launcher}" "${option[timeout]:=600}"
    for name in launcher problem precond progress; do
        ! given $name || option[$name]=${option[$name],,}
    done
    if given quick || [[ ${option[launcher]} == simulate ]]; then
        : "${option[repeats]:=1}" # a simulation gives the same time on every run
    fi
    : "${option[repeats]:=3}"
}

expect() {
    ! given "$1" || [[ ${option[$1]} =~ ^($2)$ ]] || die "--$1 '${option[$1]}': expected $3"
}

check_values() {
    local count='[1-9][0-9]{0,5}' number='[0-9]+(\.[0-9]+)?' name
    expect launcher 'local|hostfile|slurm|simulate' 'local, hostfile, slurm or simulate'
    expect problem 'tp[1-5]' 'tp1, tp2, tp3, tp4 or tp5'
    expect precond 'none|jacobi|icc|ilu' 'none, jacobi, icc or ilu'
    expect progress 'thread|poll|none|rank' 'thread, poll, none or rank'
    expect grid '[1-9][0-9]{0,11}([xX][1-9][0-9]{0,11}){0,2}' 'N, NxM or NxMxK'
    expect nodes "$count(-$count)?(,$count(-$count)?)*" 'a list such as 1-15 or 1,2,4'
    expect link-latency "$number(ns|us|ms)" 'a time such as 1.3us'
    expect link-bandwidth "${number}[kMG](bps|Bps)" 'a rate such as 32Gbps or 4GBps'
    for name in repeats timeout iterations accuracy-nodes; do
        expect $name "$count" 'a whole number from 1 to 999999'
    done
    for name in hostfile matrix rhs guess platform; do
        ! given $name || [[ -f ${option[$name]} && -r ${option[$name]} ]] ||
            die "--$name: cannot read the file '${option[$name]}'"
    done
}

check_combinations() {
    local launcher=${option[launcher]} name
    for name in platform link-latency link-bandwidth; do
        ! given $name || [[ $launcher == simulate ]] || die "--$name needs --launcher simulate"
    done
    for name in problem grid shift; do
        ! { given $name && given matrix; } || die "--matrix and --$name exclude each other"
    done
    for name in problem grid shift matrix rhs guess precond iterations; do
        ! { given $name && given paper; } ||
            die "--paper runs the paper's own problems, so --$name does not apply"
    done
    for name in matrix rhs guess; do
        [[ ! ${option[solution]:-} -ef ${option[$name]:-} ]] || die "--solution and --$name name the same file"
    done
    if [[ $launcher == hostfile ]]; then
        given hostfile || die "--launcher hostfile needs --hostfile FILE"
    else
        ! given hostfile || die "--hostfile needs --launcher hostfile"
    fi
    if [[ $launcher == local ]] && [[ ${option[nodes]:-1} != 1 || ${option[accuracy-nodes]:-1} != 1 ]]; then
        die "the local launcher has one node and scales over its cores; for more nodes pass" \
            "--hostfile FILE or --launcher simulate, or run inside a Slurm allocation"
    fi
    [[ $launcher != simulate || ${option[progress]:-rank} == rank ]] ||
        die "a simulated cluster has only --progress rank"
    [[ $launcher == simulate || ${option[progress]:-} != rank ]] ||
        { given flat && [[ $launcher != local ]]; } ||
        die "--progress rank gives up one rank of every node, so it needs --flat on a cluster"
}
