#!/usr/bin/env bash
# Runs a command in a fresh copy of the source, as a user without root, on a machine that has only a
# compiler, CMake, MPI, hwloc, zlib and Python:  as-bare-user.sh COMMAND...
# Everything else that the build could use is covered up, inside a private mount namespace.
set -euo pipefail

self=$(realpath "$0")
[[ $1 == --inside ]] || exec unshare --mount "$self" --inside "$@"
shift

home=$(mktemp -d /tmp/pipestab-user.XXXXXX)
trap 'rm -rf "$home"' EXIT
tar -C "$(dirname "$self")/../.." -c app bench ci comm docs kernels tests CMakeLists.txt LICENSE README.md CITATION.cff run_scaling.sh |
    tar -C "$home" -x
mount -t tmpfs none /run
echo '#error not on this machine' >/run/absent
chown -R nobody "$home"

shopt -s nullglob
for path in /usr/bin/{*pkg-config,*pkgconf,sudo,smpicc} /usr/lib/python3/dist-packages \
    /usr/include/{jansson.h,popt.h,archive.h,metis.h,superlu,suitesparse,hypre}; do
    if [[ -d $path ]]; then
        mount -t tmpfs none "$path"
    elif [[ -f $path ]]; then
        mount --bind /run/absent "$path"
    fi
done
cd "$home"
setpriv --reuid nobody --regid nogroup --clear-groups env -i HOME="$home" PATH=/usr/bin:/bin "$@"
