package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/io/archive"
)

// The checkpoints are so frequent that many kills fall inside one.
const killedSettings = `
run.checkpoint_interval = "25ms"
archive.samples = 300000
`

// killedStudies have each a kind of state that a checkpoint must keep.
var killedStudies = []struct{ name, text string }{
	{"Power sums", `model.name = "poisson"
estimate = [{ statistic = "kurtosis", relative_tolerance = 0.005 }]`},
	{"Control variates", `model = { name = "darcy", parameters = { terms = 6 } }
run.control_variates = true
estimate = [{ statistic = "mean", output = "flux", relative_tolerance = 0.005 }]`},
	{"A field", `model.name = "darcy"
estimate = [{ statistic = "std", output = "pressure_field", norm = "l2", relative_tolerance = 0.05 }]`},
	{"Importance sampling", `model = { name = "darcy", parameters = { terms = 6, correlation_length = 0.5 } }
run.sampling = "importance"
estimate = [{ statistic = "failure_probability", output = "flux", threshold = 20, relative_tolerance = 0.1 }]`},
}

// job is a run of a study; 0 ranks is no launcher.
type job struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
	ended          chan error
}

func startJob(study, folder string, ranks int) *job {
	args := []string{"run", study, "-o", folder, "--json", "--workers", "1"}
	j := &job{Cmd: exec.Command("bin/mlmc", args...), ended: make(chan error, 1)}
	if ranks > 0 {
		j.Cmd = testenv.Mpirun(ranks, "bin/mlmc", args...)
		// Open MPI otherwise waits a second before it kills the ranks that are left.
		j.Env = append(j.Env, "OMPI_MCA_odls_base_sigkill_timeout=0", "TMPDIR="+filepath.Dir(study),
			"OMPI_MCA_btl_vader_backing_directory="+filepath.Dir(study))
	}
	j.Stdout, j.Stderr = &j.stdout, &j.stderr
	suite.Must(j.Start())
	go func() { j.ended <- j.Wait() }()
	return j
}

// descendants lists a process and all below it.
func descendants(pid int) []int {
	all := []int{pid}
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	for _, list := range lists {
		text, _ := os.ReadFile(list)
		for field := range strings.FieldsSeq(string(text)) {
			child, _ := strconv.Atoi(field)
			all = append(all, descendants(child)...)
		}
	}
	return all
}

// kill ends the whole job or one of its ranks, a while after it has taken its
// folder. It returns false if the job ended first.
func (j *job) kill(folder string, after time.Duration, whole bool, rng *rand.Rand) bool {
	lock := filepath.Join(folder, "mlmc.lock")
	stale, _ := os.ReadFile(lock)
	for held := stale; bytes.Equal(held, stale) && len(j.ended) == 0; held, _ = os.ReadFile(lock) {
		time.Sleep(time.Millisecond)
	}
	time.Sleep(after)
	all := descendants(j.Process.Pid)
	victims := all
	if len(j.ended) > 0 {
		return false
	}
	if !whole && len(victims) > 1 {
		victims = victims[1+rng.IntN(len(victims)-1):][:1]
	}
	for _, pid := range victims {
		_ = syscall.Kill(pid, syscall.SIGKILL) // it may just have ended
	}
	failed := <-j.ended != nil
	// A launcher does not wait for its ranks, and one that is syncing a file holds the folder until that is done.
	lives := func(pid int) bool { return testenv.Lives(strconv.Itoa(pid)) }
	for deadline := time.Now().Add(time.Minute); slices.ContainsFunc(all, lives); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			suite.Must(fmt.Errorf("one of the processes %d outlived its job", all))
		}
	}
	return failed
}

// bits waits for a job and digests its JSON and its archive.
func (j *job) bits(path string) string {
	if <-j.ended != nil || strings.Contains(j.stderr.String(), "warning") {
		suite.Must(errors.New(j.stderr.String()))
	}
	if files, _ := os.ReadDir(path); len(files) != 1 || files[0].Name() != archive.ResultName {
		return fmt.Sprint("the folder holds ", files)
	}
	digest := sha256.New()
	digest.Write([]byte(testenv.WithoutTiming(j.stdout.String())))
	folder, err := archive.Open(path, nil)
	suite.Must(err)
	for _, t := range folder.Saved().Terms {
		suite.Must(folder.Replay(t.Term, func(s record.Samples) error {
			for _, column := range [][]float64{s.Inputs, s.Fine, s.Coarse} {
				suite.Must(binary.Write(digest, binary.LittleEndian, column))
			}
			return binary.Write(digest, binary.LittleEndian, s.Index)
		}))
	}
	suite.Must(folder.Close())
	return string(digest.Sum(nil))
}

func kills() {
	suite.Header("Study", "Kills", "Of one rank", "Of the whole job", "Continued to the same bits")
	for _, study := range killedStudies {
		if isListed(study.name) {
			killOften(study.name, study.text+killedSettings)
		}
	}
}

// killOften sends SIGKILL at a random moment of a run, continues it on another number of ranks, and compares the
// result with that of a run left alone.
func killOften(name, text string) {
	relative, remove := suite.Scratch()
	defer remove()
	scratch, err := filepath.Abs(relative)
	suite.Must(err)
	study, folder := suite.WriteStudy(scratch, text), filepath.Join(scratch, "out")
	start := time.Now()
	undisturbed := startJob(study, folder, 0)
	undisturbed.ended <- <-undisturbed.ended // waits, and leaves the outcome for bits
	length := time.Since(start)
	want := undisturbed.bits(folder)

	rng := rand.New(rand.NewPCG(1, 1))
	rankCounts := []int{0, 2, 3, 4}
	var killed, wholeJobs, same int
	for killed < setting("SEEDS", 250) {
		suite.Must(os.RemoveAll(folder))
		order, whole := rng.Perm(len(rankCounts)), rng.IntN(3) == 0
		after := time.Duration(rng.Int64N(int64(length)))
		if !startJob(study, folder, rankCounts[order[0]]).kill(folder, after, whole, rng) {
			continue
		}
		killed++
		if whole || rankCounts[order[0]] == 0 {
			wholeJobs++
		}
		if startJob(study, folder, rankCounts[order[1]]).bits(folder) == want {
			same++
		}
	}
	suite.Row(name, fmt.Sprint(killed), fmt.Sprint(killed-wholeJobs), fmt.Sprint(wholeJobs),
		suite.Check(same == killed, "%d", same))
}
