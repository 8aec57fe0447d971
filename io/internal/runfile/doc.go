// Package runfile reads and writes one HDF5 file of a run: a checkpoint, a shard or a result. Each holds a snapshot
// of the run's state, and may hold samples. docs/files.md gives the layout.
package runfile

// FormatVersion is the version of the layout that this package writes.
const FormatVersion = 2

// ResultName is how a snapshot names the result that holds its samples.
const ResultName = "result.h5"

// EvidenceName is the folder beside these files in which solvers leave those of failed solves, until the run has ended.
const EvidenceName = "failed-solves"
