package srun

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestIntelMPIIsGivenSlurmsPMI(t *testing.T) {
	const intel = "Intel(R) MPI Library 2021.10 for Linux* OS"
	prefix, _ := filepath.EvalSymlinks(t.TempDir())
	create := func(name string) string {
		path := filepath.Join(prefix, name)
		if os.MkdirAll(filepath.Dir(path), 0o777) != nil || os.WriteFile(path, nil, 0o777) != nil {
			t.Fatal("cannot create", path)
		}
		return path
	}
	expect := func(library, launcher, want string, warns bool) {
		t.Helper()
		words, warning := ForLibrary(library, strings.Fields(launcher))
		if got := strings.Join(words, " "); got != want || strings.Contains(warning, pmiVariable) != warns {
			t.Errorf("%s with %s: got %s and %q", library, launcher, got, warning)
		}
	}
	t.Setenv("PATH", filepath.Dir(create("bin/srun")))
	t.Setenv(pmiVariable, "")
	expect(intel, "srun --mpi=pmi2", "srun --mpi=pmi2", true)

	found := create("lib/x86_64-linux-gnu/libpmi2.so.0")
	expect(intel, "srun --mpi=pmi2", "env I_MPI_PMI_LIBRARY="+found+" srun --mpi=pmi2", false)
	expect(intel, "mpirun", "mpirun", false)
	expect("MPICH 4.0.2", "srun --mpi=pmi2", "srun --mpi=pmi2", false)

	t.Setenv(pmiVariable, "/site/libpmix.so")
	expect(intel, "srun --mpi=pmi2", "env I_MPI_PMI_LIBRARY=/site/libpmix.so srun --mpi=pmix", false)
}
