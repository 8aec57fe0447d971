// Package mpi provides the few collective operations that a run needs, over
// the system's MPI library or between goroutines.
//
// [Start] picks between the two: it initialises MPI only when a launcher has
// started several ranks. Every MPI call is made from one OS thread, whichever
// goroutine asks for it, and a rank that waits for others sleeps, so that its
// core is free for solvers.
//
// A program needs [Start], whose [World] is the [Comm] that a run takes, or
// [InProcess] to do without MPI. [LauncherRank], [Library] and [SrunPlugin]
// describe the process and the build, for its messages and batch scripts.
//
// Build tags choose the library:
//
//	(none)  pkg-config mpi-c, the system's default MPI
//	mpich   pkg-config mpich
//	mpicc   no flags; build with CC=mpicc
//	nompi   no library; runs on several ranks are refused
package mpi
