package testenv

import (
	"os"
	"strings"
	"testing"
	"time"
)

// AwaitExit fails the test unless there are some processes and all come to an end.
// A zombie counts as ended, since a container may have nobody to collect it.
func AwaitExit(t testing.TB, pids []string) {
	t.Helper()
	if len(pids) == 0 {
		t.Error("no process was recorded")
	}
	deadline := time.Now().Add(20 * time.Second)
	for _, pid := range pids {
		for {
			stat, err := os.ReadFile("/proc/" + pid + "/stat")
			if err != nil || strings.Contains(string(stat), ") Z ") {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("still running: %s", stat)
			}
			time.Sleep(5 * time.Millisecond)
		}
	}
}
