package process

import (
	"cmp"
	"log"
	"os"
	"slices"
	"strings"
)

// Environment is a list of NAME=value.
type Environment []string

var (
	rankNames = []string{"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID"}
	// launcherPrefixes start the variables that tie a process to its launcher, or
	// that say how the launcher placed it. A solver that inherits them takes itself
	// for a rank of mlmc, and Open MPI 4 refuses it an mpirun of its own.
	launcherPrefixes = []string{
		"OMPI_COMM_WORLD_", "OMPI_WORLD_", "OMPI_UNIVERSE_SIZE=", "OMPI_APP_CTX_", "OMPI_NUM_APP_CTX=",
		"OMPI_FIRST_RANKS=", "OMPI_ARGV=", "OMPI_COMMAND=", "OMPI_FILE_LOCATION=", "OMPI_MCA_ess", "OMPI_MCA_orte_",
		"OMPI_MCA_pmix=", "OMPI_MCA_initial_wdir=", "OMPI_MCA_num_procs=", "OMPI_MCA_mpi_oversubscribe=",
		"OMPI_MCA_shmem_RUNTIME_", "OMPI_MCA_hwloc_base_", "OMPI_MCA_rmaps_", "PRTE_LAUNCHED=", "PMIX_", "PMI_",
		"HYDI_", "MPI_LOCALNRANKS=", "MPI_LOCALRANKID=", "SLURM_STEP", "SLURM_PROCID=", "SLURM_LOCALID=",
		"SLURM_GTIDS=", "SLURM_TASK_PID=", "SLURM_CPU_BIND", "SLURM_PMI", "SLURM_SRUN_COMM_",
		// Hydra's step sets this, under which an inner srun starts one task on a node, whatever it is asked for.
		"SLURM_EXTERNAL_LAUNCHER=",
	}
	settingPrefixes = []string{"PMIX_MCA_", "PMIX_INSTALL_PREFIX="}
)

// Inherited is this process's environment without what belongs to its rank.
func Inherited() Environment {
	e := Environment(os.Environ())
	if !slices.ContainsFunc(rankNames, e.Has) {
		return e
	}
	return slices.DeleteFunc(e, func(entry string) bool {
		starts := func(prefix string) bool { return strings.HasPrefix(entry, prefix) }
		return slices.ContainsFunc(launcherPrefixes, starts) && !slices.ContainsFunc(settingPrefixes, starts)
	})
}

// Log takes what an adapter has to tell the user, in the form of mlmc's other lines.
var Log = log.New(os.Stderr, "mlmc: ", 0)

// Announce logs what every rank finds, if this process is the one that writes the run's log.
func Announce(format string, args ...any) {
	if cmp.Or(os.Getenv("OMPI_COMM_WORLD_RANK"), os.Getenv("PMIX_RANK"), os.Getenv("PMI_RANK"), "0") == "0" {
		Log.Printf(format, args...)
	}
}

// Has reports whether a variable is set.
func (e Environment) Has(name string) bool { return slices.ContainsFunc(e, sets(name)) }

func sets(name string) func(entry string) bool {
	prefix := name + "="
	return func(entry string) bool { return strings.HasPrefix(entry, prefix) }
}

// With returns a copy that has some entries in place of any of their names.
func (e Environment) With(entries ...string) Environment {
	e = slices.Clone(e)
	for _, entry := range entries {
		name, _, _ := strings.Cut(entry, "=")
		e = append(slices.DeleteFunc(e, sets(name)), entry)
	}
	return e
}

// get returns the value of a variable, or "".
func (e Environment) get(name string) string {
	if i := slices.IndexFunc(e, sets(name)); i >= 0 {
		return e[i][len(name)+1:]
	}
	return ""
}

// without returns a copy that lacks the entries with some prefixes.
func (e Environment) without(prefixes []string) Environment {
	return slices.DeleteFunc(slices.Clone(e), func(entry string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(entry, prefix) })
	})
}

// overrides reports whether the environment sets the variable of an entry.
func (e Environment) overrides(entry string) bool {
	name, _, _ := strings.Cut(entry, "=")
	return e.Has(name)
}
