// Package decomposition decides how the work of a study is divided: into
// terms, into samples for each term, and among ranks. Its planners ask for
// samples instead of drawing them, and know nothing of MPI or files.
//
// A Planner puts together three parts that its Options choose: an estimator, a
// sampler and a way to plan. Each lives in a package under internal, and they
// meet only through the interfaces of internal/method.
package decomposition
