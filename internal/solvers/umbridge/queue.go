package umbridge

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/external"
)

const (
	// raceTime is how far apart two messages must be for their order to be trusted.
	raceTime = 50 * time.Millisecond
	// stallTimeouts is how many timeouts a server may stay silent for, with requests waiting.
	stallTimeouts = 10
	// A waiting request is looked at this often in a timeout.
	looksPerTimeout = 20
)

// errStalled is a request that may still be queueing behind a solve that never ends.
var errStalled = errors.New("the server is stuck in a solve that has passed its timeout")

// queue tracks the requests that a server has been sent, so that a timeout counts solving and not waiting.
//
// The protocol can neither cancel a solve nor report when it starts, and UM-Bridge's Python server solves one at a
// time by default. So a request stays open after its timeout, and its clock starts only once fewer requests are
// ahead of it than the server is known to solve at once.
type queue struct {
	mutex sync.Mutex
	// open are in the order in which they were sent.
	open []*request
	// parallel is the most requests that a reply has been seen to overtake.
	parallel  int
	lastReply time.Time
	// probe is the quickest good request so far, and probing its last repeat.
	probe     *request
	probeTook time.Duration
	probing   *request
}

type request struct {
	level int
	body  []byte
	// timeout is 0 for none.
	timeout time.Duration
	// started is a time by which its solve had started, and zero while none is known.
	sent, started time.Time
	// overtaken is true once a later request has been answered, and abandoned once nobody waits for the reply.
	overtaken, abandoned bool
}

type outcome struct {
	reply []byte
	err   error
}

// ask returns the reply to a solve, which may take its level's timeout once it has started. The
// server has at least the startup timeout to get to it.
func (s *solver) ask(ctx context.Context, to *server, l int, body []byte) ([]byte, error) {
	timeout := s.setup.Levels[l].Timeout
	r := &request{level: l, body: body, timeout: timeout}
	done := s.post(to, r)
	defer to.queue.abandon(r)
	var look <-chan time.Time
	if timeout > 0 {
		look = time.Tick(max(timeout/looksPerTimeout, time.Millisecond))
	}
	for {
		select {
		case o := <-done:
			return o.reply, o.err
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-look:
			if err := to.queue.judge(r, s.startup); err != nil {
				return nil, err
			}
			if probe := to.queue.nextProbe(r); probe != nil {
				s.post(to, probe)
			}
		}
	}
}

func (s *solver) post(to *server, r *request) <-chan outcome {
	done := make(chan outcome, 1)
	to.queue.enter(r)
	go func() {
		reply, err := send(s.open, s.http, to, "/Evaluate", r.body)
		t, late := to.queue.leave(r, err == nil)
		// Even a reply that nobody waits for may make room.
		s.balancer.update(func() {
			if err == nil {
				s.levels[r.level].group.pace.add(r.level, t)
			}
		})
		if late && err == nil {
			err = external.Timeout(r.timeout)
		}
		done <- outcome{reply, err}
	}()
	return done
}

func (q *queue) enter(r *request) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	r.sent = time.Now()
	q.open = append(q.open, r)
	q.setClocks()
}

func (q *queue) setClocks() {
	for _, r := range q.open {
		ahead := q.sentBefore(r.sent.Add(raceTime)) - 1
		if ahead > q.parallel && !r.overtaken {
			r.started = time.Time{}
		} else if r.started.IsZero() {
			r.started = time.Now()
		}
	}
}

func (q *queue) sentBefore(t time.Time) int {
	return sort.Search(len(q.open), func(i int) bool { return !q.open[i].sent.Before(t) })
}

// leave removes an answered request, and returns its turn and whether its solve took longer than its timeout.
// The oldest request has had the server to itself since the last reply, even if its clock never started.
func (q *queue) leave(r *request, solved bool) (t turn, late bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	t = turn{min(time.Since(r.sent), time.Since(q.lastReply)), q.lastReply.After(r.sent)}
	late = r.timeout > 0 && q.open[0] == r && t.took > r.timeout
	q.open, q.lastReply = slices.DeleteFunc(q.open, func(other *request) bool { return other == r }), time.Now()
	q.setClocks()
	if !solved {
		return t, late
	}
	if took := time.Since(r.sent); !late && !r.abandoned && (q.probe == nil || took < q.probeTook) {
		q.probe, q.probeTook = r, took
	}
	if earlier := slices.Clone(q.open[:q.sentBefore(r.sent.Add(-raceTime))]); len(earlier) > 0 {
		time.AfterFunc(raceTime, func() { q.overtake(earlier) })
	}
	return t, late
}

// overtake learns from a reply that came before those of earlier requests.
func (q *queue) overtake(earlier []*request) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	earlier = slices.DeleteFunc(earlier, func(r *request) bool { return !slices.Contains(q.open, r) })
	for _, r := range earlier {
		r.overtaken = true
	}
	q.parallel = max(q.parallel, len(earlier))
	q.setClocks()
}

func (q *queue) abandon(r *request) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	r.abandoned = true
}

// blocked reports whether abandoned solves may hold all that the server has.
func (q *queue) blocked() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	abandoned := 0
	for _, r := range q.open {
		if r.abandoned {
			abandoned++
		}
	}
	return abandoned > q.parallel
}

// overtakes reports whether the server has been seen to solve several requests at once.
func (q *queue) overtakes() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.parallel > 0
}

// judge returns why a request is no longer to be waited for, or nil.
func (q *queue) judge(r *request, patience time.Duration) error {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	switch {
	case !slices.Contains(q.open, r) || time.Since(r.sent) < r.timeout:
		return nil
	case !r.started.IsZero() && time.Since(r.started) > r.timeout:
		return external.Timeout(r.timeout)
	case !r.started.IsZero():
		return nil
	}
	for _, other := range q.open {
		if other.timeout == 0 {
			return nil
		}
		patience = max(patience, stallTimeouts*other.timeout)
	}
	if min(time.Since(q.open[0].sent), time.Since(q.lastReply)) <= patience {
		return nil
	}
	return fmt.Errorf("%w of %v, and has answered none for %v", errStalled, r.timeout, patience)
}

// nextProbe returns a good request to send again once a waiting one has heard nothing for
// its timeout. A reply to that shows that the waiting one is not in a queue.
func (q *queue) nextProbe(r *request) *request {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	silent := min(time.Since(r.sent), time.Since(q.lastReply)) > max(r.timeout, raceTime)
	if q.probe == nil || !r.started.IsZero() || !silent || slices.Contains(q.open, q.probing) {
		return nil
	}
	q.probing = &request{level: q.probe.level, body: q.probe.body, timeout: r.timeout, abandoned: true}
	return q.probing
}
