package tests

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// Each level halves the distance from its start to k, so level l gives x = k (1 - 2^-(l+1)), and half of k if it starts
// afresh. The field and the series are x throughout. With the file hang, the second step waits on level 2.
const chainStudy = `[model]
name = "command"
case = "case"
chain = true
templates = ["k"]
steps = [["sh", "mesh.sh", "{level}", "{resumed}"], ["sh", "solve.sh", "{level}", "{resumed}"]]
environment = { HERE = "{study_dir}" }
outputs = [
  { name = "x", file = "x" },
  { name = "u", field = true, file = "u.dat" },
  { name = "h", series = true, file = "u.dat", time = 1, column = 2 },
]
[series]
burn_in = 0
[[input]]
name = "k"
distribution = "uniform"
min = 1
max = 3
[[level]]
cost = 1
[[level]]
cost = 4
[[level]]
cost = 16
[[estimate]]
statistic = "mean"
output = "x"
[[estimate]]
statistic = "mean"
output = "u"
[[estimate]]
statistic = "mean"
output = "h"
[run]
samples = [6, 3, 2]
`

func newChain(t *testing.T) (folder string, run func(ranks int, out string, flags ...string) *process) {
	study := writeStudy(t, chainStudy)
	folder = filepath.Dir(study)
	if err := os.Mkdir(folder+"/case", 0o777); err != nil {
		t.Fatal(err)
	}
	writeFile(t, folder+"/case/k", "{k}\n")
	writeFile(t, folder+"/case/x", "1000\n")
	writeFile(t, folder+"/case/mesh.sh", `read k <k; echo "$k mesh $1 $2" >>"$HERE/log"; [ $1 != 0 ] || echo 0 >x`)
	writeFile(t, folder+"/case/solve.sh", `read k <k; read x <x; echo "$k solve $1 $2" >>"$HERE/log"
if [ $1 = 2 ] && [ -e "$HERE/hang" ]; then echo damaged >u.dat; rm "$HERE/hang"; sleep 60; fi
exec awk -v k=$k -v x=$x -v OFMT=%.17g \
	'BEGIN { x = (x + k) / 2; print x >"x"; print 0, x >"u.dat"; print 1, x >"u.dat" }'`)
	return folder, func(ranks int, out string, flags ...string) *process {
		return start(t, command(ranks, append([]string{"run", study, "-o", folder + "/" + out, "--json"}, flags...)...))
	}
}

func TestAChainTelescopes(t *testing.T) {
	t.Parallel()
	folder, run := newChain(t)
	alone := run(0, "alone").wait(0)
	result := alone.result()
	// Each level's mean of k follows from the mean of its fine solves.
	var want float64
	for l, level := range result.Levels {
		share := math.Ldexp(1, -l-1)
		k := float64(level.FineMean) / (1 - share)
		want += share * k
		if k < 1 || k > 3 || float64(level.Cost) != []float64{1, 5, 21}[l] {
			t.Errorf("level %d has a mean k of %v and the cost %v", l, k, level.Cost)
		}
	}
	for _, estimate := range result.Estimates {
		if !(math.Abs(float64(estimate.Value)-want) < 1e-12) {
			t.Errorf("got %v, want %v", estimate.Value, want)
		}
	}
	if result.Work != 6*1+3*5+2*21 {
		t.Errorf("the work is %v", result.Work)
	}
	if ranks := run(3, "ranks").wait(0); ranks.withoutTiming() != alone.withoutTiming() {
		t.Errorf("3 ranks give\n%s\nand one\n%s", &ranks.stdout, &alone.stdout)
	}

	writeFile(t, folder+"/log", "")
	writeFile(t, folder+"/hang", "")
	flags := []string{"--set", "model.resumable=true", "--workers", "1"}
	p := run(0, "stopped", flags...)
	waitFor(t, "the step that hangs", func() bool { _, err := os.Stat(folder + "/hang"); return err != nil })
	p.signal(syscall.SIGTERM).wait(75)
	sameValues(t, run(0, "stopped", flags...).wait(0).result(), result)
	log := string(readFile(t, folder+"/log"))
	steps := slices.Sorted(strings.Lines(log))
	if all := 2*(6+3*2+2*3) + 1; len(steps) != all || len(slices.Compact(steps)) != all ||
		strings.Count(log, " 1\n") != 1 || !strings.Contains(log, "solve 2 1\n") {
		t.Errorf("a step was repeated, or another than the stopped one resumed:\n%s", log)
	}
}

func TestASingleLevelIsTheEndOfItsChain(t *testing.T) {
	t.Parallel()
	_, run := newChain(t)
	flags := []string{"--set", "run.estimator=single-level", "--set", "run.samples=2", "--set", "input.0.max=1.000001"}
	result := run(0, "out", flags...).wait(0).result()
	if math.Abs(float64(result.Estimates[0].Value)-0.875) > 1e-5 || result.Work != 2*21 {
		t.Errorf("got %v for the work %v", result.Estimates[0].Value, result.Work)
	}
	run(0, "out", append(flags, "--set", `level.0.steps=[["true"]]`)...).wait(2).saysOnce("level 0 was")
	run(0, "other", "--set", "run.estimator=multi-index").wait(2).saysOnce("are in no such order")
}
