#!/bin/sh
# libraries.sh COMMAND...: runs go, or a tool that runs it, against the HDF5 and the MPI that are loaded now.
# MPI is as in the Makefile.
set -eu

finder=$(cd "$(dirname "$0")" && pwd)/pkg-config.sh
export MLMC_PKG_CONFIG="${MLMC_PKG_CONFIG:-${PKG_CONFIG:-pkg-config}}"
export PKG_CONFIG="\"$finder\""

headers="-include hdf5.h -include mpi.h"
packages=hdf5
case ${MPI:-openmpi} in
openmpi) packages="hdf5 mpi-c" ;;
mpich) packages="hdf5 mpich" ;;
none) headers="-include hdf5.h" ;;
esac
cflags='' libs=''
for package in $packages; do
	cflags="$cflags $("$finder" --cflags "$package")"
	libs="$libs $("$finder" --libs "$package")"
done

# shellcheck disable=SC2086 # CC and the flags may be several words
if ! declared=$(printf '%s\n' "$cflags" |
	xargs ${CC:-cc} ${CGO_CPPFLAGS:-} ${CGO_CFLAGS:-} $headers -E -dD -x c /dev/null); then
	echo "${CC:-cc} cannot read the headers of HDF5 and MPI. A parallel HDF5 needs its MPI's module, and MPI=mpicc." >&2
	exit 1
fi

# Go's build cache knows neither what pkg-config answers nor what mpicc wraps, but it does know these flags.
# So they hold a sum of all that a change of modules changes.
sum=$({
	printf '%s\n' "$declared" "$libs" "${LIBRARY_PATH:-}" "${LD_RUN_PATH:-}"
	[ "${MPI:-}" != mpicc ] || { command -v mpicc && mpicc -show; } 2>&1 || true
} | sha256sum | cut -c 1-16)
export CGO_CPPFLAGS="${CGO_CPPFLAGS:-} -DMLMC_LIBRARIES=$sum"
exec "$@"
