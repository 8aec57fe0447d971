package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/mlmc/mlmc/bench/internal/cluster"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
)

// Each simulated core has secondsPerCore of work, and the coarsest solves take coarsestSeconds.
const coarsestSeconds, secondsPerCore, coresPerNode = 10.0, 4 * 3600, 64

// charged are the overheads of a large cluster with a shared file system. They are set above what this suite measures.
var charged = cluster.Overheads{
	Latency: 1e-3, Message: 60e-6, Sum: 5e-6, Plan: 0.5, Checkpoint: 0.5, CheckpointByte: 1 / 200e6,
}

// peakMegabytes runs a function, and returns the most memory that this process has had meanwhile.
func peakMegabytes(run func()) float64 {
	debug.FreeOSMemory()
	suite.Must(os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
	run()
	status, err := os.ReadFile("/proc/self/status")
	suite.Must(err)
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, err = fmt.Sscan(peak, &kibibytes)
	suite.Must(err)
	return kibibytes * 1024 / 1e6
}

// simulate runs the study in a real folder. The memory is that of this whole process, the simulation's own included.
func simulate(cores int, cpus []int) (outcome cluster.Outcome, megabytes float64) {
	path, remove := suite.Scratch()
	defer remove()
	folder, err := archive.Open(path, nil)
	suite.Must(err)
	job := fiveMeshes(coarsestSeconds, secondsPerCore*float64(cores), cpus, false)
	job.Store, job.CheckpointInterval = folder, time.Minute
	c := cluster.Cluster{
		Cores: cores, CoresPerNode: coresPerNode, Overheads: charged, SecondsPerWork: 1, Spread: timeSpread,
	}
	megabytes = peakMegabytes(func() { outcome, err = c.Run(job) })
	suite.Must(err)
	suite.Must(folder.Close())
	return outcome, megabytes
}

// mostFiles writes real checkpoints, each with new samples, and returns the most
// files that the folder held.
func mostFiles(checkpoints int64) (most int) {
	path, remove := suite.Scratch()
	defer remove()
	folder, err := archive.Open(path, nil)
	suite.Must(err)
	term := record.NewTerm(decomposition.Term{}, 0, estimators.NewLayout(1, estimators.Differences))
	state := &record.State{Outputs: []string{"q"}, Layout: term.Layout, Terms: []*record.Term{term},
		Result: record.Blank()}
	samples := record.Samples{Index: make([]int64, 2000), Fine: make([]float64, 2000)}
	for range checkpoints {
		suite.Must(folder.Append(state, term.Term, samples))
		suite.Must(folder.Checkpoint(state))
		files, _ := os.ReadDir(path)
		most = max(most, len(files))
	}
	suite.Must(folder.Close())
	return most
}

// sumSeconds is the CPU time in which rank 0 counts a sample that ran ahead.
func sumSeconds() float64 {
	const samples = 100_000
	term := record.NewTerm(decomposition.Term{Level: 1}, 1, estimators.NewLayout(1, estimators.Differences))
	values := make([]float64, samples)
	cluster.Factors(values, term.Stream(1, 1), 0, timeSpread)
	rows := record.Rows{Inputs: values, Fine: values, Coarse: make([]float64, samples)}
	term.Insert(&record.Chunk{To: samples, Rows: rows})
	term.Planned = samples
	start := suite.CPUSeconds()
	suite.Must(term.Advance(1, 0, nil))
	return (suite.CPUSeconds() - start) / samples
}

func simulation() {
	fmt.Printf("A simulation, not a measurement: the real planner and scheduler on a simulated clock. "+
		"Samples take %g to %g s and each core has %g hours of work.\n",
		coarsestSeconds, timeRange*coarsestSeconds, secondsPerCore/3600.0)
	fmt.Printf("A message travels for %g ms. A plan takes %g s, and a checkpoint %g s and 1 s for each %g MB, every "+
		"minute.\n\n", 1e3*charged.Latency, charged.Plan, charged.Checkpoint, 1e-6/charged.CheckpointByte)
	suite.Header("Rank 0's time, in us", "Charged", "Measured")
	compare := func(name string, charged, measured float64) {
		suite.Row(name, fmt.Sprintf("%.0f", 1e6*charged), suite.Check(measured <= charged, "%.1f", 1e6*measured))
	}
	compare("for a message", charged.Message, messageSeconds())
	compare("to sum a sample", charged.Sum, sumSeconds())
	fmt.Println()
	suite.Header("Cores", "Cores of a solve", "Hours", "Longest sample", "Busy on samples that count", "On others",
		"Idle at the start", "Idle later", "Waiting for rank 0", "Rank 0: messages a second", "Rank 0: load",
		"Rank 0: MB of rows", "Peak MB", "Most files", "Real us a message")
	const mostMegabytes = 500
	for _, c := range []struct {
		cores     int
		cpus      []int
		leastBusy float64
	}{
		{1000, nil, 0.96}, {10_000, nil, 0.96}, {100_000, nil, 0.9},
		{160 * coresPerNode, []int{4, 8, 32, 128, 256}, 0.9},
	} {
		start, each := suite.CPUSeconds(), "1"
		o, megabytes := simulate(c.cores, c.cpus)
		spent := suite.CPUSeconds() - start
		if c.cpus != nil {
			each = fmt.Sprintf("%d to %d, on nodes of %d", c.cpus[0], c.cpus[meshes-1], coresPerNode)
		}
		suite.Row(fmt.Sprint(c.cores), each, fmt.Sprintf("%.2f", o.Seconds/3600), fmt.Sprintf("%.2f", o.Longest/3600),
			suite.AtLeast(c.leastBusy, o.Counted), suite.Percent(o.Uncounted), suite.Percent(o.Starting),
			suite.Percent(o.Idle), suite.Percent(o.Waiting), fmt.Sprintf("%.0f", float64(o.Messages)/o.Seconds),
			suite.Percent(o.Load), fmt.Sprintf("%.0f", float64(o.MostBytes)/1e6),
			suite.Check(megabytes <= mostMegabytes, "%.0f", megabytes), fmt.Sprint(mostFiles(o.Checkpoints)),
			fmt.Sprintf("%.1f", 1e6*spent/float64(o.Messages)))
	}
}
