package size

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// These are in the forms of Slurm 22.05.
const (
	sampleNodes = `cpu*|6|8|2|4|16000|NO|1-infinite|(null)
smt|6|16|2|4|16000|NO|1-infinite|(null)
cores|6|8|2|4|1|NO|1-infinite|(null)
gpu|2|32|2|16|64000|NO|1-infinite|gpu:a100:4(S:0-1),mps:400
gpu|1|8|1|8|256000|NO|1-infinite|gpu:1
whole|9|48|2|24|96000|EXCLUSIVE|1-2|(null)
empty|0|0|0|0|0|NO|1-infinite|(null)
`
	sampleConfig     = "DefMemPerNode           = UNLIMITED\nJobSubmitPlugins        = (null)\n"
	samplePartitions = `PartitionName=cpu MaxNodes=UNLIMITED DefMemPerCPU=1000 MaxMemPerNode=UNLIMITED
PartitionName=smt MaxNodes=UNLIMITED DefMemPerNode=UNLIMITED MaxMemPerNode=UNLIMITED
`
)

func ask(options string) (Job, Site) {
	job := Read("#SBATCH " + options + "\n")
	return job, describe(job, sampleNodes, sampleConfig, samplePartitions)
}

func alone(cores, gpus, memory int64) []Solve {
	return []Solve{{"level 0", 1, 0, 0, false}, {"level 1", cores, gpus, memory, false}}
}

func spanning(cores, gpus, memory int64) []Solve {
	return []Solve{{"level 0", 1, 0, 0, true}, {"level 1", cores, gpus, memory, true}}
}

func TestOptionsInAllOfSbatchsForms(t *testing.T) {
	for options, want := range map[string]Job{
		"-N2 -n 8":                              {minNodes: 2, maxNodes: 2, tasks: 8},
		"-c4 -p a,b":                            {cpusPerTask: 4, partitions: "a,b"},
		"--nodes 2-5 --ntasks-per-n=3 #-n9":     {minNodes: 2, maxNodes: 5, tasksPerNode: 3},
		"--ntasks=4\n#SBATCH --ntasks='6'":      {tasks: 6},
		`--job-name="a -n 5 \" -c 2" --mem=2g`:  {memory: 2048},
		"--exclusive --mem=0":                   {wholeNodes: true, memory: unlimited},
		"--exclusive=user --mem-per-cpu=1500K":  {memoryPerCPU: 2},
		"--gres=tmp:10G,gpu:a100:2,gpu":         {gpusPerNode: 3},
		"--gres=gpu:a100":                       {gpusPerNode: 1},
		"--gres=gpumem:20,mps:50":               {},
		"-G a100:2,v100:1 --hint=nomultithread": {gpus: 3, threadsPerCore: 1},
		"--tres-per-task=gres/gpu=2":            {gpusPerTask: 2},
		"--exclude=n1 --gpu-bind=none":          {},
	} {
		if got := Read("#!/bin/sh\n#SBATCH " + options + "\nsrun -n 77\n"); got != want {
			t.Errorf("%s: got %+v", options, got)
		}
	}
	t.Setenv("SBATCH_PARTITION", "long")
	if got := Read("#SBATCH -p short\n"); got.partitions != "long" {
		t.Errorf("the variable did not override the script: %+v", got)
	}
}

func TestJudge(t *testing.T) {
	for _, c := range []struct {
		options string
		solves  []Solve
		// says is "" for a job that is sure to do, and starts with "if" for one that may not.
		says string
	}{
		{"-c8", alone(8, 0, 0), ""},
		{"-c4", alone(8, 0, 0), "8 cores on one node, but the job has at most 4; " +
			"ask for nodes = 1, tasks = 1 and cpus_per_task = 8 instead"},
		{"-N4", alone(8, 0, 0), "at most 1"},
		{"-N4 --exclusive", alone(8, 0, 0), ""},
		{"-N2 --ntasks-per-node=8", alone(8, 0, 0), ""},
		{"-N2 --ntasks-per-node=9", alone(2, 0, 0), "no node of the partition cpu has what the job asks"},
		{"-N7 -c8", alone(2, 0, 0), "the partition cpu cannot give the job 7 such nodes (it has 6 nodes"},
		{"-N6-7 -c8", alone(2, 0, 0), ""},
		{"-p cpu,smt,whole -N3 -c9", alone(2, 0, 0), ""},
		{"-p whole -N3", alone(2, 0, 0), "allows a job 2); ask for less"},
		{"-n48", alone(8, 0, 0), ""},
		{"-n16", alone(8, 0, 0), "if Slurm spreads"},
		{"-N4 -n8", alone(6, 0, 0), "at most 5"},
		{"-n48", alone(16, 0, 0), "6 nodes with 8 cores and 16000M of memory); choose another partition, lower " +
			"what the level needs, or start an MPI solver with {launch}"},
		{"-n16", spanning(16, 0, 0), ""},
		{"-n15", spanning(16, 0, 0), "16 cores, but the job has at most 15; ask for nodes = 2, tasks = 2 and"},
		{"-N4 -n2 --exclusive", spanning(24, 0, 0), "at most 16"},
		{"-n64", spanning(49, 0, 0), "the partition cpu cannot give"},
		{"-p whole -N2", spanning(96, 0, 0), ""},
		{"-p whole -N3", spanning(97, 0, 0), "allows a job 2"},
		{"-p cpu,whole -N1", alone(48, 0, 0), ""},
		{"-p nowhere -c64", alone(64, 0, 0), ""},
		{"-p nowhere -c63", alone(64, 0, 0), `cpus_per_task = 64 and directives = ["--threads-per-core=1"]`},

		{"-p smt -c8", alone(8, 0, 0), "at most 4, since Slurm's CPUs are hyperthreads here, 2 to a core"},
		{"-p smt -c16", alone(8, 0, 0), ""},
		{"-p smt -c8 --hint=nomultithread", alone(8, 0, 0), ""},
		{"-p smt -n16", spanning(16, 0, 0), "at most 8"},
		{"-p smt -n16 --threads-per-core=1", spanning(16, 0, 0), ""},
		{"-p smt --exclusive -N1", alone(9, 0, 0), "6 nodes with 8 cores"},

		{"-p gpu -c8", alone(8, 2, 0), "2 GPUs, but the job has none; ask for nodes = 1, tasks = 1, " +
			"cpus_per_task = 8 and gpus_per_node = 2 instead"},
		{"-p gpu -c8 --gres=gpu:2", alone(8, 2, 0), ""},
		{"-p gpu -N2 -c8 --gpus-per-node=1", alone(8, 2, 0), "2 GPUs on one node, but the job has at most 1"},
		{"-p gpu -N2 -c8 --gpus-per-node=1", spanning(8, 2, 0), ""},
		{"-p gpu -n8 --gpus-per-node=1", spanning(8, 2, 0), "if Slurm packs"},
		{"-p gpu -N2 -c8 --gpus=3", spanning(8, 4, 0), "4 GPUs, but the job has at most 3"},
		{"-p gpu -N1 -n2 -c4 --gpus-per-task=1", alone(8, 2, 0), ""},
		{"-p gpu --gpus=2 --cpus-per-gpu=4", alone(8, 2, 0), ""},
		{"-p gpu -N3 --exclusive --gpus-per-node=4", spanning(64, 9, 0), "cannot give"},

		{"-c8", alone(8, 0, 8000), ""},
		{"-c8", alone(8, 0, 8192), `8G of memory on one node, but the job has at most 8000M, the site's default`},
		{"-c8 --mem=0", alone(8, 0, 16000), ""},
		{"-c8 --mem-per-cpu=1G", alone(8, 0, 8192), ""},
		{"-c8 --mem=4G", alone(8, 0, 8192), `at most 4G; ask for nodes = 1, tasks = 1, cpus_per_task = 8 and ` +
			`memory = "8G"`},
		{"-N2 -c8 --mem=4G", spanning(8, 0, 8192), ""},
		{"-N2 -c8 --mem=4G", spanning(1, 0, 8192), "do not have them in that proportion"},
		{"-p smt -c16", alone(8, 0, 16000), ""},
		{"-p cores -c8", alone(8, 0, 1<<20), ""},
		{"-p gpu --exclusive -N1", alone(16, 0, 128000), "cannot give"},
	} {
		job, site := ask(c.options)
		got, err := site.Judge(job, c.solves)
		if err != nil {
			got = err.Error()
		}
		refused := c.says != "" && !strings.HasPrefix(c.says, "if ")
		if !strings.Contains(got, c.says) || (got == "") != (c.says == "") || (err != nil) != refused {
			t.Errorf("%s with %v: got %q, %v, want %q", c.options, c.solves[1], got, err != nil, c.says)
		}
	}
}

func TestASitesPluginMayChooseThePartition(t *testing.T) {
	job := Read("#SBATCH -c32 --gres=gpu:4\n")
	site := describe(job, sampleNodes, "JobSubmitPlugins = lua\n", "")
	if doubt, err := site.Judge(job, alone(32, 4, 0)); doubt != "" || err != nil {
		t.Error(doubt, err)
	}
}

func (s Size) options() string {
	text := fmt.Sprintf(" -n%d -c%d %s", s.Tasks, s.CPUsPerTask, strings.Join(s.Directives, " "))
	for option, value := range map[string]string{
		"nodes": fmt.Sprint(s.Nodes), "gpus-per-node": s.GPUsPerNode, "mem": s.Memory,
	} {
		if value != "" && value != "0" {
			text += " --" + option + "=" + value
		}
	}
	return text
}

func TestChoose(t *testing.T) {
	for _, c := range []struct {
		options string
		solves  []Solve
		want    string
	}{
		{"", spanning(20, 0, 0), "nodes = 3, tasks = 3 and cpus_per_task = 7"},
		{"", spanning(8, 0, 32000), `nodes = 2, tasks = 2, cpus_per_task = 4 and memory = "16000M"`},
		{"-p smt", alone(8, 0, 0), `nodes = 1, tasks = 1, cpus_per_task = 8 and directives = ["--threads-per-core=1"]`},
		{"-p smt --hint=multithread", alone(8, 0, 0), "nodes = 1, tasks = 1 and cpus_per_task = 16"},
		{"-p whole", alone(4, 0, 0), "nodes = 1, tasks = 1 and cpus_per_task = 48"},
		{"-p gpu", spanning(16, 8, 0), "nodes = 2, tasks = 2, cpus_per_task = 8 and gpus_per_node = 4"},
		{"-p gpu --gres=gpu:1", spanning(16, 2, 0), "nodes = 2, tasks = 2 and cpus_per_task = 8"},
		{"-p nowhere", spanning(256, 0, 204800),
			`tasks = 256, cpus_per_task = 1 and directives = ["--threads-per-core=1", "--mem-per-cpu=800M"]`},
	} {
		job, site := ask(c.options)
		if got, err := site.Choose(job, c.solves); got.String() != c.want || err != nil {
			t.Errorf("%s with %v: got %v, %v", c.options, c.solves[1], got, err)
		}
	}
}

func TestAChosenSizeHoldsTheSolves(t *testing.T) {
	random, chosen := rand.New(rand.NewPCG(1, 2)), 0
	partitions := []string{"cpu", "smt", "gpu", "whole", "nowhere"}
	for i := range 1000 {
		solves := make([]Solve, 3)
		for l := range solves {
			solves[l] = Solve{"a level", 1 + random.Int64N(4<<l), random.Int64N(5), random.Int64N(20000), i%2 == 0}
			if i%3 > 0 {
				solves[l].GPUs = 0
			}
		}
		options := "-p " + partitions[i%len(partitions)]
		job, site := ask(options)
		size, err := site.Choose(job, solves)
		if err != nil {
			continue
		}
		chosen++
		job, site = ask(options + size.options())
		if doubt, err := site.Judge(job, solves); doubt != "" || err != nil {
			t.Fatalf("%s %v for %v: %s %v", options, size, solves, doubt, err)
		}
	}
	if chosen < 400 {
		t.Errorf("only %d studies got a size", chosen)
	}
}

func TestASlurmThatFailsSetsNoLimits(t *testing.T) {
	testenv.FakeCommands(t, map[string]string{"sinfo": "echo 'cpu*|6|8|2|4|16000|NO|1-2|(null)'; exit 1"})
	if Ask(t.Context(), Job{}).Known() {
		t.Error("it took the answer of a command that failed")
	}
}

func FuzzJudge(f *testing.F) {
	f.Add("-N2-4 -n 8 -c4 --gres=gpu:a:2 --mem=0 -p gpu", sampleNodes, uint16(16), uint16(2), uint32(9000), true)
	f.Add("--gpus-per-task=1 --hint=x -w a -N0", "a*|1|2|x|0|0|NO|-|gpu:(", uint16(1), uint16(0), uint32(0), false)
	f.Fuzz(func(t *testing.T, options, nodes string, cores, gpus uint16, memory uint32, spans bool) {
		job := Read("#SBATCH " + options)
		site := describe(job, nodes, nodes, nodes)
		solves := []Solve{{"a level", int64(cores) + 1, int64(gpus), int64(memory), spans}}
		if size, err := site.Choose(job, solves); err == nil && min(size.Tasks, size.CPUsPerTask) < 1 {
			t.Errorf("chose %v", size)
		}
		if doubt, err := site.Judge(job, solves); doubt != "" && err != nil {
			t.Errorf("both %s and %v", doubt, err)
		}
	})
}
