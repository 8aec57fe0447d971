// Package poisson is the random Poisson problem of Pisaroni, Krumscheid and
// Nobile (2017), section 5.2:
//
//	-Δu = -K ξ (x² + y² - x - y) on the unit square, u = 0 on its boundary.
//
// The output is the average of u, whose exact value is K ξ / 72. The five-point
// scheme is exact at the nodes for this forcing, so the trapezoidal rule at
// spacing h gives (K ξ / 72) (1 - h²)².
//
// The model is a benchmark, so it makes no use of that: every sample assembles
// its forcing and solves the linear system, in O(n² log n) time for n² unknowns.
//
// By default level l has 5 * 2^l points a side, up to l = 8. Any rising sizes from 3 to 5120 serve; the largest takes
// 260 MB a thread. The work of a solve is its unknowns.
package poisson
