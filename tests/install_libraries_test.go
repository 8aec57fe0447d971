//go:build install

package tests

import (
	"slices"
	"strings"
	"testing"
)

// siteHDF5 lays Debian's library out in $1 as Autotools installs it: with h5cc, and without hdf5.pc.
const siteHDF5 = `mkdir -p "$1/bin" "$1/lib"
	cp -R "$(pkg-config --cflags-only-I hdf5 | sed 's/^-I//; s/ .*//')" "$1/include"
	from=$(pkg-config --libs-only-L hdf5 | sed 's/^-L//; s/ .*//')
	cp "$from/libhdf5.a" "$from/libhdf5.so" "$1/lib"
	ln -s libhdf5.so "$1/lib/$(objdump -p "$from/libhdf5.so" | awk '$1 == "SONAME" { print $2 }')"
	sed -e "s|^prefix=.*|prefix='$1'|" -e 's|^libd[a-z]*=.*|libdir=$prefix/lib libdevdir=$prefix/lib|' \
		-e 's|^includedir=.*|includedir=$prefix/include|' "$(command -v h5cc)" >"$1/bin/h5cc"
	chmod +x "$1/bin/h5cc"`

func TestInstallWithASitesHDF5(t *testing.T) {
	checkout, site := newCheckout(t), newPlace(t)
	program := checkout.path("bin/mlmc")
	loads := func(prefix string) {
		t.Helper()
		mentions(t, checkout.sh("ldd bin/mlmc"), "=> "+prefix+"/lib/libhdf5")
		runsAStudy(t, program, 2)
	}
	first, second := site.path("first"), site.path("the site's")
	site.sh(siteHDF5+"\ncp -R \"$1\" \"$2\"; rm -r \"$2/bin\"", first, second)

	checkout.sh(`PATH=$1/bin:$PATH PKG_CONFIG=false make build MPI=mpicc`, first)
	loads(first)
	checkout.sh(`HDF5_DIR=$1 make build`, second)
	loads(second)

	checkout.sh(`rm "$1"/lib/*.so*; make build HDF5_DIR="$1"`, first)
	if linked := strings.Join(libraries(t, program), " "); strings.Contains(linked, "hdf5") {
		t.Errorf("with a static library alone it links %s", linked)
	}
	runsAStudy(t, program, 2)

	mentions(t, checkout.exits(2, `make build HDF5_DIR="$1"`, site.folder), "no include/hdf5.h", "set HDF5_DIR")
}

func TestInstallAfterAChangeOfMPIModule(t *testing.T) {
	checkout, modules := newCheckout(t), newPlace(t)
	for _, module := range []struct{ name, library string }{
		{"openmpi", "Open MPI"}, {"mpich", "MPICH"}, {"openmpi", "Open MPI"},
	} {
		// Only what mpicc wraps changes, and not even its path.
		modules.sh(`printf '#!/bin/sh\nexec mpicc.%s "$@"\n' "$1" >mpicc; chmod +x mpicc`, module.name)
		mentions(t, checkout.sh(`PATH=$1:$PATH make build MPI=mpicc >/dev/null; bin/mlmc --version`, modules.folder),
			module.library)
	}
}

// buildsOffline installs from a source archive with no proxy, no module cache and no git.
func buildsOffline(t *testing.T, archive, licences string) {
	t.Helper()
	node := newPlace(t, "GOPROXY=off", "GOMODCACHE="+t.TempDir(), "GOTOOLCHAIN=local")
	node.sh(`tar -xf "$1"; make -C mlmc-1.2.3 install MPI=mpicc PREFIX="$PWD/home"`, archive)
	runsAStudy(t, node.path("home/bin/mlmc"), 2)
	if !slices.Equal(readFile(t, node.path("home/share/doc/mlmc/copyright")), []byte(licences)) {
		t.Error("it has other licences than the package")
	}
}
