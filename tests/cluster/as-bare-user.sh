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
chown -R nobody "$home"

shopt -s nullglob
touch /run/absent
for program in /usr/bin/{*pkg-config,*pkgconf,sudo,smpicc}; do
    [[ ! -f $program ]] || mount --bind /run/absent "$program"
done
mount -t tmpfs none /usr/lib/python3/dist-packages
cp -a /usr/include /run/include
rm -rf /run/include/{archive.h,metis.h,suitesparse,hypre,cmocka.h}
mount --bind /run/include /usr/include
cd "$home"
setpriv --reuid nobody --regid nogroup --clear-groups env -i HOME="$home" PATH=/usr/bin:/bin "$@"
