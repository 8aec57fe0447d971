package mpi

import (
	"fmt"
	"os"
	"strconv"
	"strings"
)

// launcher is what the environment says about how this process was started.
type launcher struct {
	name string
	rank int
	size int // 0 where the launcher does not tell
}

const (
	srun = "srun"

	// Slurm numbers its batch, extern and interactive steps from here up.
	firstSpecialSlurmStep = 0xfffffff0
)

// LauncherRank returns the rank that the launcher gave this process, or 0
// without one. It needs no [Start], so it tells which process should print
// a message that all of them have.
func LauncherRank() int { return detectLauncher().rank }

// detectLauncher looks for the innermost launcher first, because mpirun
// inherits the variables of the Slurm job around it.
func detectLauncher() launcher {
	none := launcher{size: 1}
	if size, ok := envCount("OMPI_COMM_WORLD_SIZE"); ok {
		rank, _ := envCount("OMPI_COMM_WORLD_RANK")
		return launcher{name: "Open MPI's mpirun", rank: rank, size: size}
	}
	pmiRank, _ := envCount("PMI_RANK")
	pmiSize, hasPMI := envCount("PMI_SIZE")
	if hasPMI && os.Getenv("MPI_LOCALNRANKS") != "" {
		return launcher{name: "MPICH's mpiexec", rank: pmiRank, size: pmiSize}
	}
	if step, err := strconv.ParseUint(os.Getenv("SLURM_STEP_ID"), 10, 32); err == nil && step < firstSpecialSlurmStep {
		if insideSlurmShell() {
			return none
		}
		if size, ok := envCount("SLURM_STEP_NUM_TASKS"); ok && (!hasPMI || size == pmiSize) {
			rank, _ := envCount("SLURM_PROCID")
			return launcher{name: srun, rank: rank, size: size}
		}
	}
	if hasPMI {
		return launcher{name: "a PMI launcher", rank: pmiRank, size: pmiSize}
	}
	if rank, ok := envCount("PMIX_RANK"); ok {
		return launcher{name: "a PMIx launcher", rank: rank}
	}
	if os.Getenv("PMI_RANK") != "" {
		return launcher{name: "a PMI launcher", rank: pmiRank}
	}
	return none
}

// insideSlurmShell reports whether the shell of "srun --pty" started this
// process, in which case the step's other tasks will never join it. The tasks
// of an srun typed into that shell inherit its variables, but not its terminal.
func insideSlurmShell() bool {
	if os.Getenv("SLURM_PTY_PORT") == "" || os.Getenv("SLURM_TASK_PID") == strconv.Itoa(os.Getpid()) {
		return false
	}
	terminal, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	_ = terminal.Close()
	return true
}

func envCount(name string) (int, bool) {
	n, err := strconv.Atoi(os.Getenv(name))
	if err != nil || n < 0 {
		return 0, false
	}
	return n, true
}

// check refuses a world that is not the one the launcher started. Under a
// foreign launcher MPI reports no error and makes each process its own world.
func (l launcher) check(rank, size int, library string) error {
	if size == l.size || (l.size == 0 && l.rank < size && rank == l.rank) {
		return nil
	}
	return fmt.Errorf("mpi: %s started %s, but MPI sees a world of %d: "+
		"the launcher does not match this program's library, %s; %s",
		l.name, l.ranks(), size, library, l.mend(library))
}

// doubt is a warning to give before MPI starts, or "". Under an srun without PMIx,
// Open MPI aborts before check can speak, unless it was built with Slurm's older PMI.
func (l launcher) doubt(library string) string {
	if l.name != srun || srunPlugin(library) != "pmix" || os.Getenv("PMIX_RANK") != "" {
		return ""
	}
	return fmt.Sprintf("mpi: srun started %s without PMIx: the launcher may not match this program's library, %s; "+
		"if MPI fails to start, %s", l.ranks(), library, l.mend(library))
}

func (l launcher) ranks() string {
	if l.size == 0 {
		return "several ranks"
	}
	return fmt.Sprintf("%d ranks", l.size)
}

func (l launcher) mend(library string) string {
	if l.name != srun {
		return "use that library's own mpirun, or rebuild against the launcher's MPI"
	}
	return "use srun --mpi=" + srunPlugin(library) + ", or that library's own mpirun"
}

// SrunPlugin returns the value of srun's --mpi option that starts this build's
// library, or "" in a build without one.
func SrunPlugin() string { return srunPlugin(Library()) }

func srunPlugin(library string) string {
	switch {
	case library == "none":
		return ""
	case strings.Contains(library, "Open MPI"):
		return "pmix"
	case strings.Contains(library, "CRAY MPICH"):
		return "cray_shasta"
	}
	return "pmi2"
}
