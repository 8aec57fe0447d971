package process

import "golang.org/x/sys/unix"

// Terminate asks the process and its group to end. Any thread may call it while another waits for the process.
func (p *Process) Terminate() { _ = unix.Kill(-p.pid, unix.SIGTERM) }

// TailOf holds what an earlier process printed.
func TailOf(printed []byte) *Tail {
	t := &Tail{limit: KeptStdout}
	t.write(printed)
	return t
}

// Exited reports whether the process is known to have ended.
func (p *Process) Exited() bool { return p.exited }
