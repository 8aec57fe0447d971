// Package runfile reads and writes one HDF5 file of a run: a checkpoint, a shard or a result. Each holds a snapshot
// of the run's state, and may hold samples. docs/reference/files.md gives the layout.
//
// The group /restart holds what only mlmc needs to continue or analyse a run. In the notation of that page:
//
//   - `/restart@generation` and `/restart/shards`: the number of this state, which rises, and the files of its samples.
//   - `/restart/contents`: what mlmc wrote to a result. All else is the user's.
//   - `/restart/phase` and `/restart@outlook`: the iteration under way, and the predicted work over that planned.
//   - `/restart/{identity,objective}`: what the samples depend on, as JSON, and a digest of what else the plans do.
//   - `/restart/{layout,costs,provenance}`: as JSON, the sums that are kept, the declared costs, and a checked copy of
//     the provenance.
//   - `/restart/solver`: as JSON, digests of the solver's files, samples to compare after a change, and past changes.
//   - `/restart/stalled`: the seconds that a solve ran, if it took all of the last allocation.
//   - `/restart/{search,points}`: an optimisation's generations, as JSON, and its designs as the search drew them.
//   - `/restart/filter`: a filter's sizes, its sums at each time, and how far each block of particles has come, as
//     JSON.
//   - `/restart/proposal`: what importance sampling has learnt, as JSON.
//   - `/restart/terms`: each term's counts of samples.
//   - `/restart/<term>/{integers,shifts,head}`: its sums and histograms as exact integers, the points that they are
//     taken about, and its first samples.
//   - `/restart/<term>/{ahead,ahead_rows}` and `/restart/<term>/ahead_failures/{index,reason,inputs}`: the ranges,
//     values and failures of samples that finished out of turn and do not count yet.
//
// With fields it also has:
//
//   - `/restart/fields_on_cells`: the columns of those that have their values in cells.
//   - `/restart/<term>/field_sums/<i>/{counts,head,<i>}`: a field's sizes, its first samples at some points, and each
//     shift and sum at all points.
//   - `/restart/<term>/ahead_fields/{solves,<i>}`: the fields of samples out of turn, each with its mesh while the run
//     has no points.
//
// Checkpoints and shards end in a CRC-32C of the whole file, after the HDF5 data. A result has only HDF5's own
// checksums. Format 2 differs from format 1 only under /restart.
package runfile

// FormatVersion is the version of the layout that this package writes.
const FormatVersion = 2

// ResultName is how a snapshot names the result that holds its samples.
const ResultName = "result.h5"

// EvidenceName is the folder beside these files in which solvers leave those of failed solves, until the run has ended.
const EvidenceName = "failed-solves"
