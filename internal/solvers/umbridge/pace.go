package umbridge

import "time"

const (
	// paceEvidence is the number of slow, shared turns from which servers are judged.
	paceEvidence = 8
	// leastSpeedup lies between that of one solve at a time and that of two.
	leastSpeedup = 1.5
)

// turn is the time before a reply in which its server had the request and gave no other reply.
type turn struct {
	took time.Duration
	// shared is set where the request was already open at the last reply. Otherwise the turn is its solve.
	shared bool
}

// pace tells whether servers solve one request at a time, which the protocol does not say. If they do, a shared
// turn is a whole solve too. If they solve n at a time, it is an nth of one on average.
type pace struct {
	levels map[int]levelPace
	// slow counts the shared turns in which another solve could have been seen to overtake. Where there are none,
	// solves are so quick that a queue costs nothing, and hides the network's delay.
	slow int
}

type levelPace struct {
	// quickest is the time of the quickest solve, or 0 before one has been timed.
	quickest time.Duration
	// turns is the number of shared turns, and took their time.
	turns int
	took  time.Duration
}

func (p *pace) add(level int, t turn) {
	l := p.levels[level]
	switch {
	case t.shared:
		l.turns, l.took = l.turns+1, l.took+t.took
		if t.took > raceTime {
			p.slow++
		}
	case l.quickest == 0 || t.took < l.quickest:
		l.quickest = t.took
	}
	p.levels[level] = l
}

func (p *pace) oneAtATime() bool {
	if p.slow < paceEvidence {
		return false
	}
	var solving, took float64
	for _, l := range p.levels {
		if l.quickest > 0 {
			solving, took = solving+float64(l.turns)*l.quickest.Seconds(), took+l.took.Seconds()
		}
	}
	return solving <= leastSpeedup*took
}
