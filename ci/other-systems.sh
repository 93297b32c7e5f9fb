#!/usr/bin/env bash
# The tests on systems other than this one, as root on Debian:
#     ci/other-systems.sh [debian-13] [arm64]
# debian-13 runs ci/test.sh in a bare tree of that release, so with Open MPI 5 and gcc 14.
# arm64 runs the solver's tests under emulation, on the NEON kernels. Trees are kept, in build-*.
set -euo pipefail

root=$(realpath "$(dirname "$(realpath "$0")")/..")
((EUID == 0)) || { echo "ci/other-systems.sh: it takes root to make a system's tree" >&2 && exit 2; }
"$root/ci/install.sh" build test variants systems
(($#)) || set -- debian-13 arm64

make_tree() { # RELEASE [MMDEBSTRAP OPTION...]
    [[ ! -d $tree ]] || return 0
    mkdir -p "$folder"
    rm -rf --one-file-system "$tree.part"
    mmdebstrap --quiet "${@:2}" "$1" "$tree.part"
    mv "$tree.part" "$tree"
}

debian_13() {
    make_tree trixie --variant=apt
    mkdir -p "$tree/root/checkout"
    git -C "$root" ls-files -z --cached --others --exclude-standard |
        tar -C "$root" --null -T - -c | tar -C "$tree/root/checkout" -x
    cp /etc/hosts /etc/resolv.conf "$tree/etc"
    # The mounts end with their namespace. The tree is a mount, so that the tests can make more.
    # shellcheck disable=SC2016
    unshare --mount --propagation private sh -ec '
        mount --bind "$0" "$0"
        for part in proc sys dev; do mount --rbind "/$part" "$0/$part"; done
        exec chroot "$0" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin /root/checkout/ci/test.sh' "$tree"
}

# With MPICH, whose ranks need no helper of their own architecture.
arm64() {
    make_tree bookworm --variant=extract --architectures=arm64 \
        --include=libmpich12,libhwloc-dev,zlib1g-dev,libcmocka-dev,libgomp1,libc6-dev
    local libraries=$tree/usr/lib/aarch64-linux-gnu headers=(/usr/include/*/mpich)
    export QEMU_LD_PREFIX=$tree
    # Debian's libm.so is an absolute symlink, which points outside the tree. The linker would then
    # take the static libm.
    ln -sfr "$tree/lib/aarch64-linux-gnu/libm.so.6" "$libraries/libm.so"
    "$root/ci/build.sh" "$folder" all -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_SYSROOT="$tree" \
        -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY}=ONLY -DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON \
        -DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64 -DPIPESTAB_EXTRAS=OFF -DPIPESTAB_WERROR=ON \
        -DMPI_EXECUTABLE_SUFFIX=.mpich -DMPI_C_LIB_NAMES=mpich -DMPI_mpich_LIBRARY="$libraries/libmpich.so.12" \
        -DMPI_C_HEADER_DIR="${headers[0]}" -DMPIEXEC_EXECUTABLE="$(command -v mpiexec.mpich)" \
        -DCMAKE_{EXE,SHARED}_LINKER_FLAGS="-Wl,-rpath-link=$libraries:$tree/lib/aarch64-linux-gnu"
    "$folder/tests/launch" 1 "$folder/bin/pipestab" solve --grid 50 --json | grep '"isa": "neon"'
    ctest --test-dir "$folder" --output-on-failure --no-tests=error -E 'iterates-[4567]'
    PIPESTAB_BUILD=$folder "$root/bench/report/python-with" pytest,scipy -B -m pytest \
        "$root/tests/cli/test_hard_systems.py"
}

for system; do
    folder=$root/build-$system
    tree=$folder/tree
    echo "== $system"
    case $system in
    debian-13) debian_13 ;;
    arm64) arm64 ;;
    *) echo "ci/other-systems.sh: unknown system '$system'" >&2 && exit 2 ;;
    esac
done
