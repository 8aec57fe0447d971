// Package darcy is steady flow through a random porous medium (Cliffe, Giles,
// Scheichl and Teckentrup 2011): -div(k grad p) = 0 on the unit square, with
// p = 1 on the left, p = 0 on the right and no flow through the other sides.
// log k is a Gaussian field with a Matérn covariance.
//
// The scheme is cell-centred finite volumes, with log k interpolated to the
// faces. Every sample is solved by conjugate gradients with a multigrid
// preconditioner.
//
// The iteration ends once the error has fallen by 1e-7 in the energy norm. If the outflow and the dissipation then
// differ by 0.1%, it goes on from there. A sample fails if they still do, or after 500 iterations.
//
// The outputs are the flux through the square and the pressure at (1/4, 1/2). By default level l has 8 * 2^l cells a
// side, up to l = 7. Any rising powers of 2 from 4 to 2048 serve, and the coarsest cells should be smaller than the
// correlation length. The work of a solve is its cells.
//
// correlation_length (0.001 to 1), smoothness (0.1 to 10) and terms (up to 500) cannot be uncertain. Without terms the
// field comes from circulant embedding, whose torus may outgrow its limit for a long, smooth correlation. With them it
// is a Karhunen-Loève series that is not rescaled: at the defaults, 10 terms keep 55% of the variance and 100 keep 86%.
package darcy
