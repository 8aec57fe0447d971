package archive

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/runfile"
	"github.com/mlmc/mlmc/solvers"
)

// EvidenceName is the folder in which solvers leave the files of failed solves.
const EvidenceName = runfile.EvidenceName

// IsHDF5 reports whether a file starts as those of a run do.
func IsHDF5(path string) bool { return runfile.IsHDF5(path) }

// Write makes a new result file of samples that no run is drawing.
func Write(path string, state *record.State, provenance []solvers.Setting,
	fill func(keep func(decomposition.Term, record.Samples) error) error) error {
	return runfile.Write(path, state, provenance, fill)
}
