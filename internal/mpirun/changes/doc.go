// Package changes keeps the samples of two different solvers out of one estimate.
//
// A run remembers digests of the files that its solver consists of. An edit may only mend
// a crash, so a changed file is no reason to refuse. It is a reason to solve a few kept
// samples again, and the run is refused if their outputs now differ.
//
// Each level gives one sample, the cheapest first, and a quick level also those with its largest and its least output.
// An output differs if it moves by more than rounding to 6 digits, or than a thousandth of its scatter. A solver with
// noise of its own is solved up to 6 times. A file that the solver itself writes to is taken for a log, and one over
// 256 MiB is known by its size and time. A filter cannot solve a corrected particle again, so it forecasts one more on
// each level.
package changes
