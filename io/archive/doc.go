// Package archive keeps a run in a folder of HDF5 files: checkpoints and sample
// shards while it runs, and one result.h5 when it has ended. docs/reference/files.md gives
// the layout.
//
// A library user needs [Open], whose [Folder] is the Store of a run, and [Read] and [ReadStatus] for a run's results.
//
// Every file is written whole under a temporary name, synced and renamed; none
// is changed in place. Every file also holds the state of the run when it was
// written, so that a run can go back to the last one that is undamaged.
package archive

import "github.com/mlmc/mlmc/io/internal/runfile"

// FormatVersion is the version of the layout that this package writes.
const FormatVersion = runfile.FormatVersion
