package worker_test

import (
	"errors"
	"log"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "mlmc-tests-")
	if err = errors.Join(err, testenv.PlainPython(folder)); err != nil {
		log.Fatal(err)
	}
	m.Run()
	_ = os.RemoveAll(folder)
}

// worker returns k times cells. It runs onSample for each k, and onReply before it
// prints the text of a reply.
func worker(t *testing.T, keys, onSample, onReply string) *solvetest.Case {
	t.Helper()
	return solvetest.New(t, "[model]\nname = 'worker'\ncommand = ['python3', '-S', 'worker.py', '{study_dir}']\n"+
		"outputs = ['q']\n"+keys+solvetest.TwoLevels,
		"worker.py", `import json, os, sys, time
print(os.getpid(), file=open(sys.argv[1] + "/pids", "a"), flush=True)
print("starting", file=sys.stderr)
for line in sys.stdin:
    request = json.loads(line)
    values, errors = [], []
    for k in request["inputs"]["k"]:
        error = None
        `+onSample+`
        values.append(k * request["parameters"]["cells"])
        errors.append(error)
    text = json.dumps({"id": request["id"], "outputs": {"q": values, "spare": "x"}, "errors": errors})
    `+onReply+`
    print(text)
`)
}

func TestOneProcessServesAllLevelsThroughStrayPrints(t *testing.T) {
	c := worker(t, "", `print("k =", k); print('{"debug": 1}'); print(k, file=sys.stderr)`,
		`print("no newline 7", end="")`)
	inputs := make([]float64, 4096)
	for n := range inputs {
		inputs[n] = float64(n) / 3
	}
	batch := c.Solve(inputs...)
	for n, k := range inputs {
		if batch.Failed(n) || batch.Outputs[0][0][n] != 8*k || batch.Outputs[1][0][n] != 4*k {
			t.Fatalf("sample %d is wrong: %v", n, batch.Failures)
		}
	}
	c.Close()
	if pids := strings.Fields(c.Read("pids")); len(pids) != 1 {
		t.Errorf("started %v", pids)
	}
	testenv.AwaitExit(t, strings.Fields(c.Read("pids")))
}

func TestABadSampleFailsAloneAndAlike(t *testing.T) {
	for _, e := range []struct{ keys, fault, want string }{
		{"", `raise ValueError("no")`, `exit status 1; its stderr ended with "ValueError: no"`},
		{"", "os._exit(0)", "exited without a reply"},
		{"", `k = float("nan")`, "it gave q = NaN"},
		{"retries = 1", `error = "diverged"`, `tried 2 times: the worker reported "diverged"`},
		{"", "continue", "outputs.q has 0 entries for 1 samples"},
		{"max_output = '1MiB'", `[print("x" * 9999) for _ in iter(int, 1)]`, "printed more than 1 MiB"},
		{"timeout = '0.5s'", "time.sleep(600)", "timeout of 500ms"},
	} {
		c := worker(t, e.keys, "if k == 2: "+e.fault, "")
		c.Evidence = ""
		batch := c.Solve(1, 2, 3)
		if batch.Failed(0) || !batch.Failed(1) || batch.Failed(2) || batch.Outputs[0][0][2] != 24 ||
			batch.Outputs[1][0][0] != 4 {
			t.Fatalf("%s gave %v and %v", e.fault, batch.Outputs, batch.Failures)
		}
		solvetest.Says(t, batch.Failures[1], e.want, c.Failure(2).Error())
		c.Close()
		testenv.AwaitExit(t, strings.Fields(c.Read("pids")))
	}
}

func TestAWorkerThatDiesOfAgeFailsNoSample(t *testing.T) {
	if got := worker(t, "", "", `if request["id"] == 2: sys.exit(1)`).Outputs(2); !slices.Equal(got, []float64{16, 8}) {
		t.Errorf("got %v", got)
	}
}

func TestABrokenWorkerStopsTheRun(t *testing.T) {
	for onReply, want := range map[string]string{
		"import no_such_module":                  "No module named",
		`text = text.replace('"id": 0, ', "")`:   "lacks the id",
		`text = str(json.loads(text))`:           "malformed",
		`text = "1.5"; sys.stderr.write("late")`: "startup_timeout of 1s",
	} {
		keys := ""
		if strings.Contains(want, "timeout") {
			keys = "startup_timeout = 1"
		}
		_, err := worker(t, keys, "", onReply).Try(t.Context(), 1, 2)
		solvetest.Says(t, err, "first request", want)
	}
}

func TestAFailureIsReplayed(t *testing.T) {
	batch := worker(t, "", "assert k != 2, k", "").Solve(1, 2, 3)
	if got := solvetest.Replay(t, batch.Failures[1]); batch.Failed(0) || !strings.Contains(got, "AssertionError: 2.0") {
		t.Errorf("the replay printed %q", got)
	}
}

func TestVectorsAndAProcessForEachWayToStart(t *testing.T) {
	c := solvetest.New(t, `[model]
name = "worker"
command = ["sh", "worker.sh", "{cells}", "{study_dir}"]
parameters = { Name = 'a"b', on = true, x = 2.0 }
outputs = [{ name = "u", size = 2 }]
[[input]]
name = "v"
size = 2
distribution = "normal"
mean = 0
std = 1
`+solvetest.TwoLevels, "worker.sh", `read -r line; echo '{"id":0,"outputs":{"u":[]}}'
read -r line; printf %s "$line" > "$2/seen"; printf '{"outputs":{"U":[[%s,2]]},"id":1}' $1`)
	if got := c.Outputs(3); !slices.Equal(got, []float64{8, 2, 4, 2}) {
		t.Errorf("got %v", got)
	}
	seen := c.Read("seen")
	if !strings.HasPrefix(seen,
		`{"id":1,"size":1,"level":0,"cpus":1,"parameters":{"cells":4,"Name":"a\"b","on":true,"x":2.0},"seeds":[`) ||
		!strings.HasSuffix(seen, `],"inputs":{"v":[[3.0,3.0]],"k":[3.0]}}`) {
		t.Errorf("the request was %s", seen)
	}
}

func TestAProcessForEachDistinctCommand(t *testing.T) {
	c := solvetest.New(t, `level = [{}, { command = ['sh', 'w.sh', '{study_dir}', 2] },
  {}, { command = ['sh', 'w.sh', '{study_dir}', 1] }]
[model]
name = "worker"
command = ['sh', 'w.sh', '{study_dir}', '1']
outputs = "q"`, "w.sh", `echo $2 >> "$1/started"; read -r _; echo '{"id":0,"outputs":{}}'
i=0; while read -r _; do i=$((i+1)); echo '{"id":'$i',"outputs":{"q":['$2']}}'; done`)
	c.Levels = []int{3, 2, 1, 0}
	c.Outputs(0)
	if got := c.Outputs(0); !slices.Equal(got, []float64{1, 1, 2, 1}) || c.Read("started") != "1\n2\n" {
		t.Errorf("got %v from %q", got, c.Read("started"))
	}
}
