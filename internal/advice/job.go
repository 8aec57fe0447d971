package advice

import (
	"math"
	"time"
)

// Load is the rest of a run.
type Load struct {
	CoreSeconds float64 `json:"core_seconds"`
	// LongestSeconds is the wall time of the longest sample, whose solves follow one another. No run is shorter.
	LongestSeconds float64 `json:"longest_sample_seconds"`
	// SampleCores is the most cores that one sample takes.
	SampleCores int `json:"sample_cores"`
}

const (
	// A plan waits for the one before, so however many cores there are, a run lasts about waits of its longest samples.
	waits = 2
	// A job keeps its cores busy for at least busySamples of those, and for leastBusy seconds, since a shorter one
	// spends its time in the queue.
	busySamples, leastBusy = 3, 1800
)

// WallSeconds is the time that some cores take.
func (l Load) WallSeconds(cores int) float64 {
	spread := l.CoreSeconds / float64(max(cores, l.SampleCores))
	// The samples that are waited for are part of the work, so one group of cores loses nothing to them.
	idle := max(0, 1-float64(l.SampleCores)/float64(cores))
	return max(spread, min(spread+waits*l.LongestSeconds*idle, l.CoreSeconds), l.LongestSeconds)
}

// Cores is the size of job that is worth asking for, up to some most: the cores of one sample, times a power of 2.
func (l Load) Cores(most int) int {
	cores := l.SampleCores
	for 2*cores <= most && l.CoreSeconds/float64(2*cores) >= max(busySamples*l.LongestSeconds, leastBusy) {
		cores *= 2
	}
	return cores
}

// Limit is the time to ask for. It allows for a prediction that is half of the truth. A run that needs more than a day
// goes on in further allocations, which need only outlast its samples.
func (l Load) Limit(cores int) time.Duration {
	const margin, quarter, hour, day, year = 2, 900, 3600, 86400, 3e7
	seconds := max(min(margin*l.WallSeconds(cores), day), min(margin*l.LongestSeconds, year))
	step := float64(quarter)
	if seconds > 2*hour {
		step = hour
	}
	return time.Duration(step*math.Ceil(seconds/step)) * time.Second
}
