//go:build nompi

package mpi

import (
	"fmt"
	"os"
)

// Library returns the name and version of the MPI library: "none" in this build.
func Library() string { return "none" }

func exit(code int) { os.Exit(code) }

func startLibrary(started launcher) (*World, error) {
	return nil, fmt.Errorf("mpi: %s started %s, but this program was built without MPI; "+
		"run it without a launcher, or rebuild it without the nompi tag", started.name, started.ranks())
}
