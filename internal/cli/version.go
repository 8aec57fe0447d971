package cli

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

const modulePath = "github.com/mlmc/mlmc"

// release is set by the Makefile.
var release string

func releaseName() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if module.Path == modulePath && module.Version != "" {
				return module.Version
			}
		}
	}
	return "(devel)"
}

func version() string {
	return fmt.Sprintf("%s (%s, %s kernels, MPI: %s, file format %d)",
		releaseName(), runtime.Version(), kernel.Name(), mpi.Library(), archive.FormatVersion)
}

// provenance says how a run's files came about.
func (a *app) provenance() []solvers.Setting {
	host, _ := os.Hostname()
	folder, _ := os.Getwd()
	return []solvers.Setting{
		{Name: "mlmc", Value: releaseName()},
		{Name: "go", Value: runtime.Version()},
		{Name: "kernels", Value: kernel.Name()},
		{Name: "mpi", Value: mpi.Library()},
		{Name: "host", Value: host},
		{Name: "folder", Value: strings.ToValidUTF8(folder, "?")},
		{Name: "command", Value: strings.ToValidUTF8(shell.Join(os.Args), "?")},
		{Name: "started", Value: a.started.UTC().Format(time.RFC3339)},
	}
}
