//go:build !linux

package process

import "syscall"

func solverAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func pipe(reader, writer *int) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	var ends [2]int
	if err := syscall.Pipe(ends[:]); err != nil {
		return err
	}
	syscall.CloseOnExec(ends[0])
	syscall.CloseOnExec(ends[1])
	*reader, *writer = ends[0], ends[1]
	return nil
}

// Without Linux's close_range and /proc, the process group is all there is to go by.

func hideDescriptors() {}
func (s *Slot) sweep() {}
