package umbridge

import (
	"context"
	"sync"
)

// memo holds the answer to a question for all threads. Its zero value has none yet.
type memo[T bool | []string | []int] struct {
	mutex sync.Mutex
	// last is the question that is open or has been answered.
	last *question[T]
}

type question[T bool | []string | []int] struct {
	done   chan struct{}
	answer T
	err    error
	// void is set where the question failed for the asker's own reasons, which another thread need not share.
	void bool
}

// get asks, unless another thread has. An error goes to the threads that waited for it, but is not kept.
func (m *memo[T]) get(ctx context.Context, ask func() (T, error)) (answer T, err error) {
	for {
		q, isNew := m.join()
		if isNew {
			q.answer, q.err = ask()
			if q.err != nil {
				q.void = ctx.Err() != nil || droppedOut(q.err)
				m.forget()
			}
			close(q.done)
			return q.answer, q.err
		}
		select {
		case <-ctx.Done():
			return answer, context.Cause(ctx)
		case <-q.done:
		}
		if !q.void {
			return q.answer, q.err
		}
	}
}

func (m *memo[T]) join() (q *question[T], isNew bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.last == nil {
		m.last, isNew = &question[T]{done: make(chan struct{})}, true
	}
	return m.last, isNew
}

func (m *memo[T]) forget() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.last = nil
}
