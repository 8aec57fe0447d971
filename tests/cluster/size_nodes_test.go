//go:build nodes

package cluster

import (
	"strings"
	"testing"

	"github.com/mlmc/mlmc/mpirun/mpi"
)

func TestTheChosenSizeHoldsASolveOnSeveralNodes(t *testing.T) {
	t.Parallel()
	j := startNodes(t, 3, 4, "").sizedJob(t, "cpus = 8\nresources = { gpus = 4, memory = '2GiB' }", "")
	writeFile(t, j.study, strings.Replace(readFile(t, j.study), `["sh"`, `["{launch}", "sh"`, 1))
	if mpi.SrunPlugin() == "" {
		contains(t, j.mlmcSlurm(2).stderr, "on one node")
		return
	}
	contains(t, j.mlmcSlurm(2, "--nodes", "2", "--cpus", "4", "--gpus-per-node", "1").stderr,
		"needs 4 GPUs, but the job has at most 2")
	j.submit().awaitEnd("JobState=COMPLETED", "NumNodes=2", "NumCPUs=8", "MinMemoryNode=1G")
}
