package runner

import (
	"os"
	"runtime/debug"
)

// Collector is the garbage collector of a process. The zero value leaves it as it is.
type Collector struct {
	hastened bool
	before   int
}

// Hasten serves a heap that is mostly arrays of numbers. Those cost the collector next to nothing, so it need not wait
// until the heap has doubled. The user's GOGC stands.
func (c *Collector) Hasten() {
	const percent = 15
	if !c.hastened && os.Getenv("GOGC") == "" {
		c.hastened, c.before = true, debug.SetGCPercent(percent)
	}
}

// Restore undoes Hasten.
func (c *Collector) Restore() {
	if c.hastened {
		c.hastened = false
		debug.SetGCPercent(c.before)
	}
}
