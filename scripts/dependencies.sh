#!/bin/sh
# Installs the system packages that the named groups (build, test, calculix, openfoam, python, cluster, lint, dist,
# shells) lack. Without apt it lists them. What a site's modules provide counts as present.
set -eu

missing=
daemons=
# need PACKAGES CHECK...: the packages are missing unless the check succeeds.
need() {
	packages=$1
	shift
	"$@" >/dev/null 2>&1 || missing="$missing $packages"
}
have() { command -v "$1"; }
imports() { /usr/bin/python3 -c "import $1" || python3 -c "import $1"; }

for group; do
	case $group in
	build)
		need "gcc libc6-dev" have "${CC:-cc}"
		# A wrong HDF5_DIR is for its user to mend, and the build says so.
		[ -n "${HDF5_DIR:-}" ] || need libhdf5-dev "$(dirname "$0")/pkg-config.sh" --exists hdf5
		case ${MPI:-openmpi} in
		openmpi)
			need pkg-config have pkg-config
			need libopenmpi-dev pkg-config --exists mpi-c
			need openmpi-bin have mpirun
			;;
		mpich)
			need pkg-config have pkg-config
			need "mpich libmpich-dev" pkg-config --exists mpich
			;;
		esac
		;;
	test)
		need "python3-h5py python3-matplotlib" imports h5py,matplotlib
		need python3-meshio imports meshio
		need python3-vtk9 imports vtkmodules.vtkIOXML
		need python3-mpi4py imports mpi4py
		need hdf5-tools have h5dump
		need g++ have g++
		need curl have curl
		need chromium have chromium
		need xfoil have xfoil
		;;
	openfoam) need openfoam have icoFoam ;;
	calculix)
		need calculix-ccx have ccx
		need calculix-cgx have cgx
		;;
	python)
		need "python3-cloudpickle python3-h5py python3-matplotlib python3-mpi4py python3-pandas python3-pytest python3-tqdm" \
			imports cloudpickle,h5py,matplotlib,mpi4py,pandas,pytest,tqdm
		;;
	cluster)
		need shellcheck have shellcheck
		# Only root can run the daemons and make network namespaces.
		[ "$(id -u)" -eq 0 ] || [ "${CI:-}" = true ] || continue
		PATH=$PATH:/usr/sbin:/sbin
		need iproute2 have ip
		need slurm-client have sbatch
		have munged >/dev/null || daemons="$daemons munge"
		have slurmctld >/dev/null || daemons="$daemons slurmctld"
		have slurmd >/dev/null || daemons="$daemons slurmd"
		missing=$missing$daemons
		;;
	dist) ! have dpkg >/dev/null || need dpkg-dev have dpkg-shlibdeps ;;
	shells)
		need zsh have zsh
		need fish have fish
		need bash-completion test -f /usr/share/bash-completion/bash_completion
		need man-db have mandb
		;;
	lint)
		need shellcheck have shellcheck
		need flake8 have flake8
		need mypy have mypy
		;;
	*)
		echo "$0: unknown group $group" >&2
		exit 2
		;;
	esac
done
[ -n "$missing" ] || exit 0

sudo=
[ "$(id -u)" -eq 0 ] || sudo=sudo
if ! have apt-get >/dev/null || { [ -n "$sudo" ] && ! have sudo >/dev/null; }; then
	echo "Install these packages (their Debian names), or load modules that provide them:$missing" >&2
	exit 1
fi
echo "Installing:$missing"
$sudo apt-get update -qq
set --
if [ -n "$daemons" ]; then
	# The tests start daemons of their own, so the packages must not start theirs.
	inert=$(mktemp -d)
	trap 'rm -r "$inert"' EXIT
	ln -s /bin/true "$inert/invoke-rc.d"
	ln -s /bin/true "$inert/deb-systemd-invoke"
	set -- -o "DPkg::Path=$inert:/usr/sbin:/usr/bin:/sbin:/bin"
fi
# shellcheck disable=SC2086 # one word for each package
$sudo env DEBIAN_FRONTEND=noninteractive apt-get "$@" install -y -qq --no-install-recommends $missing
for daemon in $daemons; do
	$sudo update-rc.d "$daemon" disable
done
