#!/bin/sh
# debian13.sh [COMMAND...]: runs a command on Debian 13, which has Slurm 24.11,
# Open MPI 5, MPICH 4.2 and HDF5 1.14. Without one it runs the tests that depend on these.
# It needs root. The system is made on first use, in DEBIAN13 (bin/debian13), and kept.
# Of this machine it sees the checkout, the working folder and Go.
set -eu

checkout=$(realpath "$(dirname "$0")/..")
root=$(realpath -m "${DEBIAN13:-$checkout/bin/debian13}")
[ "$(id -u)" -eq 0 ] || { echo "$0: only root can make and enter the system" >&2; exit 2; }
PATH=$PATH:/usr/sbin:/sbin

packages="make git gcc g++ libc6-dev pkg-config libhdf5-dev hdf5-tools libopenmpi-dev openmpi-bin mpich libmpich-dev
	slurmctld slurmd slurm-client munge iproute2 procps shellcheck python3-h5py python3-mpi4py"

if [ ! -e "$root/complete" ]; then
	command -v debootstrap >/dev/null || { apt-get update -qq && apt-get install -y -qq debootstrap; }
	# shellcheck disable=SC2016 # apt expands this
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
	mkdir -p "$root"
	# Go takes a folder with this file for another module, and so leaves its files alone.
	touch "$root/go.mod"
	[ -x "$root/usr/bin/apt-get" ] || unshare --mount debootstrap --variant=minbase trixie "$root" ${mirror:+"$mirror"}
	cp /etc/hosts /etc/resolv.conf "$root/etc"
	# The tests start daemons of their own, so the packages must not start theirs.
	printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
	chmod +x "$root/usr/sbin/policy-rc.d"
	# shellcheck disable=SC2086 # one word for each package
	DEBIAN_FRONTEND=noninteractive unshare --mount --pid --fork --root "$root" --mount-proc \
		apt-get install -y -qq --no-install-recommends -o Dpkg::Options::=--force-unsafe-io $packages
	chroot "$root" apt-get clean
	touch "$root/complete"
fi

if [ $# -eq 0 ]; then
	cd "$checkout"
	set -- sh -ec '
		make build
		go test -count=1 -vet=off -p 1 -tags nodes -timeout 40m ./io/internal/hdf5 ./mpirun/... ./tests/cluster
		go test -count=1 -vet=off -p 1 -tags nodes,mpich -timeout 40m -skip "WithoutMPI|NineTenths" \
			./mpirun/mpi ./tests/cluster'
fi

go -C "$checkout" mod download
# Go's cache can be shared, since it tells the two systems' C compilers apart. The checkout's bin is
# kept from a build that runs only here. All mounts and processes end with the command.
# shellcheck disable=SC2016 # the inner shell expands these
exec unshare --mount --pid --fork --kill-child sh -euc '
	root=$1 checkout=$2 goroot=$(go env GOROOT) cache=$(go env GOCACHE) modules=$(go env GOMODCACHE)
	shift 2
	mount --bind "$root" "$root"
	mount -t proc proc "$root/proc"
	mount --rbind /dev "$root/dev"
	mount --rbind /sys "$root/sys"
	for folder in "$PWD" "$checkout" "$goroot" "$cache" "$modules"; do
		mkdir -p "$folder" "$root$folder"
		[ "$folder" = / ] || mount --bind "$folder" "$root$folder"
	done
	mkdir -p "$root/built" "$checkout/bin"
	mount --bind "$root/built" "$root$checkout/bin"
	chroot "$root" env -i -C "$PWD" HOME=/root LANG=C.UTF-8 PATH="$goroot/bin:/usr/sbin:/usr/bin" CI=true \
		GOCACHE="$cache" GOMODCACHE="$modules" GOFLAGS=-buildvcs=false "$@" || exit
' sh "$root" "$checkout" "$@"
