package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/io/study"
)

// A refusal may not map more than memoryCap, or touch more than peakMemory. One that starts on the work instead is
// ended after runawaySeconds of processor time.
const memoryCap, peakMemory, runawaySeconds = 1 << 30, 512 << 20, 30

// capped is mlmc under those caps.
func capped(args ...string) *exec.Cmd {
	script := fmt.Sprintf(`ulimit -d %d && ulimit -t %d && exec "$0" "$@"`, memoryCap>>10, runawaySeconds)
	return exec.Command("sh", append([]string{"-c", script, program}, args...)...)
}

func refuses(t *testing.T, cmd *exec.Cmd, code int, phrases ...string) {
	t.Helper()
	p := start(t, cmd).wait(code)
	for _, phrase := range phrases {
		if !strings.Contains(p.stderr.String(), phrase) {
			t.Errorf("no %q in %.600s", phrase, &p.stderr)
		}
	}
	if peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss << 10; peak > peakMemory {
		t.Errorf("the refusal took %d MiB", peak>>20)
	}
}

// lines repeats a format for the numbers from 1.
func lines(count int, format string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(strings.ReplaceAll(format, "#", fmt.Sprint(i+1)))
	}
	return text.String()
}

const (
	meanOfAll    = "[[estimate]]\nstatistic = 'mean'\nrelative_tolerance = 0.1\n"
	threeLevels  = "[[level]]\nn = 1\n[[level]]\nn = 2\n[[level]]\nn = 3\n"
	uniformInput = "[[input]]\nname = 'k#'\ndistribution = 'uniform'\nmin = 0\nmax = 1\n"
)

func ownModel(kind, command, outputs string) string {
	return fmt.Sprintf("[model]\nname = '%s'\ncommand = [%s]\noutputs = [%s]\n", kind, command, outputs)
}

func withOutputs(size int) string {
	return ownModel("worker", "'true'", fmt.Sprintf("{ name = 'u', size = %d }", size))
}

func grid(directions int) string {
	return "[[level]]\n" + lines(directions, "n# = 1\n") + "[[level]]\n" + lines(directions, "n# = 2\n") +
		meanOfAll + "[run]\nestimator = 'multi-index'\nindex_set = 'full-tensor'\n"
}

func TestStudiesPastALimitAreRefusedQuickly(t *testing.T) {
	t.Parallel()
	const memory, strata = "the limit is 8 GiB; lower one of its factors", "[run]\nsampling = 'qmc'\n" +
		"randomisations = 256\n"
	const design = "[[design]]\nname = 'd#'\nmin = 0\nmax = 1\n"
	const field = "[[input]]\nname = 'f#'\ndistribution = 'normal'\nmean = 0\nstd = 1\ncovariance = 'exponential'\n" +
		"correlation_length = 0.1\ngrid = ['n', 'n']\n"
	const eighthMoment = "statistic = 'moment'\norder = 8\nrelative_tolerance = 0.1\n"
	small, vector := withOutputs(1)+threeLevels+meanOfAll, uniformInput+"size = 10000\n"
	objective := "[[objective]]\noutput = 'u[0]'\n" + eighthMoment
	for name, c := range map[string][]string{
		"nested lists":  {"a = " + strings.Repeat("[", 1<<20), "more than 16 deep; a study needs only a few"},
		"nested tables": {"a = " + strings.Repeat("{a=", 1<<18), "more than 16 deep"},
		"dotted keys":   {"a" + strings.Repeat(".a", 1<<16) + " = 1", "more than 16 deep"},
		"values": {"a = [" + strings.Repeat("1,", 1_000_001) + "]",
			"more than 1000000 values; split the study"},
		"levels": {withOutputs(1) + lines(65, "[[level]]\nn = #\n") + meanOfAll,
			"at most 64 levels; remove some"},
		"grid":   {withOutputs(1) + grid(15), "the limit is 16384; lower max_level"},
		"vector": {small + uniformInput + "size = 10001\n", "give a whole number from 1 to 10000"},
		"inputs": {small + lines(11, vector), "more than 100000 values in all; use fewer"},
		"correlated": {small + lines(1, uniformInput) + "size = 501\n[[correlation]]\ninputs = ['k1']\n" +
			"coefficient = 0.1\n", "at most 500 values can be correlated; use"},
		"field": {withOutputs(1) + "[[level]]\nn = 8192\n" + meanOfAll + lines(1, field),
			"at most 33554432 values", "use a coarser grid"},
		"outputs": {ownModel("worker", "'true'", "'q', { name = 'u', size = 10000 }") + threeLevels + meanOfAll,
			"more than 10000 values in all; return fewer"},
		"estimates": {withOutputs(10_000) + threeLevels + lines(11, meanOfAll), "at most 100000 estimates"},
		"series": {ownModel("worker", "'true'", lines(101, "{ name = 's#', series = true },")) + threeLevels +
			meanOfAll, "at most 100 series, not 101; return fewer"},
		"series' points": {ownModel("worker", "'true'", lines(2, "{ name = 's#', series = true, size = 600000 },")) +
			threeLevels + meanOfAll, "more than 1000000; return fewer points"},
		"designs": {small + lines(201, design) + objective, "at most 200 designs; remove some"},
		"population": {small + lines(1, design) + objective + "[optimize]\npopulation = 1001\n",
			"give a whole number from 4 to 1000"},

		"outputs x order x strata": {withOutputs(10_000) + threeLevels + "[[estimate]]\noutput = 'u[0]'\n" +
			eighthMoment + strata, memory, "10000 outputs, moments of order 8", "256 strata"},
		"outputs x population": {withOutputs(100) + threeLevels + lines(1,
			design) + objective + "[optimize]\npopulation = 1000\n", memory, "a population of 1000"},
		"inputs x strata": {small + lines(10, vector) + strata + "pilot = 8192\n", memory, "100000 inputs"},
		"a cdf of every output": {withOutputs(10_000) + threeLevels +
			"[[estimate]]\nstatistic = 'cdf'\ntolerance = 0.1\n", memory, "10000 distributions, 510000 points"},
		"fields x grid": {withOutputs(1) + "[[level]]\nn = 4096\n" + meanOfAll + lines(9, field),
			"more than 134217728 values on all their grids; use fewer"},
		"keys x combinations": {withOutputs(1) + strings.ReplaceAll(grid(14), "[[level]]\n",
			"[[level]]\n"+lines(100, "c# = 1\n")), "the limit of 1000000; move"},
		"corners x outputs": {withOutputs(100) + grid(14), memory, "16384 solves a sample"},
	} {
		t.Run(name, func(t *testing.T) {
			verb := "run"
			if strings.Contains(c[0], "[[design]]") {
				verb = "optimize"
			}
			refuses(t, capped(verb, writeStudy(t, c[0]), "-o", t.TempDir()), 2, c[1:]...)
		})
	}
}

func TestTheMostOutputsFitTheMemoryLimit(t *testing.T) {
	t.Parallel()
	text := withOutputs(10_000) + threeLevels + "[[estimate]]\nstatistic = 'moment'\norder = 8\ntolerance = 0.1\n"
	if _, err := study.Parse("study.toml", []byte(text), nil, nil); err != nil {
		t.Error(err)
	}
}

// endless is a pipe that never runs dry.
type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, strings.Repeat("# more\n", 1000)), nil }

func TestHugeAndEndlessFilesAreRefusedQuickly(t *testing.T) {
	t.Parallel()
	file := func(text string) string { return writeFile(t, filepath.Join(t.TempDir(), "table.csv"), text) }
	sparse := file("")
	if err := os.Truncate(sparse, 64<<30); err != nil {
		t.Fatal(err)
	}
	measured := func(path string) []string {
		input := fmt.Sprintf("[[input]]\nname = 'k'\ndistribution = 'empirical'\nfile = %q\n", path)
		return []string{"run", writeStudy(t, withOutputs(1)+threeLevels+meanOfAll+input), "-o", t.TempDir()}
	}
	outputs := func(count int) string { return "level,stratum" + lines(count, ",fine_#") + "\n" }
	ones := strings.Repeat(",1", 10_000) + "\n"
	const largeStudy, longRow = "larger than 4 MiB, the limit for a study; check", "a row is longer than 1 MiB; check"
	for name, c := range map[string]struct {
		args []string
		says string
	}{
		"sparse study":      {[]string{"run", sparse, "-o", t.TempDir()}, largeStudy},
		"device as study":   {[]string{"run", "/dev/zero", "-o", t.TempDir()}, largeStudy},
		"pipe as study":     {[]string{"run", "/dev/stdin", "-o", t.TempDir()}, largeStudy},
		"sparse values":     {measured(sparse), longRow},
		"device as values":  {measured("/dev/zero"), "not a regular file; give a CSV file"},
		"pipe as values":    {measured("/dev/stdin"), "not a regular file; give a CSV file"},
		"sparse samples":    {[]string{"analyze", sparse}, longRow},
		"device as samples": {[]string{"analyze", "/dev/zero"}, "only a file allows; save them"},
		"pipe as samples":   {[]string{"analyze", "/dev/stdin"}, "only a file allows; save them"},
		"open quote": {[]string{"analyze",
			file("level,fine\n0,1\n0,2\n0,\"" + strings.Repeat("0,1.5\n", 1<<18))}, longRow},
		"levels of samples": {[]string{"analyze", file("level,fine,coarse\n" + lines(65, "#,1,0\n"))},
			"the limits are 64 levels"},
		"columns of samples": {[]string{"analyze", file(outputs(10_001) + "0,0,1" + ones)},
			"more than 10000 outputs, the limit; split"},
		"curves of samples": {[]string{"analyze", file(outputs(1) + "0,0,1\n0,0,2\n"), writeStudy(t,
			lines(600, "[[estimate]]\nstatistic = 'cdf'\npoints = 2001\n"))}, "the limit is 8 GiB; ask for fewer"},
		"columns x strata": {[]string{"analyze", file(outputs(10_000) + "0,0" + ones + "1,255" + ones)},
			"the limit is 8 GiB; split"},
	} {
		t.Run(name, func(t *testing.T) {
			cmd := capped(c.args...)
			cmd.Stdin = endless{}
			refuses(t, cmd, 2, c.says)
		})
	}
}

func TestEndlessOutputFailsTheSolveQuickly(t *testing.T) {
	t.Parallel()
	const longLine = "longer than 1 MiB, the limit for a line of numbers; print fewer"
	const series, printer = "{ name = 'q', series = true, " +
		"file = 'f' }", `'sh', '-c', "yes 1 | head -c 8000000 | tr '\\n' ' ' | tee f"`
	for name, c := range map[string][2]string{
		"command": {ownModel("command", "'cat', '/dev/zero'", "'q'") + "max_output = '32MiB'\n",
			"more than 32 MiB, the limit that max_output sets; print less"},
		"worker": {ownModel("worker", "'cat', '/dev/zero'", "'q'"),
			"more than 16 MiB, the limit for a reply; end each"},
		"printed line":   {ownModel("command", printer, "'q'"), longLine},
		"line of a file": {ownModel("command", printer, "{ name = 'q', file = 'f' }"), longLine},
		"row":            {ownModel("command", printer, series), longLine},
		"sparse series": {ownModel("command", "'truncate', '-s', '64G', 'f'", series),
			"larger than 256 MiB; write fewer"},
	} {
		t.Run(name, func(t *testing.T) {
			path := writeStudy(t, c[0]+"[[level]]\ncost = 1\n"+meanOfAll+"[run]\nsamples = [2]\n")
			refuses(t, capped("run", path, "-o", t.TempDir(), "--workers", "1"), 1, c[1])
		})
	}
}
