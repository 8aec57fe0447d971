//go:build !mpich

package testenv

// launcherNames lists the launchers of the build's MPI, the best first.
var launcherNames = []string{"mpirun", "mpiexec"}
