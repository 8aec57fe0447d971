// Package process runs a solver so that nothing of it outlives the run: no
// process, however it detached itself, and no scratch file.
package process

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mlmc/mlmc/internal/solvers/stop"
)

const (
	// KeptStdout is how much of the end of its stdout a process keeps.
	KeptStdout = 16 << 20
	keptStderr = 64 << 10
	// pollPeriod bounds how late a silent process is found cancelled, or found dead
	// while a child of its own holds its pipes open.
	pollPeriod = 20 * time.Millisecond
	// After a solve this long, a search for the processes that it left costs nothing.
	sweepAfter = time.Second
)

// Command says what to start.
type Command struct {
	// Args start with the path of the executable.
	Args   []string
	Env    []string
	Folder string
	// Stdin is a file, or "" for no input. With Dialogue it is a pipe instead.
	Stdin    string
	Dialogue bool
	// MaxOutput limits the bytes printed during one Wait or Exchange.
	MaxOutput int64
}

// Process is a running solver in a process group of its own. One thread uses it.
type Process struct {
	Stdout, Stderr Tail

	slot      *Slot
	pid       int
	started   time.Time
	maxOutput int64
	dialogue  bool
	// pipes are stdout, stderr and stdin; -1 once closed.
	pipes   [3]int
	printed int64
	checked time.Time
	exited  bool
	status  syscall.WaitStatus
}

const stdout, stderr, stdin = 0, 1, 2

// Start starts a command, whose environment must hold the slot's Marker.
func (s *Slot) Start(c Command) (*Process, error) {
	p := &Process{
		Stdout: Tail{limit: KeptStdout}, Stderr: Tail{limit: keptStderr},
		slot: s, started: time.Now(), maxOutput: c.MaxOutput, dialogue: c.Dialogue, pipes: [3]int{-1, -1, -1},
	}
	p.checked = p.started
	theirs := [3]int{-1, -1, -1}
	defer closeAll(theirs[:])
	err := errors.Join(pipe(&p.pipes[stdout], &theirs[stdout]), pipe(&p.pipes[stderr], &theirs[stderr]))
	switch {
	case err != nil:
	case c.Dialogue:
		if err = pipe(&theirs[stdin], &p.pipes[stdin]); err == nil {
			err = unix.SetNonblock(p.pipes[stdin], true)
		}
	default:
		c.Stdin = cmp.Or(c.Stdin, os.DevNull)
		if theirs[stdin], err = unix.Open(c.Stdin, unix.O_RDONLY|unix.O_CLOEXEC, 0); err != nil {
			err = &os.PathError{Op: "open", Path: c.Stdin, Err: err}
		}
	}
	if err == nil {
		p.pid, err = spawn(c.Args, &syscall.ProcAttr{
			Dir: c.Folder, Env: c.Env, Sys: solverAttributes(),
			Files: []uintptr{uintptr(theirs[stdin]), uintptr(theirs[stdout]), uintptr(theirs[stderr])},
		})
	}
	if err != nil {
		closeAll(p.pipes[:])
		return nil, err
	}
	return p, nil
}

// spawn waits out the moment in which another thread's child still holds a freshly
// copied executable open for writing.
func spawn(args []string, attributes *syscall.ProcAttr) (int, error) {
	hideDescriptors()
	for wait := time.Millisecond; ; wait *= 2 {
		pid, err := syscall.ForkExec(args[0], args, attributes)
		if !errors.Is(err, syscall.ETXTBSY) || wait > time.Second {
			return pid, err
		}
		time.Sleep(wait)
	}
}

func closeAll(descriptors []int) {
	for i, fd := range descriptors {
		if fd >= 0 {
			_ = unix.Close(fd)
			descriptors[i] = -1
		}
	}
}

// Wait collects the output until the process ends, and kills what it leaves. The
// error is an Exit, the cause of ctx, or that of endless output.
func (p *Process) Wait(ctx context.Context) error {
	closeAll(p.pipes[stdin:])
	p.printed = 0
	for !p.exited && (p.pipes[stdout] >= 0 || p.pipes[stderr] >= 0) {
		if _, _, err := p.pump(ctx, nil, pollPeriod); err != nil {
			p.Kill()
			return err
		}
	}
	return p.finish(ctx)
}

// finish waits for a process that has exited or has closed its output.
func (p *Process) finish(ctx context.Context) error {
	if !p.exited {
		spare := context.AfterFunc(ctx, p.killGroup)
		p.reap(0)
		if !spare() {
			p.Kill()
			return context.Cause(ctx)
		}
	}
	p.drain()
	if p.status != 0 || p.pipes[stdout] >= 0 || p.pipes[stderr] >= 0 || time.Since(p.started) > sweepAfter {
		p.slot.sweep()
	}
	closeAll(p.pipes[:])
	if !p.dialogue && linger(ctx, time.Since(p.started)) {
		return context.Cause(ctx)
	}
	if p.status != 0 {
		return Exit(p.status)
	}
	return nil
}

// linger reports whether the run is stopped soon after a solve has ended. A solver may answer a stop signal by writing
// what it has and exiting with 0, and nothing else tells that from a whole solve. The wait is 1% of the solve.
func linger(ctx context.Context, solved time.Duration) bool {
	const share = 100
	wait := min(solved/share, stop.Grace())
	return wait >= time.Millisecond && stop.Within(ctx, wait) && errors.Is(ctx.Err(), context.Canceled)
}

// ErrEnded is a process that exited with status 0 in the middle of a dialogue.
var ErrEnded = errors.New("it exited without a reply")

// Exchange sends a request and hands each line of stdout to accept, until that
// reports the reply. After any error the process is gone.
func (p *Process) Exchange(ctx context.Context, request []byte, accept func(line []byte) (done bool, err error)) error {
	p.printed = 0
	p.Stderr.reset()
	for {
		for line := range p.Stdout.takeLines {
			if done, err := accept(line); err != nil {
				p.Kill()
				return err
			} else if done {
				p.drain()
				return nil
			}
		}
		if p.exited || p.pipes[stdout] < 0 {
			if err := p.Wait(ctx); err != nil {
				return err
			}
			if p.Stdout.endLine() {
				continue
			}
			return ErrEnded
		}
		sent, _, err := p.pump(ctx, request, pollPeriod)
		if err == nil && len(p.Stdout.data) > KeptStdout {
			err = fmt.Errorf("it printed a line of more than %d MiB, the limit for a reply; "+
				"end each reply with a newline, and send logs to stderr", KeptStdout>>20)
		}
		if err != nil {
			p.Kill()
			return err
		}
		request = request[sent:]
	}
}

// pump waits for the pipes, sends a part of request and reads what has arrived.
func (p *Process) pump(ctx context.Context, request []byte, wait time.Duration) (sent int, busy bool, err error) {
	polled := [3]unix.PollFd{
		stdout: {Fd: int32(p.pipes[stdout]), Events: unix.POLLIN},
		stderr: {Fd: int32(p.pipes[stderr]), Events: unix.POLLIN},
		stdin:  {Fd: -1, Events: unix.POLLOUT},
	}
	if len(request) > 0 {
		polled[stdin].Fd = int32(p.pipes[stdin])
	}
	ready, err := unix.Poll(polled[:], int(wait.Milliseconds()))
	if err != nil && !errors.Is(err, unix.EINTR) {
		return 0, false, err
	}
	for i, tail := range [...]*Tail{stdout: &p.Stdout, stderr: &p.Stderr} {
		if polled[i].Revents == 0 {
			continue
		}
		if n, err := unix.Read(p.pipes[i], p.slot.buffer); n > 0 {
			tail.write(p.slot.buffer[:n])
			p.printed += int64(n)
		} else if !errors.Is(err, unix.EINTR) {
			closeAll(p.pipes[i : i+1])
		}
	}
	if polled[stdin].Revents != 0 {
		if sent, err = unix.Write(p.pipes[stdin], request); errors.Is(err, unix.EPIPE) {
			closeAll(p.pipes[stdin:])
		}
	}
	if time.Since(p.checked) >= pollPeriod {
		p.checked = time.Now()
		p.reap(unix.WNOHANG)
	}
	if p.printed > p.maxOutput {
		return 0, true, fmt.Errorf("it printed more than %d MiB, the limit that max_output sets; print less, "+
			"or raise it", p.maxOutput>>20)
	}
	return max(sent, 0), ready != 0, context.Cause(ctx)
}

// drain reads what the pipes already hold.
func (p *Process) drain() {
	const mostReads = 32 // a process that is still printing never lets them run dry
	for i := 0; i < mostReads && (p.pipes[stdout] >= 0 || p.pipes[stderr] >= 0); i++ {
		if _, busy, _ := p.pump(context.Background(), nil, 0); !busy {
			return
		}
	}
}

func (p *Process) reap(options int) {
	for !p.exited {
		pid, err := syscall.Wait4(p.pid, &p.status, options, nil)
		if !errors.Is(err, syscall.EINTR) {
			// The group goes now, because its number is free for reuse once it is empty.
			if p.exited = pid != 0; p.exited {
				p.awaitFilters()
				p.killGroup()
			}
			return
		}
	}
}

// awaitFilters gives a child such as tee a moment to pass on the last of stdout.
func (p *Process) awaitFilters() {
	const milliseconds = 200
	if p.pipes[stdout] >= 0 {
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(p.pipes[stdout])}}, milliseconds)
	}
}

func (p *Process) killGroup() { _ = unix.Kill(-p.pid, unix.SIGKILL) }

// Kill ends the process and all that it started.
func (p *Process) Kill() {
	if !p.exited {
		p.killGroup()
	}
	p.slot.sweep()
	p.reap(0)
	p.drain()
	closeAll(p.pipes[:])
}

// Exit is the error of a process that did not exit with status 0.
type Exit syscall.WaitStatus

func (e Exit) Error() string {
	status := syscall.WaitStatus(e)
	if status.Signaled() {
		return fmt.Sprintf("it was killed by signal %s (%v)", unix.SignalName(status.Signal()), status.Signal())
	}
	return fmt.Sprintf("it ended with exit status %d", status.ExitStatus())
}

// NotFound reports whether the process ended as a shell does for a missing program, and
// the loader for a missing library.
func (e Exit) NotFound() bool { return syscall.WaitStatus(e).ExitStatus() == 127 }

// Interrupted reports whether the process got a signal that also stops a run.
func (e Exit) Interrupted() bool {
	status := syscall.WaitStatus(e)
	signal := status.Signal()
	if status.Exited() {
		signal = syscall.Signal(status.ExitStatus() - 128) // as a shell reports its child
	}
	return signal == unix.SIGTERM || signal == unix.SIGINT || signal == unix.SIGUSR1 || signal == unix.SIGHUP
}
