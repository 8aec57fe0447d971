package process

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// Bound lets the processes that start starts run only on some hardware threads, if any are given. A process inherits
// the mask of the thread that forks it.
func Bound(threads []int, start func()) {
	var before, set unix.CPUSet
	for _, thread := range threads {
		set.Set(thread)
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if len(threads) > 0 && unix.SchedGetaffinity(0, &before) == nil && unix.SchedSetaffinity(0, &set) == nil {
		defer func() { _ = unix.SchedSetaffinity(0, &before) }()
	}
	start()
}
