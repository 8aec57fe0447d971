package process

import (
	"bytes"
	"math"
	"os"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func solverAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

func pipe(reader, writer *int) error {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return err
	}
	*reader, *writer = ends[0], ends[1]
	return nil
}

// hideDescriptors keeps the files and sockets of MPI and HDF5 from a child, on
// kernels that can.
func hideDescriptors() { _ = unix.CloseRange(3, math.MaxUint32, unix.CLOSE_RANGE_CLOEXEC) }

// sweep kills the processes that carry the slot's marker. Those of a nested
// mpirun, like daemons, have left the solver's process group.
func (s *Slot) sweep() {
	const mostRounds = 100 // a process may fork while it is being killed
	marker := []byte(s.Marker + "\x00")
	for range mostRounds {
		found := false
		for _, pid := range youngerProcesses() {
			if environment, _ := os.ReadFile("/proc/" + pid + "/environ"); bytes.Contains(environment, marker) {
				id, _ := strconv.Atoi(pid)
				found = unix.Kill(id, unix.SIGKILL) == nil || found
			}
		}
		if !found {
			return
		}
		time.Sleep(time.Millisecond)
	}
}

var ownStart = sync.OnceValue(func() int64 { return startTime("self") })

// youngerProcesses lists those that started after this one; no other can be ours.
func youngerProcesses() []string {
	folder, err := os.Open("/proc")
	if err != nil {
		return nil
	}
	defer func() { _ = folder.Close() }()
	names, _ := folder.Readdirnames(0)
	return slices.DeleteFunc(names, func(name string) bool {
		return name[0] < '1' || name[0] > '9' || startTime(name) < ownStart()
	})
}

func startTime(pid string) int64 {
	const place = 19 // after the name, which may hold spaces
	stat, _ := os.ReadFile("/proc/" + pid + "/stat")
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	if len(fields) <= place {
		return -1
	}
	ticks, _ := strconv.ParseInt(string(fields[place]), 10, 64)
	return ticks
}
