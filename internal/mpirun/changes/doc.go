// Package changes keeps the samples of two different solvers out of one estimate.
//
// A run remembers digests of the files that its solver consists of. An edit may only mend
// a crash, so a changed file is no reason to refuse. It is a reason to solve a few kept
// samples again, and the run is refused if their outputs now differ.
package changes
