// Package random supplies the randomness of a study: counter-based streams,
// in which every number is a pure function of (seed, term, sample index, draw),
// and the distributions of uncertain inputs, sampled by their inverse CDF.
// A stream may be quasi-random, and Path draws Brownian motion from either kind.
//
// A library user needs a [Distribution], such as [Normal] or [Uniform], for each [Variable] of a model, and the
// [Stream] and [Path] for a solver's own noise.
package random
