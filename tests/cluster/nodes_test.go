//go:build nodes

package cluster

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// mpirun is the launcher of the build's MPI.
func mpirun() string { return testenv.Mpirun(1, "").Args[0] }

// onOneNode starts each solve by words of the user's own, which know of no other node.
func onOneNode(words ...string) groupStudy {
	s := spanning()
	s.launch, s.levels[2].cpus, s.levels[2].gpus, s.levels[2].mebibytes = words, 3, 2, 9000
	return s
}

func asWorker(s groupStudy) groupStudy {
	s.worker = true
	// The workers of a sample's two levels stay in memory together.
	s.levels[0].mebibytes, s.levels[2].mebibytes = 4000, s.levels[2].mebibytes*2/3
	return s
}

// withHostfile hands the solve's hosts to a launcher of the user's own.
func withHostfile() groupStudy {
	s := spanning()
	s.launch = []string{mpirun(), "-n", "{cpus}", "-machinefile", "{hostfile}"}
	// GPUs differ between nodes, which only {launch} can tell the ranks.
	s.levels[1].gpus, s.levels[2].gpus = 0, 0
	return s
}

func TestEveryLauncherInsideEveryOther(t *testing.T) {
	srun := []string{"srun", "--mpi=" + mpi.SrunPlugin()}
	inner := map[string]groupStudy{
		"launch":        spanning(),
		"launch worker": asWorker(spanning()),
		"hostfile":      withHostfile(),
		"mpirun":        onOneNode(mpirun(), "-n", "{cpus}"),
		"mpirun worker": asWorker(onOneNode(mpirun(), "-n", "{cpus}")),
		"srun":          onOneNode(append(srun, "-n", "{cpus}")...),
		"script":        onOneNode("sh", "-c", mpirun()+` -n {cpus} "$@"`, "sh"),
	}
	outer := map[string][]string{
		"srun":             nil,
		"mpirun":           {"--launcher", mpirun()},
		"srun each core":   {"--tasks-per-node", "4", "--cpus-per-task", "1"},
		"mpirun each core": {"--tasks-per-node", "4", "--cpus-per-task", "1", "--launcher", mpirun()},
	}
	for outerName, flags := range outer {
		for innerName, s := range inner {
			t.Run(outerName+"/"+innerName, func(t *testing.T) {
				t.Parallel()
				// The job has neither the first node nor all of them.
				c := startNodes(t, s.nodes+1, s.cores, "")
				runs := s.submit(t, c, append(flags, "--directive", "--exclude=node1")...).judge()
				if slices.ContainsFunc(runs, func(r rankRun) bool { return r.Host == "node1" }) {
					t.Errorf("a solve left the job's nodes: %+v", runs)
				}
			})
		}
	}
}

func TestEveryWayToAskForGPUs(t *testing.T) {
	t.Parallel()
	for gpus, flags := range map[string][]string{
		"--gpus=6":          nil,
		"--gpus-per-node=2": {"--memory", "16000"},
		"--gpus-per-task=1": {"--tasks", "6", "--tasks-per-node", "2", "--cpus-per-task", "2"},
	} {
		t.Run(gpus, func(t *testing.T) {
			t.Parallel()
			s := spanning()
			s.gpus = gpus
			s.submit(t, startNodes(t, s.nodes, s.cores, ""), flags...).judge()
		})
	}
}

func TestHyperthreadsAreNotCores(t *testing.T) {
	t.Parallel()
	s := spanning()
	s.levels[0] = groupLevel{cpus: 1, samples: 40, seconds: 1}
	c := startNodes(t, s.nodes, s.cores, "", "NODES_THREADS=2")
	s.submit(t, c, "--cpus-per-task", strconv.Itoa(2*s.cores)).judge()
}

func TestGroupsKeepTheirBitsThroughARequeue(t *testing.T) {
	t.Parallel()
	for name, s := range map[string]groupStudy{"command": spanning(), "worker": asWorker(spanning())} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s.levels[2].samples, s.levels[2].seconds = 4, 3
			j := s.submit(t, startNodes(t, s.nodes, s.cores, ""))
			waitFor(t, "a large solve", func() bool { return strings.Contains(readFile(t, j.runs), `"level":2`) })
			j.run(t, "scancel", "--batch", "--signal=USR1", j.id)
			j.awaitEnd("JobState=COMPLETED", "Restarts=1")
			j.checkShares(t, j.readRuns(t, j.runs))
			j.checkSerialBits()
		})
	}
}

// The share counts from the first solve's start to the last one's end, and a core is idle while a launcher starts.
// All nodes' steps start on the same few real cores, which takes over a second each on a loaded machine. So much
// shorter solves would measure that machine.
func TestNineTenthsOfTheCoresAreBusy(t *testing.T) {
	s := groupStudy{nodes: 6, cores: 8, launch: []string{"{launch}"}, sleeping: true, levels: []groupLevel{
		{cpus: 1, samples: 400, seconds: 12},
		{cpus: 4, samples: 48, seconds: 24},
		{cpus: 16, samples: 8, seconds: 48},
	}}
	j := s.submit(t, startNodes(t, s.nodes, s.cores, ""))
	for began := time.Now(); !j.isOver() && time.Since(began) < 10*time.Minute; {
		time.Sleep(2 * time.Second)
	}
	runs := j.judge()
	first, last, busy := runs[0].Start, runs[0].End, 0.0
	var lastLarge, lastSmall float64
	for _, r := range runs {
		first, last, busy = min(first, r.Start), max(last, r.End), busy+r.End-r.Start
		switch r.Level {
		case 2:
			lastLarge = max(lastLarge, r.Start)
		case 0:
			lastSmall = max(lastSmall, r.Start)
		}
	}
	share := busy / (last - first) / float64(s.nodes*s.cores)
	t.Logf("%.1f%% of the cores were busy for %.0f s, at a load of %s", 100*share, last-first,
		strings.Fields(readFile(t, "/proc/loadavg"))[:3])
	if share < 0.9 {
		t.Error("want 90%")
	}
	if lastLarge > lastSmall {
		t.Error("a large solve waited until the small ones had all started")
	}
}
