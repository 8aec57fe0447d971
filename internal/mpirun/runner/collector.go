package runner

import (
	"os"
	"runtime/debug"
)

// The growth that Hasten allows a heap of fields, and one of many rows, which grows far more slowly.
const (
	FieldsPercent = 15
	RowsPercent   = 5
)

// Collector is the garbage collector of a process. The zero value leaves it as it is.
type Collector struct {
	hastened bool
	before   int
}

// Hasten serves a heap that is mostly arrays of numbers. Those cost the collector next to nothing, so it need not wait
// until the heap has doubled, but only until it has grown by some percent. The first call and the user's GOGC stand.
func (c *Collector) Hasten(percent int) {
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
