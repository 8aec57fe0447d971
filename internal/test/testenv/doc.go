// Package testenv starts the outside programs that tests depend on: an MPI
// launcher and a Python with h5py. A missing one fails the test.
package testenv
