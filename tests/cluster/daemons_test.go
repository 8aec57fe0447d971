package cluster

import (
	"bufio"
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/mpirun/mpi"
)

// cluster is a Slurm that scripts/nodes.sh runs. Its commands start on the login node, which has
// process ids of its own. The zero login is this machine.
type cluster struct {
	env   []string
	login string
}

// startCluster starts a Slurm of one large node.
func startCluster(t *testing.T, moreConf string) cluster {
	t.Helper()
	return startNodes(t, 1, 64, moreConf)
}

// holdOpen prints its process id on this machine, whose /proc it is given, and waits for its input to end.
const holdOpen = `read -r pid _ </dev/fd/3/self/stat; echo "$pid"; read -r _; :`

// startNodes starts a Slurm, and ends it with the test. The settings are variables of the script.
func startNodes(t *testing.T, nodes, cores int, moreConf string, settings ...string) cluster {
	t.Helper()
	needIsolation(t, "munged", "slurmctld", "slurmd", "sbatch", "nsenter")
	proc, err := os.Open("/proc")
	check(t, err)
	defer func() { _ = proc.Close() }()
	var stderr strings.Builder
	cmd := exec.Command("../../scripts/nodes.sh", strconv.Itoa(nodes), strconv.Itoa(cores), "--", "sh", "-c", holdOpen)
	cmd.Env = append(append(os.Environ(), settings...), "NODES_SHARED="+os.TempDir(),
		"NODES_CONF=MpiDefault="+cmp.Or(mpi.SrunPlugin(), "none")+"\n"+moreConf)
	cmd.Stderr, cmd.ExtraFiles = &stderr, []*os.File{proc}
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	stdin, err := cmd.StdinPipe()
	check(t, err)
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatalf("no cluster: %v\n%s", cmd.Wait(), &stderr)
	}
	c := cluster{login: strings.TrimSpace(line)}
	c.env = strings.Split(strings.TrimSuffix(readFile(t, filepath.Join("/proc", c.login, "environ")), "\x00"), "\x00")
	t.Cleanup(func() {
		if t.Failed() {
			logs, _ := c.command("sh", "-c", `tail -n 15 "$NODES_LOGS"/slurmctld "$NODES_LOGS"/node*`).Output()
			t.Logf("%s", logs)
		}
		_, _ = stdin.Close(), cmd.Wait()
	})
	return c
}

// enter keeps the working folder, and in a chroot the root, which entering a mount namespace would reset.
const enter = `exec nsenter --net --uts --ipc --pid --mount --root --target "$0" env -C "$PWD" "$@"`

func (c cluster) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	if c.login != "" {
		cmd = exec.Command("sh", append([]string{"-c", enter, c.login, name}, args...)...)
	}
	cmd.Env = c.env
	return cmd
}

func (c cluster) run(t *testing.T, name string, args ...string) printed {
	t.Helper()
	return finish(t, 0, c.command(name, args...))
}
