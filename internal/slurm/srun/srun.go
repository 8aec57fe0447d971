// Package srun gives the words with which a batch script starts the ranks of a run.
package srun

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Words start the ranks through a plugin for MPI. With steps, the solves start job steps of their own.
func Words(plugin string, steps bool) []string {
	// Killing the ranks as soon as one exits with 75 could hide that code, and
	// never killing them would leave them waiting for one that has crashed.
	words := []string{"srun", "--mpi=" + plugin, "--kill-on-bad-exit=0", "--wait=20"}
	if steps {
		// The ranks would otherwise hold the CPUs and memory for which a solver's own srun waits.
		words = append(words, "--overlap")
	}
	return words
}

// pmiVariable names the library that Intel MPI loads to speak with srun. It is linked with none.
const pmiVariable = "I_MPI_PMI_LIBRARY"

// ForLibrary adds to a launcher what an MPI library needs under srun. The warning is "" if nothing lacks.
func ForLibrary(library string, launcher []string) (words []string, warning string) {
	if !strings.Contains(library, "Intel") || len(launcher) == 0 || filepath.Base(launcher[0]) != "srun" {
		return launcher, ""
	}
	path := os.Getenv(pmiVariable)
	if path == "" {
		path = findPMI(launcher[0])
	}
	if path == "" {
		return launcher, "under srun, Intel MPI needs Slurm's libpmi2.so, which was not found; set " + pmiVariable +
			` to its path, or set launcher = "mpirun"`
	}
	words = slices.Concat([]string{"env", pmiVariable + "=" + path}, launcher)
	if i := slices.Index(words, "--mpi=pmi2"); i >= 0 && strings.HasPrefix(filepath.Base(path), "libpmix") {
		words[i] = "--mpi=pmix"
	}
	return words, ""
}

// findPMI looks under the prefix of srun, since the library must be that Slurm's own.
func findPMI(srun string) string {
	path, err := exec.LookPath(srun)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return ""
	}
	prefix, _ := filepath.Abs(filepath.Join(path, "../.."))
	for _, pattern := range []string{"lib64", "lib", "lib/*-linux-gnu", "lib*/slurm*"} {
		found, _ := fs.Glob(os.DirFS(prefix), pattern+"/libpmi2.so*")
		if len(found) > 0 {
			return filepath.Join(prefix, found[0])
		}
	}
	return ""
}
