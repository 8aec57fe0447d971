package queue

import (
	"io"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

func TestFindFollowsASubmittedJob(t *testing.T) {
	folder := t.TempDir()
	if job := Find(t.Context(), folder); job != nil {
		t.Errorf("found %+v for an empty folder", job)
	}
	testenv.FakeCommands(t, map[string]string{
		"sbatch": "echo 'a notice from the site'; echo '12;other'",
		"squeue": `case "$*" in *--clusters=other*) echo "$SQUEUE_STATES$ANSWER";; *) exit 1;; esac`,
	})
	t.Setenv("SQUEUE_STATES", "not passed on")
	if id, err := Submit(t.Context(), folder, "", io.Discard); id != "12" || err != nil {
		t.Fatalf("got %q, %v", id, err)
	}
	for answer, want := range map[string]Job{
		"12|PENDING|0|N/A|N/A|Priority|x":   {State: Pending, Reason: "Priority"},
		"12|PENDING|2|N/A|N/A|None|x":       {State: Requeued},
		"12|SUSPENDED|0|100|NONE|None|x":    {State: Running, Reason: "SUSPENDED"},
		"12|TIMEOUT|0|100|200|TimeLimit|x":  {State: Gone, Reason: "TIMEOUT"},
		"13|RUNNING|0|100|200|None|another": {State: Gone},
	} {
		t.Setenv("ANSWER", "CLUSTER: other\n"+answer)
		if got := Find(t.Context(), folder); got.ID != "12" || got.State != want.State || got.Reason != want.Reason {
			t.Errorf("%s: got %+v", answer, got)
		}
	}
	t.Setenv("PATH", t.TempDir())
	if got := Find(t.Context(), folder); got.State != Unknown || got.Reason != "squeue is not on the PATH" {
		t.Errorf("without squeue: got %+v", got)
	}
}
