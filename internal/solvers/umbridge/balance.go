package umbridge

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/internal/process"
)

// restTime is how long a server that dropped out is used only as a last resort.
const restTime = 10 * time.Second

type server struct {
	url string
	// busy counts the threads that hold it.
	busy    int
	resting time.Time
	// down is true once the user has been warned of its silence.
	down   bool
	queue  queue
	models memo[[]string]
}

// group is the servers of which any may solve some levels.
type group struct {
	servers []*server
	pace    pace
	// told is true once the user knows that they are sent one solve at a time.
	told bool
}

// balancer gives each solve a server. A request cannot be taken back, so a solve waits here for
// the first server that has room, and not in the queue of one that may stay busy for long.
type balancer struct {
	// concurrency is the most solves that a server is sent at once, or 0 to go by its group's pace.
	concurrency int
	mutex       sync.Mutex
	servers     map[string]*server
	// waiting is in the order of arrival, which keeps the scheduler's: the longest solves first.
	waiting []*claim
}

// claim is a thread's wait for a server of a group that it has not tried.
type claim struct {
	group   *group
	tried   []*server
	granted chan *server
}

// add returns the servers at some URLs. Groups that name the same one share its load.
func (b *balancer) add(urls []string) *group {
	g := &group{pace: pace{levels: map[int]levelPace{}}}
	for _, address := range urls {
		if address = strings.TrimRight(address, "/"); b.servers[address] == nil {
			b.servers[address] = &server{url: address}
		}
		if !slices.Contains(g.servers, b.servers[address]) {
			g.servers = append(g.servers, b.servers[address])
		}
	}
	return g
}

// local reports whether a URL names the machine that uses it, and so another server on each node.
func (b *balancer) local() bool {
	for address := range b.servers {
		parsed, err := url.Parse(address)
		if err != nil {
			continue
		}
		ip := net.ParseIP(parsed.Hostname())
		if strings.EqualFold(parsed.Hostname(), "localhost") || ip.IsLoopback() || ip.IsUnspecified() {
			return true
		}
	}
	return false
}

// acquire waits for a server that has room and has not been tried.
func (b *balancer) acquire(ctx context.Context, g *group, tried []*server) (*server, error) {
	c := &claim{g, tried, make(chan *server, 1)}
	b.update(func() { b.waiting = append(b.waiting, c) })
	select {
	case s := <-c.granted:
		return s, nil
	case <-ctx.Done():
	}
	b.update(func() {
		b.waiting = slices.DeleteFunc(b.waiting, func(other *claim) bool { return other == c })
		if len(c.granted) > 0 {
			(<-c.granted).busy--
		}
	})
	return nil, context.Cause(ctx)
}

// release ends a request, and logs when its server drops out or comes back. wait is how long the run would wait
// for its last server.
func (b *balancer) release(s *server, err error, wait time.Duration) {
	b.update(func() {
		s.busy--
		switch {
		case droppedOut(err):
			if !s.down {
				process.Log.Printf("warning: the server %s has stopped answering (%v); going on with the others, "+
					"or else waiting up to %v for it", s.url, err, wait)
			}
			s.resting, s.down = time.Now().Add(restTime), true
			time.AfterFunc(restTime, func() { b.update(func() {}) })
		case s.down && err == nil:
			process.Log.Printf("the server %s is answering now", s.url)
			s.resting, s.down = time.Time{}, false
		}
	})
}

func droppedOut(err error) bool {
	return errors.Is(err, errUnreachable) || errors.Is(err, errConnection)
}

// update makes a change, and then grants the claims for which there is room.
func (b *balancer) update(change func()) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	change()
	full := map[*group]bool{}
	b.waiting = slices.DeleteFunc(b.waiting, func(c *claim) bool {
		if full[c.group] && len(c.tried) == 0 {
			return false
		}
		s := c.best()
		if s.busy >= b.limit(c.group) {
			full[c.group] = full[c.group] || len(c.tried) == 0
			return false
		}
		s.busy++
		c.granted <- s
		return true
	})
}

// best is the least busy of the servers that are most likely to answer. Ties are broken by chance, so that a
// retry may go elsewhere.
func (c *claim) best() (best *server) {
	const blocked, resting = 1 << 20, 1 << 21 // above any number of threads
	least, now := 0, time.Now()
	for _, i := range rand.Perm(len(c.group.servers)) {
		s := c.group.servers[i]
		load := s.busy
		if now.Before(s.resting) {
			load += resting
		}
		if s.queue.blocked() {
			load += blocked
		}
		if !slices.Contains(c.tried, s) && (best == nil || load < least) {
			best, least = s, load
		}
	}
	return best
}

// limit is the most solves that each server of a group is sent at once. A lone server, such as a load
// balancer, leaves no other idle, and so gets them all.
func (b *balancer) limit(g *group) int {
	if b.concurrency > 0 {
		return b.concurrency
	}
	overtakes := func(s *server) bool { return s.queue.overtakes() }
	if len(g.servers) == 1 || !g.pace.oneAtATime() || slices.ContainsFunc(g.servers, overtakes) {
		return math.MaxInt
	}
	if !g.told {
		g.told = true
		process.Log.Printf("%s and the other servers seem to solve one request at a time, so each is sent one; "+
			"set concurrency if they take more", g.servers[0].url)
	}
	return 1
}
