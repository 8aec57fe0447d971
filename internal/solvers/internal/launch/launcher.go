package launch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

// family is a kind of launcher. Intel MPI's and MVAPICH's are Hydra too.
type family int

const (
	unknown family = iota
	openMPI
	hydra
	srun
)

// launcher is the program behind {launch}, with the options that it always gets.
type launcher struct {
	family
	words []string
}

// findLauncher takes the study's, or else one like that which started mlmc, since that is known to work here.
func findLauncher(given []string) (launcher, error) {
	if len(given) > 0 {
		path, err := exec.LookPath(given[0])
		if err != nil {
			return launcher{}, fmt.Errorf("there is no program %q; load its module, or give its path", given[0])
		}
		l := launcher{familyOf(path), slices.Concat([]string{path}, given[1:])}
		if l.family == unknown {
			return l, fmt.Errorf("%s is not srun, Open MPI's mpirun or Hydra's mpiexec; "+
				"write it in the command instead, with {cpus} and {hosts} or {hostfile}", path)
		}
		return l.withPlugin(), nil
	}
	wanted, names := unknown, []string{"mpirun", "mpiexec"}
	switch {
	case os.Getenv("OMPI_COMM_WORLD_SIZE") != "":
		wanted, names = openMPI, append(names, "mpirun.openmpi")
	case os.Getenv("MPI_LOCALNRANKS") != "":
		wanted, names = hydra, []string{"mpiexec", "mpiexec.hydra", "mpiexec.mpich"}
	case os.Getenv("SLURM_JOB_ID") != "":
		wanted, names = srun, []string{"srun"}
	}
	if l, found := onPath(wanted, names); found {
		return l.withPlugin(), nil
	}
	return launcher{}, errors.New("{launch} finds no " + names[0] + " on the PATH that suits this run; " +
		"load the solver's MPI module, or name one with launcher under [model]")
}

func onPath(wanted family, names []string) (launcher, bool) {
	for _, name := range names {
		path, err := exec.LookPath(name)
		if err != nil {
			continue
		}
		if found := familyOf(path); found != unknown && (found == wanted || wanted == unknown) {
			return launcher{found, []string{path}}, true
		}
	}
	return launcher{}, false
}

func familyOf(path string) family {
	if filepath.Base(path) == "srun" {
		return srun
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, path, "--version")
	command.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "OMPI_") || strings.HasPrefix(entry, "PMI")
	})
	printed, _ := command.CombinedOutput()
	switch text := string(printed); {
	case strings.Contains(text, "Open MPI") || strings.Contains(text, "OpenRTE") || strings.Contains(text, "PRRTE"):
		return openMPI
	case strings.Contains(text, "HYDRA") || strings.Contains(text, "Intel(R) MPI"):
		return hydra
	}
	return unknown
}

// withPlugin gives srun the plugin that started mlmc, or else that of the MPI on the PATH.
func (l launcher) withPlugin() launcher {
	chosen := func(word string) bool { return strings.HasPrefix(word, "--mpi") }
	if l.family != srun || slices.ContainsFunc(l.words, chosen) || os.Getenv("SLURM_MPI_TYPE") != "" {
		return l
	}
	var library family
	switch {
	case os.Getenv("PMIX_RANK") != "":
		library = openMPI
	case os.Getenv("PMI_FD") != "":
		library = hydra
	case os.Getenv("PMI_RANK") == "":
		mpirun, _ := onPath(unknown, []string{"mpirun", "mpiexec"})
		library = mpirun.family
	}
	if plugin := map[family]string{openMPI: "pmix", hydra: "pmi2"}[library]; plugin != "" {
		l.words = append(l.words, "--mpi="+plugin)
	}
	return l
}

func inHostOrder(group solvers.Group) solvers.Group {
	return slices.SortedFunc(slices.Values(group), func(a, b solvers.Share) int {
		return process.CompareHosts(a.Host, b.Host)
	})
}

// on returns the words that start a rank on each core of a group. The ranks bind themselves, so the launcher must not.
func (l launcher) on(group solvers.Group, hostfile string) []string {
	ranks := strconv.Itoa(group.Cores())
	var slots []string
	for _, share := range inHostOrder(group) {
		slots = append(slots, fmt.Sprint(share.Host, ":", len(share.Cores)))
	}
	words := slices.Clone(l.words)
	switch l.family {
	case srun:
		// The step overlaps that of mlmc, which holds all of the job.
		return append(words, "--overlap", "--mem=0", "--ntasks="+ranks, "--distribution=arbitrary",
			"--nodelist="+hostfile, "--cpu-bind=none", "--kill-on-bad-exit=1", "--input=0", "--export=ALL")
	case openMPI:
		words = append(words, "-n", ranks, "--bind-to", "none", "--oversubscribe")
		if len(group) > 1 {
			words = append(words, "--host", strings.Join(slots, ","))
		}
	case hydra:
		words = append(words, "-n", ranks)
		if len(group) > 1 {
			words = append(words, "-hosts", strings.Join(slots, ","))
		}
	}
	return words
}
