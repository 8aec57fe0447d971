// Package archive keeps a run in a folder of HDF5 files: checkpoints and sample
// shards while it runs, and one result.h5 when it has ended. docs/files.md gives
// the layout.
//
// Every file is written whole under a temporary name, synced and renamed; none
// is changed in place. Every file also holds the state of the run when it was
// written, so that a run can go back to the last one that is undamaged.
package archive

// FormatVersion is the version of the layout that this package writes.
const FormatVersion = 2
