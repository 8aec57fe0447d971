package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/record"
)

// gate holds a solve that has the input 0.5 to 0.8, while a file exists. A wrapper turns SIGTERM into an exit code.
const gate = `trap 'exit $(cat "$HERE/gate")' TERM
gate() { case ,$1 in *,0.[5-7]*) [ -e "$HERE/gate" ] && { echo $$ >> "$HERE/pids"; sleep 600 & wait; };; esac; }
`

var gatedSolvers = map[string]struct{ model, script string }{
	"command": {commandModel, gate + `gate $1; echo $1`},
	"dakota":  {"name = 'dakota'\ncommand = 'solve'\n", gate + `k=$(awk 'NR==2 {print $1}' $1); gate $k; echo $k > $2`},
	"worker": {"name = 'worker'\ncommand = ['./solve']\n", gate + `while read -r line; do
	ks=${line##*[}; ks=${ks%%]*}; id=${line#*:}; gate $ks
	echo "{\"id\":${id%%,*},\"outputs\":{\"q\":[$ks]}}"
done`},
}

// terminateSolves signals every solve that comes to the gate, for some time.
func (s ownSolver) terminateSolves(lasting time.Duration) {
	waitFor(s.t, "a solve", func() bool { return len(s.pids()) > 0 })
	for done, start := 0, time.Now(); time.Since(start) < lasting; time.Sleep(100 * time.Millisecond) {
		for _, text := range s.pids()[done:] {
			pid, _ := strconv.Atoi(text)
			_ = syscall.Kill(pid, syscall.SIGTERM)
			done++
		}
	}
}

// The cases mostly sleep, so they all run at once.
func TestAStopThatReachesTheSolverFirstIsNoFailure(t *testing.T) {
	t.Parallel()
	const skip = "on_failure = 'skip'\nmax_failure_rate = 0.01\n"
	var all sync.WaitGroup
	for _, c := range []struct {
		solver, keys, code string
		ranks              int
	}{
		{"command", "", "1", 0},
		{"command", skip, "0", 0},
		{"command", skip + "retries = 1", "143", 2},
		{"dakota", skip, "1", 0},
		{"worker", "", "143", 0},
		{"worker", skip, "1", 0},
	} {
		all.Go(func() {
			t.Run(c.solver+" "+c.code, func(t *testing.T) {
				s := newOwnSolver(t, gatedSolvers[c.solver].model+c.keys, gatedSolvers[c.solver].script)
				writeFile(t, s.path("gate"), c.code)
				p := start(t, s.run(c.ranks, "out", "--workers", "1"))
				s.terminateSolves(time.Second)
				// Open MPI's mpirun passes the signal on a second later, and then exits with 1 itself.
				_ = p.cmd.Process.Signal(syscall.SIGTERM)
				if c.ranks > 0 {
					_ = p.cmd.Wait()
				} else {
					p.wait(75)
				}
				r := mlmc(t, 0, 0, "status", s.path("out"), "--json").result()
				if r.Status != record.Interrupted {
					t.Fatalf("got %+v after\n%s", r, &p.stderr)
				}
				_ = os.Remove(s.path("gate"))
				r = start(t, s.run(0, "out")).wait(0).result()
				if l := r.Levels; l[0].Samples != 40 || l[1].Samples != 10 {
					t.Errorf("got %+v", l)
				}
			})
		})
	}
	all.Wait()
}

func TestASolveThatDiesOfAStopSignalIsSolvedOnceMore(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, commandModel, `mkdir "$HERE/$1" 2>/dev/null && kill -TERM $$; echo $1`)
	start(t, s.run(0, "out", "--set", "run.samples=[4, 2]")).wait(0)
}

func TestAStopThatReachesAFiltersWorkerFirstIsNoFailure(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	mlmc(t, 0, 0, "init", "filter-worker", "-o", folder)
	script, mark := filepath.Join(folder, "ring.py"), filepath.Join(folder, "mark")
	writeFile(t, script, strings.Replace(string(readFile(t, script)),
		"add_wave(heights, seed, gusts * math.sqrt(interval))", "open('"+mark+"', 'w') and exit(1)", 1))
	p := start(t, exec.Command(program, "filter", filepath.Join(folder, "study.toml"), "-o", t.TempDir(),
		"--workers", "1", "--set", "run={samples=[4], max_level=0, finest_is_exact=true}"))
	waitFor(t, "the failure", func() bool {
		_, err := os.Stat(mark)
		return err == nil
	})
	time.Sleep(time.Second)
	p.signal(syscall.SIGTERM).wait(75)
}

func TestAFilterWhoseForecastOutlastsTheLimitEndsAChainOfJobs(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	mlmc(t, 0, 0, "init", "filter-worker", "-o", folder)
	script := filepath.Join(folder, "ring.py")
	writeFile(t, script, "import time; time.sleep(600)\n"+string(readFile(t, script)))
	for _, code := range []int{75, 1} {
		cmd := command(0, "filter", filepath.Join(folder, "study.toml"), "-o", filepath.Join(folder, "out"),
			"--time-limit", "2s")
		cmd.Env = append(os.Environ(), "PBS_JOBID=7.server")
		start(t, cmd).wait(code).saysOnce("the forecast of a particle did not end in")
	}
}
