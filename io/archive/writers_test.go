package archive

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/io/internal/runfile"
)

func TestAWriterThatComesDuringARunStopsOnlyItsLastStep(t *testing.T) {
	path, state := t.TempDir(), newState()
	f := open(t, path)
	step(t, f, state)
	must(t, f.Finish(state))
	must(t, f.Close())

	f = open(t, path)
	state = f.Saved()
	writer, err := os.Open(filepath.Join(path, ResultName))
	must(t, err)
	must(t, syscall.Flock(int(writer.Fd()), syscall.LOCK_EX))
	for range mergeAt + 1 {
		step(t, f, state)
	}
	if err := f.Finish(state); !errors.Is(err, runfile.ErrOpenForWriting) {
		t.Errorf("the result was replaced under its writer: %v", err)
	}
	must(t, errors.Join(f.Close(), writer.Close()))

	f = open(t, path)
	must(t, f.Finish(f.Saved()))
	must(t, f.Close())
	f = open(t, path)
	if got := archived(t, f); !f.finished || got != 100*int64(mergeAt+2) {
		t.Errorf("the result has %d samples", got)
	}
	must(t, f.Close())
}
