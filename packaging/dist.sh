#!/bin/sh
# dist.sh PROGRAM RELEASE MPI FOLDER: packs the source, and a program as a tarball and, on Debian
# and its kin, as a .deb. A commit gives the same bytes whenever the tools and libraries are the same.
set -eu
export LC_ALL=C
umask 022

program=$1
version=${2#v}
mpi=$3
mkdir -p "$4"
out=$(realpath "$4")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

last_commit() { [ -e .git ] && git log -1 --format="$1"; }
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(last_commit %ct || stat -c %Y go.mod)}
export SOURCE_DATE_EPOCH
maintainer=${MAINTAINER:-$(last_commit '%cn <%ce>' || echo "The mlmc authors")}

case $mpi in
openmpi) package=mlmc ;;
none) package=mlmc-nompi ;;
*) package=mlmc-$mpi ;;
esac

# settle FOLDER: gives its files modes and times that owe nothing to this checkout.
settle() {
	chmod -R u=rwX,go=rX,a-s "$1"
	find "$1" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
}

# pack FOLDER FILE: archives a folder of the work.
pack() {
	settle "$work/$1"
	tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --format=ustar -I 'gzip -n' -cf "$work/$2" "$1"
	mv "$work/$2" "$out"
	echo "Wrote $out/$2"
}

# The source has its Go modules with it, for login nodes that are offline.
source=$work/mlmc-$version
mkdir "$source"
if [ -e .git ]; then
	git ls-files -z | tar -c --null --ignore-failed-read -T -
else
	tar -c --exclude=./bin --exclude=./dist --exclude=./out .
fi | tar -x -C "$source"
[ -d "$source/vendor" ] || go -C "$source" mod vendor
packaging/licences.sh "$program" >"$source/vendor/copyright"
echo "$2" >"$source/RELEASE"
pack "mlmc-$version" "mlmc_${version}_source.tar.gz"

name=$package-$version-$(go env GOOS)-$(go env GOARCH)
install -D "$program" "$work/$name/bin/mlmc"
packaging/share.sh "$program" "$work/$name/share"
pack "$name" "$name.tar.gz"
cd "$work"

if [ "$mpi" = mpicc ] || ! command -v dpkg >/dev/null; then
	echo "Made no .deb: that needs dpkg, and Debian's own libraries (MPI=openmpi, mpich or none)."
	exit
fi

# A tilde sorts 1.0.0~rc1 before 1.0.0.
version=$(echo "$version" | tr - '~')
root=debian/$package
docs=$root/usr/share/doc/$package
mkdir -p "$root/DEBIAN"
mv "$name" "$root/usr"
mv "$root/usr/share/zsh/site-functions" "$root/usr/share/zsh/vendor-completions"
if [ "$package" != mlmc ]; then
	mkdir "$docs"
	cp "$root/usr/share/doc/mlmc/copyright" "$docs"
fi
cat >"$docs/changelog" <<END
$package ($version) unstable; urgency=medium

  * Build of mlmc $version.

 -- $maintainer  $(date -Ru -d "@$SOURCE_DATE_EPOCH")
END
gzip -9n "$docs/changelog" "$root/usr/share/man/man1/mlmc.1"

touch debian/control # dpkg-shlibdeps wants one
depends=$(dpkg-shlibdeps -O "$root/usr/bin/mlmc")
depends=${depends#shlibs:Depends=}
# Only the launcher of the library that is linked can start its ranks.
case $depends in
*libopenmpi*) depends="$depends, openmpi-bin" runs="on many nodes, through Open MPI" ;;
*libmpich*) depends="$depends, mpich" runs="on many nodes, through MPICH" ;;
*) runs="on the cores of one machine, without MPI" ;;
esac

{
	cat <<END
Package: $package
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: $maintainer
Installed-Size: $(find "$root/usr" -type f -printf '%s\n' | awk '{ kb += int(($1 + 1023) / 1024) } END { print kb }')
Depends: $depends
Suggests: python3, python3-h5py, slurm-client, xfoil, openfoam, calculix-ccx, calculix-cgx
Section: science
Priority: optional
Description: multilevel Monte Carlo on one machine or a cluster
 Estimates moments, distributions, risk measures and sensitivities of a
 simulation with uncertain inputs, to a given accuracy.
 .
 This build runs $runs.
END
	[ "$package" = mlmc ] || printf '%s: mlmc\n' Provides Conflicts Replaces
} >"$root/DEBIAN/control"
(cd "$root" && find usr -type f | sort | xargs md5sum) >"$root/DEBIAN/md5sums"
settle "$root"
deb=${package}_${version}_$(dpkg --print-architecture).deb
dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$deb" >/dev/null
mv "$deb" "$out"
echo "Wrote $out/$deb"
