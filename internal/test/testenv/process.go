package testenv

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

// Lives reports whether a process has a thread that has not ended. A zombie counts as ended, since a container may have
// nobody to collect it.
func Lives(pid string) bool {
	threads, _ := filepath.Glob("/proc/" + pid + "/task/*/stat")
	return slices.ContainsFunc(threads, func(path string) bool {
		stat, err := os.ReadFile(path)
		return err == nil && !bytes.Contains(stat, []byte(") Z "))
	})
}

// AwaitExit fails the test unless there are some processes and all come to an end.
func AwaitExit(t testing.TB, pids []string) {
	t.Helper()
	if len(pids) == 0 {
		t.Error("no process was recorded")
	}
	for deadline := time.Now().Add(20 * time.Second); slices.ContainsFunc(pids, Lives); {
		if time.Now().After(deadline) {
			t.Fatalf("one of the processes %s is still running", pids)
		}
		time.Sleep(5 * time.Millisecond)
	}
}
