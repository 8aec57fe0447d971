// Package elliptic3d is a test of multi-index Monte Carlo, after Haji-Ali, Nobile
// and Tempone (2016) but with data of our own: -div(a grad u) = f on the unit
// cube, with u = 0 on its boundary. With X = cos πx, Y = cos πy and Z = cos πz,
//
//	log a = (ξ₁ (1+X)(1+Y) + ξ₂ (1-Y)(1+Z) + ξ₃ (1-X)(1-Z)) / 4,
//	f = 15 sin πx sin πy sin πz (1 + η (1+X)(1-Y)(1+Z) / 5).
//
// The output is the energy ∫ f u. Across each face of the cube a is even and f is
// odd, so u has no singularity at the edges, and the error has the expansion in
// the three squared cell widths on which mixed differences rely.
//
// The scheme is cell-centred finite volumes, with the geometric mean of a on a
// face. Every sample is solved by conjugate gradients, preconditioned by a scaled
// fast Poisson solver (Concus and Golub 1973).
//
// A sample fails if an input is beyond ±10. For the default inputs, quadrature and extrapolation give the energy a mean
// of 0.99986032 and a variance of 0.11874787. Each direction has a power of 2 from 2 to 1024 cells, by default 2 * 2^l
// up to l = 7. The work of a solve is its cells, of which it may have 2^24, in 670 MB.
package elliptic3d
