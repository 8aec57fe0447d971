package study_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/mlmc/mlmc/slurm"
)

const withSlurm = minimal + "tolerance = 1\n[slurm]\n"

func TestSlurmTableAndFlags(t *testing.T) {
	s := mustParse(t, withSlurm+`nodes = 2
Tasks = 64
tasks_per_node = 32
cpus_per_task = 2
time = "12h"
margin = "2m"
partition = "short"
account = 1234
memory = "16 GiB"
modules = ["gcc"]
directives = ["#SBATCH --qos=long"]
job_name = "wing"
launcher = "mpirun --bind-to none"
`, "slurm.nodes=3")
	if plain := mustParse(t, withSlurm); s.Resolved != plain.Resolved {
		t.Errorf("[slurm] changed the study to\n%s", s.Resolved)
	}
	for key, values := range map[string][]string{"modules": {"a b", "c"}, "directives": {"--exclusive"},
		"tasks": {"8", "96"}, "partition": {""}} {
		if err := s.SetSlurm("--flag", key, values); err != nil {
			t.Fatal(err)
		}
	}
	want := slurm.Request{
		JobName: "wing", Account: "1234", Nodes: 3, Tasks: 96, TasksPerNode: 32, CPUsPerTask: 2,
		Time: 12 * time.Hour, Margin: 2 * time.Minute, Memory: "16G", MaxRequeues: 20, Modules: []string{"a", "b", "c"},
		Directives: []string{"--qos=long", "--exclusive"}, Launcher: []string{"mpirun", "--bind-to", "none"},
	}
	if !reflect.DeepEqual(s.Slurm, want) {
		t.Errorf("got %+v", s.Slurm)
	}
	checkError(t, "flag", s.SetSlurm("--nodes", "nodes", []string{"0"}), "--nodes: cannot be 0", "from 1")
}

func TestSlurmTimeForms(t *testing.T) {
	for written, want := range map[string]string{
		`30`: "30m", `"30"`: "30m", `"2:30"`: "2m30s", `"48:00:00"`: "48h", `01:30:00`: "90m",
		`"2-0"`: "48h", `"1-2:30"`: "26h30m", `"1-00:00:30"`: "24h30s", `"1d12h"`: "36h",
	} {
		if limit, _ := time.ParseDuration(want); mustParse(t, withSlurm+"time = "+written).Slurm.Time != limit {
			t.Errorf("%s is not %s", written, want)
		}
	}
}

func TestSlurmErrors(t *testing.T) {
	checkRefusals(t, withSlurm, []refusal{
		{"node = 2", "7: slurm.node: unknown key", `"nodes"`},
		{"tasks = 0", "7: slurm.tasks: cannot be 0", "from 1"},
		{"max_requeues = -1", "7: slurm.max_requeues: cannot be -1", "from 0"},
		{`time = "soon"`, "7: slurm.time: cannot be", "12:00:00"},
		{"time = 0", "7: slurm.time: cannot be", "above 0"},
		{`memory = "1.5G"`, "7: slurm.memory: cannot be", "whole number"},
		{`account = "a\nb"`, "7: slurm.account: cannot be", "one line"},
		{"modules = [true]", "7: slurm.modules[0]: must be text", "quotes"},
		{`directives = ["qos=long"]`, "7: slurm.directives[0]:", "--qos=long"},
		{`directives = ["--array=1-4"]`, "7: slurm.directives[0]:", "more tasks"},
	})
}
