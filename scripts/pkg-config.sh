#!/bin/sh
# pkg-config.sh --cflags|--libs|--exists [--] PACKAGE: answers as pkg-config does, but also
# finds an HDF5 that has no hdf5.pc. It tries HDF5_DIR, then pkg-config, then h5cc and h5pcc.
set -eu

question=$1
for package; do :; done
pkg_config=${MLMC_PKG_CONFIG:-pkg-config}
prefix=${HDF5_DIR:-}
if [ "$package" != hdf5 ] || { [ -z "$prefix" ] && $pkg_config --exists hdf5 2>/dev/null; }; then
	exec $pkg_config "$@"
fi

fail() {
	echo "$*" >&2
	exit 1
}

if [ -n "$prefix" ]; then
	origin="HDF5_DIR is $prefix"
	prefix=$(cd "$prefix" 2>/dev/null && pwd) || fail "$origin, which is no folder; set it to HDF5's prefix, or unset it."
	# For CMake, the variable names a folder such as PREFIX/lib/cmake/hdf5.
	if [ -f "$prefix/hdf5-config.cmake" ]; then
		until [ -z "$prefix" ] || [ -d "$prefix/include" ]; do prefix=${prefix%/*}; done
	fi
	wrapper=$(command -v "$prefix/bin/h5cc" || command -v "$prefix/bin/h5pcc") || wrapper=true
else
	wrapper=$(command -v h5cc || command -v h5pcc) ||
		fail "Found no HDF5: load its module, or set HDF5_DIR to the folder that holds its include and lib."
	origin="Found $wrapper"
	prefix=$(dirname "$(dirname "$(readlink -f "$wrapper")")")
fi

# The wrapper's own command links statically by default, and more than is needed, so it only tells where to look.
shown=$("$wrapper" -show 2>/dev/null | tr ' ' '\n')

# folder_of FILE OPTION FOLDER...: prints the first that has the file, of the folders and those that the wrapper shows.
folder_of() {
	file=$1 option=$2
	shift 2
	{ printf '%s\n' "$@" && echo "$shown" | sed -n "s/^$option//p"; } | while IFS= read -r folder; do
		[ ! -f "$folder/$file" ] || printf '%s\n' "$folder"
	done | head -n 1
}

# words WORD...: prints them with the escapes of pkg-config.
words() { printf '%s\n' "$@" | LC_ALL=C sed 's/[] "#$&'\''()*;<>?[\`{|}]/\\&/g' | tr '\n' ' '; }

include=$(folder_of hdf5.h -I "$prefix/include")
shared=$(folder_of libhdf5.so -L "$prefix/lib" "$prefix/lib64")
static=$(folder_of libhdf5.a -L "$prefix/lib" "$prefix/lib64")
if [ -z "$include" ] || [ -z "$shared$static" ]; then
	fail "$origin, but no include/hdf5.h and lib/libhdf5 under $prefix; set HDF5_DIR to the folder that holds both."
fi

case $question in
--cflags) words "-I$include" ;;
--libs)
	if [ -n "$shared" ]; then
		# With its path in the program, a job finds the library without the module.
		words "-L$shared" "-Wl,-rpath,$shared" -lhdf5
	else
		needed=$(echo "$shown" | grep '^-[Ll]' | grep -v '^-lhdf5') || needed="-lz -ldl -lm"
		# shellcheck disable=SC2086 # one word for each option
		words "$static/libhdf5.a" $needed
	fi
	;;
esac
