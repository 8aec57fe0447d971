package mpi

import (
	"fmt"
	"os"
	"time"
)

// World is the communicator of all the ranks that were started together.
type World struct {
	Comm
	close func() error
	abort func(code int)
}

// reportingGrace holds back the other ranks after a failed start. A launcher
// kills the job when any rank exits, perhaps before rank 0 has said why.
const reportingGrace = time.Second

// Start joins the ranks that a launcher started. Without a launcher, or with
// only one rank, it leaves MPI alone and the world is InProcess(1).
//
// Call it once, after signal.Notify: it keeps the signal handlers that are in
// place, which MPI libraries replace with ones that crash Go.
func Start() (*World, error) {
	if setting := os.Getenv(relayVariable); setting != "" {
		return startRelay(setting)
	}
	started := detectLauncher()
	if started.size == 1 {
		alone := InProcess(1)[0]
		return &World{Comm: alone, close: alone.Free, abort: os.Exit}, nil
	}
	if doubt := started.doubt(Library()); doubt != "" && started.rank == 0 {
		fmt.Fprintln(os.Stderr, doubt)
	} else if doubt != "" {
		time.Sleep(reportingGrace)
	}
	world, err := startLibrary(started)
	if err != nil && started.rank != 0 {
		time.Sleep(reportingGrace)
	}
	return world, err
}

// Close waits for all ranks to call it and then shuts MPI down, so that no
// rank exits while another still writes. Further calls do nothing.
func (w *World) Close() error { return w.close() }

// Exit takes the place of os.Exit, and of a return from main, once a world has been closed. MPICH 4.2 takes leave of
// its launcher only in an exit handler of C, which Go does not run, and mpiexec then kills the ranks that are left.
func Exit(code int) { exit(code) }

// Abort ends every rank with the exit code and does not return. Any goroutine
// may call it, even while another waits in a collective.
func (w *World) Abort(code int) { w.abort(code) }
