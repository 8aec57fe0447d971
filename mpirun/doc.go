// Package mpirun is the run loop. Rank 0 plans each iteration and hands out
// its samples; every rank, rank 0 too, solves them on its threads; the ranks
// that sampled a term add their power sums by allreduce. The same loop runs in
// one process on an in-process communicator.
//
// A program fills in a [Job], calls [Run] on every rank, and reads the [Result]. Job.Observe is told the [Progress].
// A [Store], such as the Folder of package archive, lets the run be continued. [ErrRefused] and [ErrCommunication]
// tell the kinds of errors apart.
package mpirun
