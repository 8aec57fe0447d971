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
	// alone are the turns that were a solve, and quickest is the shortest of them.
	alone, shared tally
	quickest      time.Duration
}

type tally struct{ turns, seconds float64 }

// solveSeconds is the time of a solve. The quickest stands for the mean of a few, which one slow solve would spoil.
func (l levelPace) solveSeconds() float64 {
	if l.alone.turns < paceEvidence {
		return l.quickest.Seconds()
	}
	return l.alone.seconds / l.alone.turns
}

func (p *pace) add(level int, t turn) {
	l := p.levels[level]
	kind := &l.alone
	switch {
	case t.shared:
		kind = &l.shared
		if t.took > raceTime {
			p.slow++
		}
	case l.alone.turns == 0 || t.took < l.quickest:
		l.quickest = t.took
	}
	kind.turns, kind.seconds = kind.turns+1, kind.seconds+t.took.Seconds()
	p.levels[level] = l
}

// oneAtATime may change its mind: solves that are sent one at a time show how long a solve really takes.
func (p *pace) oneAtATime() bool {
	if p.slow < paceEvidence {
		return false
	}
	var solving, took float64
	for _, l := range p.levels {
		if l.alone.turns > 0 {
			solving, took = solving+l.shared.turns*l.solveSeconds(), took+l.shared.seconds
		}
	}
	return solving <= leastSpeedup*took
}
