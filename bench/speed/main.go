// Command speed measures bin/mlmc as a user runs it. "make bench" runs it from the
// root of the project.
package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

const program = "bin/mlmc"

func main() {
	if folder := os.Getenv(sleeperVariable); folder != "" {
		sleeperRank(folder)
		return
	}
	if os.Getenv(messengerVariable) != "" {
		messengerRank()
		return
	}
	if os.Getenv(wideVariable) != "" {
		wideMain()
	}
	suite.Main([]suite.Part{
		{Name: "baseline", Run: againstBaseline},
		{Name: "statistics", Run: statistics},
		{Name: "models", Run: models},
		{Name: "start", Run: startUp},
		{Name: "checkpoints", Run: checkpoints},
		{Name: "scaling", Run: scaling},
		{Name: "estimates", Run: manyEstimates},
		{Name: "memory", Run: memory},
		{Name: "fields", Run: fieldsAtScale},
		{Name: "analyze", Run: analyze},
		{Name: "command", Run: commandOverhead},
		{Name: "worker", Run: workerOverhead},
		{Name: "airfoil", Run: airfoilSolves},
		{Name: "filter", Run: filterScaling},
		{Name: "two-cores", Run: twoCores},
		{Name: "busy", Run: busyRanks},
		{Name: "simulation", Run: simulation},
	})
}

// usage is what a whole process took.
type usage struct {
	wall, cpu, megabytes float64
	stdout               []byte
}

func measure(command *exec.Cmd) usage {
	var stdout, stderr bytes.Buffer
	command.Stdout, command.Stderr = &stdout, &stderr
	// A run syncs its files, and must not wait for those of the one before.
	syscall.Sync()
	// Linux counts this process's own peak towards a child's, unless it is reset.
	debug.FreeOSMemory()
	suite.Must(os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
	start := time.Now()
	if err := command.Run(); err != nil {
		suite.Must(fmt.Errorf("%s: %w\n%s", command, err, &stderr))
	}
	state := command.ProcessState
	return usage{
		wall: time.Since(start).Seconds(), cpu: (state.UserTime() + state.SystemTime()).Seconds(),
		megabytes: float64(state.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6, stdout: stdout.Bytes(),
	}
}

// launcher makes a command from the arguments of mlmc.
type launcher func(args ...string) *exec.Cmd

func onRanks(ranks int) launcher {
	return func(args ...string) *exec.Cmd { return testenv.Mpirun(ranks, program, args...) }
}

// runStudy measures a run of a study in a fresh folder.
func runStudy(study string, start launcher, flags ...string) (usage, record.Result) {
	folder, remove := suite.Scratch()
	defer remove()
	file := suite.WriteStudy(folder, study)
	u := measure(start(append([]string{"run", file, "-o", filepath.Join(folder, "out"), "--json"}, flags...)...))
	var result record.Result
	suite.Must(json.Unmarshal(u.stdout, &result))
	return u, result
}

func alone(args ...string) *exec.Cmd { return exec.Command(program, args...) }

func pinned(args ...string) *exec.Cmd { return onOneCore(program, args...) }

func onOneCore(name string, args ...string) *exec.Cmd {
	return exec.Command("taskset", append([]string{"-c", "0", name}, args...)...)
}
