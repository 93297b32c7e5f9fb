#!/usr/bin/env bash
# Installs what is missing of the named groups, on Debian or Ubuntu:  ci/install.sh GROUP...
# Each need is probed for, so tools that come from modules or from elsewhere count too.
# A group written as "GROUP?" is optional: if it cannot be had, that is only said.
set -euo pipefail

has() { command -v "$1" >/dev/null; }
has_header() { cc -E -include "$1" -x c /dev/null &>/dev/null; }
has_library() { # pkg-config NAME, or the header NAME.h where the compiler or CMake would look
    local prefix prefixes
    IFS=: read -ra prefixes <<<"${CMAKE_PREFIX_PATH:-}"
    for prefix in "${prefixes[@]}"; do [[ ! -f $prefix/include/$1.h ]] || return 0; done
    pkg-config --exists "$1" 2>/dev/null || has_header "$1.h"
}
has_package() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }
has_python() { "$(dirname "$0")/../bench/report/python-with" "$1" -c '' 2>/dev/null; }

missing=()
need() { # PACKAGE PROBE [ARGUMENT]
    "$2" "${3:-$1}" || missing+=("$1")
}

probe_group() {
    local package
    case $1 in
    build)
        need gcc has cc
        need libc6-dev has_header stdio.h
        for package in make cmake; do need $package has; done
        need libopenmpi-dev has mpicc
        has mpirun || has srun || missing+=(openmpi-bin)
        need libhwloc-dev has_library hwloc
        need zlib1g-dev has_library zlib
        ;;
    python) need python3 has_python sys ;;
    matrices)
        need libarchive-dev has_library archive
        need libmetis-dev has_library metis
        has_header amd.h || need libsuitesparse-dev has_header suitesparse/amd.h
        ;;
    hypre) has_header HYPRE.h || need libhypre-dev has_header hypre/HYPRE.h ;;
    report) need python3-matplotlib has_python matplotlib ;;
    simulate) need libsimgrid-dev has smpicc && need g++ has c++ ;;
    test)
        need libcmocka-dev has_library cmocka
        for package in pytest scipy; do need python3-$package has_python $package; done
        [[ $(uname -m) != x86_64 ]] || need qemu-user has qemu-x86_64
        need procps has pgrep
        ;;
    guests) # programs that use the library and the plug-in
        need gfortran has
        need binutils has readelf
        for package in pkg-config libopenblas0-serial libpetsc-real-dev python3-petsc4py-real; do need $package has_package; done
        compgen -G '/usr/share/petsc/*/share/petsc/examples/src' >/dev/null ||
            missing+=('^libpetsc[0-9.]*-dev-examples$') # whose name holds the version
        ;;
    cluster-test)
        need iproute2 has ip
        for package in slurmctld slurmd slurm-client; do need $package has_package; done
        ;;
    micro) need libbenchmark-dev has_package && need g++ has c++ ;;
    peers)
        for package in pkg-config libopenblas0-serial libpetsc-real-dev libhypre-dev; do need $package has_package; done
        need python3-scipy has_python scipy
        ;;
    lint)
        for package in clang-format clang-tidy shellcheck flake8 mypy git; do need $package has; done
        need libomp-dev has_package
        ;;
    variants)
        for package in clang libomp-dev libclang-rt-dev libmpich-dev mpich; do need $package has_package; done
        ;;
    systems) need mmdebstrap has && need git has && need gcc-aarch64-linux-gnu has aarch64-linux-gnu-gcc ;;
    package) need dpkg-dev has dpkg-shlibdeps && need file has ;;
    *) echo "ci/install.sh: unknown group '$1'" >&2 && exit 2 ;;
    esac
}

install_missing() {
    local as_root=()
    has apt-get || return 1
    if ((EUID != 0)); then
        as_root=(sudo)
        [[ -t 0 ]] || as_root+=(-n)
        { has sudo && "${as_root[@]}" true 2>/dev/null; } || return 1
    fi
    echo "Installing missing packages: ${missing[*]}" >&2
    local log status=0
    log=$(mktemp)
    {
        "${as_root[@]}" apt-get update -qq || true
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    } >"$log" 2>&1 || { status=1 && tail -n 20 "$log" >&2; }
    rm -f "$log"
    return $status
}

required=no
for group; do
    before=${#missing[@]}
    probe_group "${group%\?}"
    [[ $group == *\? ]] || ((${#missing[@]} == before)) || required=yes
done
if ((${#missing[@]} == 0)) || install_missing; then
    exit 0
fi
cat >&2 <<TEXT
Missing, and not installed (that takes apt-get, and root or sudo): ${missing[*]}
On Debian or Ubuntu:  sudo apt-get install ${missing[*]}
On a cluster, load the modules that provide them; the usual ones are gcc, cmake, openmpi, hwloc,
zlib and python (3.9 or later; with matplotlib for the plots).
TEXT
[[ $required == no ]] || exit 2
