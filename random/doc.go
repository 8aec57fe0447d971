// Package random supplies the randomness of a study: counter-based streams,
// in which every number is a pure function of (seed, term, sample index, draw),
// and the distributions of uncertain inputs, sampled by their inverse CDF.
// A stream may be quasi-random, and Path draws Brownian motion from either kind.
//
// A library user needs a [Distribution], such as [Normal] or [Uniform], for each [Variable] of a model, and the
// [Stream] and [Path] for a solver's own noise.
//
// Uniforms have 52 bits. Beta and gamma quantiles come from piecewise polynomials that are checked against the exact
// inverse. Their relative error is 2e-13 for gamma; for beta it is 2e-12 with a ≥ 0.1 and b ≤ 100, and 1e-7 at the
// extremes.
package random
