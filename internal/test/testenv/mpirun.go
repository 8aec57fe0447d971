package testenv

import (
	"bytes"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"sync"
)

// Mpirun returns a command that runs the program on that many ranks of this
// machine, however few cores it has, with the launcher that matches the build.
// The ranks talk over shared memory and loopback only. Append to the
// command's Env to add variables.
func Mpirun(ranks int, program string, args ...string) *exec.Cmd {
	launcher := launcherCommand()
	cmd := exec.Command(launcher[0], slices.Concat(launcher[1:], []string{"-n", strconv.Itoa(ranks), program}, args)...)
	cmd.Env = MPIEnvironment()
	return cmd
}

// MPIEnvironment is this process's environment, with the settings that keep
// ranks to shared memory and loopback and let root start them.
func MPIEnvironment() []string {
	env := append(os.Environ(),
		"OMPI_MCA_btl=self,vader",
		"OMPI_MCA_pml=ob1",
		"OMPI_MCA_oob_tcp_if_include=lo",
		"OMPI_MCA_mpi_yield_when_idle=1",
		"UCX_TLS=self,sm",
		// Loading the components that no test needs is a quarter of a launch.
		"OMPI_MCA_osc=sm",
		"HWLOC_PLUGINS_PATH="+os.DevNull,
	)
	if os.Geteuid() == 0 {
		env = append(env, "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
	}
	return env
}

// launcherCommand asks the launcher what it is, because both Open MPI and
// MPICH install one named mpirun and they share few flags.
var launcherCommand = sync.OnceValue(func() []string {
	for _, name := range launcherNames {
		version, err := exec.Command(name, "--version").CombinedOutput()
		if err != nil {
			continue
		}
		if bytes.Contains(version, []byte("HYDRA")) {
			return []string{name, "-launcher", "fork", "-hosts", "127.0.0.1", "-localhost", "127.0.0.1"}
		}
		return []string{name, "--oversubscribe", "--bind-to", "none"}
	}
	return launcherNames[:1] // running it reports what is missing
})
