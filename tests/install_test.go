//go:build install

package tests

import (
	"debug/buildinfo"
	"debug/elf"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestInstallWithMake(t *testing.T) {
	checkout, stage := newCheckout(t), newPlace(t)
	const prefix = "/opt/my tools"
	root := stage.path(prefix)
	mentions(t, checkout.exits(2, `SUDO_USER=someone make install DESTDIR="$1"`, stage.folder), "make build")

	checkout.sh(`umask 077; make install DESTDIR="$1" PREFIX="$2"`, stage.folder, prefix)
	runsAStudy(t, filepath.Join(root, "bin/mlmc"), 2)
	if private := stage.sh(`find . -mindepth 1 ! -perm -o=r`); private != "" {
		t.Errorf("other users cannot read %s", private)
	}
	t.Run("man", func(t *testing.T) { checkManPage(t, root) })
	t.Run("shells", func(t *testing.T) { checkCompletions(t, root) })

	stage.sh(`touch "$1/bin/other"`, root)
	checkout.sh(`make uninstall DESTDIR="$1" PREFIX="$2"`, stage.folder, prefix)
	if left := stage.sh(`find . -type f`); left != "."+prefix+"/bin/other" {
		t.Errorf("after uninstalling there is %q, want the other program alone", left)
	}
}

func TestInstallWithoutMPI(t *testing.T) {
	checkout, home := newCheckout(t), newPlace(t)
	checkout.sh(`make build MPI=none; make install PREFIX="$1"`, home.path("rebuilt"))
	checkout.sh(`SUDO_USER=someone HOME="$1" PATH=/usr/bin:/bin make install 'PREFIX=~/copied'`, home.folder)
	home.sh("cmp rebuilt/bin/mlmc copied/bin/mlmc")
	mentions(t, checkout.exits(2, `SUDO_USER=someone make install MPI=mpich PREFIX="$1"`, home.folder),
		"make build MPI=mpich")

	installed := home.path("copied/bin/mlmc")
	runsAStudy(t, installed, 0)
	if linked := strings.Join(libraries(t, installed), " "); strings.Contains(linked, "mpi") {
		t.Errorf("it links %s", linked)
	}
}

func TestInstallFromPackages(t *testing.T) {
	checkout, other, target := newCheckout(t), newPlace(t), newPlace(t)
	checkout.sh("make dist")
	other.sh(`umask 077; git clone -q "$1" .; TZ=UTC-9 make dist; diff -r dist "$1/dist"`, checkout.folder)

	name := "mlmc-1.2.3-linux-" + runtime.GOARCH
	target.sh(`tar -xf "$1"`, checkout.path("dist/"+name+".tar.gz"))
	runsAStudy(t, target.path(name+"/bin/mlmc"), 2)

	deb := checkout.sh(`ls "$PWD"/dist/mlmc_1.2.3_*.deb`)
	target.sh(`dpkg-deb -R "$1" deb; cd deb; md5sum -c DEBIAN/md5sums; test -f usr/share/zsh/vendor-completions/_mlmc`,
		deb)
	installed := target.path("deb/usr/bin/mlmc")
	runsAStudy(t, installed, 2)
	checkManPage(t, target.path("deb/usr"))

	depends := strings.Fields(strings.ReplaceAll(target.sh(`dpkg-deb -f "$1" Depends`, deb), ",", " "))
	for _, file := range append(libraries(t, installed), "mpirun.openmpi") {
		owners := strings.Split(target.sh(`dpkg -S "*/$1" | cut -d: -f1`, file), "\n")
		if !slices.ContainsFunc(owners, func(owner string) bool { return slices.Contains(depends, owner) }) {
			t.Errorf("%s is in %v, but the package depends on %v", file, owners, depends)
		}
	}

	info, err := buildinfo.ReadFile(installed)
	if err != nil {
		t.Fatal(err)
	}
	licences := string(readFile(t, target.path("deb/usr/share/doc/mlmc/copyright")))
	mentions(t, licences, string(readFile(t, "../LICENSE")),
		string(readFile(t, "../random/internal/sobol/LICENSE.joe-kuo")),
		"SIL OPEN FONT LICENSE", "Bigelow & Holmes", "The FreeType Project LICENSE", "The Go Authors")
	for _, module := range info.Deps {
		mentions(t, licences, module.Path+"@"+module.Version+": LICENSE")
	}
	buildsOffline(t, checkout.path("dist/mlmc_1.2.3_source.tar.gz"), licences)
}

func TestInstallWithGo(t *testing.T) {
	const module = "github.com/mlmc/mlmc"
	checkout := newCheckout(t)
	// The module cache is a new one, since the user's would keep this v1.2.3 for good.
	// It fills from theirs, and then from their proxy.
	proxies := strings.FieldsFunc(checkout.sh("go env GOPROXY"), func(r rune) bool { return r == ',' || r == '|' })
	proxies = slices.DeleteFunc(proxies, func(proxy string) bool { return proxy == "direct" })
	proxies = slices.Insert(proxies, 0, "file://"+checkout.sh("go env GOMODCACHE")+"/cache/download")
	user := newPlace(t, "GOPROXY="+strings.Join(proxies, ","), "GOSUMDB=off", "GOPRIVATE="+filepath.Dir(module),
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://"+checkout.folder+".insteadOf",
		"GIT_CONFIG_VALUE_0=https://"+module)
	user.sh(`GOBIN=$PWD/bin GOMODCACHE=$PWD/modules go install "$1/cmd/mlmc@latest"`, module)
	runsAStudy(t, user.path("bin/mlmc"), 2)

	// A module's zip leaves out links, and folders that have a go.mod.
	user.sh(`for study in "$1"/examples/*/study.toml; do
		example=$(basename "${study%/*}")
		bin/mlmc init "$example" -o "$example"
		diff -r "$example" "${study%/*}"
	done`, checkout.folder)
}

func TestInstallVersionsRiseWithTheCommits(t *testing.T) {
	checkout := newCheckout(t)
	const commit = "git commit -qam Next --allow-empty"
	last := "0~"
	for _, step := range []struct{ change, want string }{
		{"git tag -d v1.2.3; git tag notes", "v0.0.0+1.gHASH"},
		{commit, "v0.0.0+2.gHASH"},
		{commit + "; git tag v1.0.0-rc1", "v1.0.0-rc1"},
		{commit + "; git tag v1.0.0", "v1.0.0"},
		{commit, "v1.0.0+1.gHASH"},
		{"echo >> README.md", "v1.0.0+1.gHASH.dirty"},
	} {
		checkout.sh(step.change)
		got := checkout.sh("packaging/version.sh")
		if want := strings.Replace(step.want, "HASH", checkout.sh("git rev-parse --short=7 HEAD"), 1); got != want {
			t.Errorf("after %s: got %s, want %s", step.change, got, want)
		}
		debian := strings.ReplaceAll(got[1:], "-", "~")
		checkout.sh(`dpkg --compare-versions "$1" lt "$2"`, last, debian)
		last = debian
	}
	mentions(t, checkout.sh("rm -rf .git; packaging/version.sh"), "v0.0.0+unknown")
}

func libraries(t *testing.T, path string) []string {
	t.Helper()
	file, err := elf.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }() // it was only read
	names, err := file.ImportedLibraries()
	if err != nil || len(names) == 0 {
		t.Fatalf("%s links %v: %v", path, names, err)
	}
	return names
}
