# shellcheck shell=bash
# Messages, files and the MPI environment, for the study and the benchmark scripts.

say() {
    printf '%s\n' "$*" >&2
}

die() {
    say "${program:-${0##*/}}: $*"
    exit 2
}

json_string() {
    local text=${1//\\/\\\\}
    text=${text//\"/\\\"}
    printf '"%s"' "${text//[[:cntrl:]]/ }"
}

# The first value of KEY in one of pipestab's records, which have one key to a line.
json_field() {
    sed -n "s/^ *\"$2\": \"\{0,1\}\([^\"]*[^\",]\)\"\{0,1\},\{0,1\}\$/\1/p" "$1" | head -n 1
}

# Standard input becomes FILE, whole or not at all.
write_whole() {
    { cat >"$1.part" && mv -- "$1.part" "$1"; } || die "cannot write $1"
}

# Makes a folder under results/ that no earlier run has used, and prints its name.
new_results_folder() {
    local base folder count=1
    base=results/$1-$(date +%Y%m%d-%H%M%S)
    mkdir -p results || die "cannot create results/ here; pass --out DIR"
    folder=$base
    until mkdir "$folder" 2>/dev/null; do
        [[ -e $folder ]] || die "cannot create $folder; pass --out DIR"
        folder=$base-$((++count))
    done
    printf '%s\n' "$folder"
}

prepare_mpi_environment() {
    if ((EUID == 0)); then
        export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    fi
    # The launch decides the number of threads; a value left in the shell would skew every point.
    unset OMP_NUM_THREADS
}

# On one machine Open MPI need not look for networks, which saves a third of a second a launch.
use_shared_memory_only() {
    export OMPI_MCA_pml=${OMPI_MCA_pml:-ob1}
}

is_open_mpi() {
    : "${mpi_version:=$("${MPIRUN:-mpirun}" --version 2>&1 || true)}"
    [[ $mpi_version == *Open* ]]
}
