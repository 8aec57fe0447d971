package cluster

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// slurmConf needs neither systemd nor cgroups. Its one node claims more CPUs than
// it has. A requeued job waits for its credential to expire.
const slurmConf = `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=%[2]d
SlurmdPort=%[3]d
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=%[1]s/munge.socket,cred_expire=10
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=%[1]s/state
SlurmdSpoolDir=%[1]s/spool
SlurmctldPidFile=%[1]s/slurmctld.pid
SlurmdPidFile=%[1]s/slurmd.pid
TmpFS=%[1]s
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
MessageTimeout=30
MailProg=/bin/true
MpiDefault=%[4]s
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=64 RealMemory=4000
PartitionName=DEFAULT Nodes=ALL State=UP
PartitionName=main Default=YES
`

// cluster is a Slurm of one node.
type cluster struct{ env []string }

var portsTaken atomic.Int32

// startCluster starts the daemons, and stops them when the test ends.
func startCluster(t *testing.T, moreConf string) cluster {
	t.Helper()
	needIsolation(t, "mungekey", "munged", "slurmctld", "slurmd", "sbatch")
	// The path of a socket must be short, and open to all for munged to accept it.
	folder, err := os.MkdirTemp("/tmp", "slurm-")
	check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(folder) })
	check(t, os.Chmod(folder, 0o755))
	file := func(name string) string { return filepath.Join(folder, name) }
	port := 16817 + portsTaken.Add(2)
	writeFile(t, file("slurm.conf"),
		fmt.Sprintf(slurmConf, folder, port, port+1, cmp.Or(mpi.SrunPlugin(), "none"))+moreConf)
	// The tests may themselves run in a job of another Slurm.
	env := slices.DeleteFunc(testenv.MPIEnvironment(), func(setting string) bool {
		return slices.ContainsFunc([]string{"SLURM_", "SBATCH_", "SRUN_"}, func(prefix string) bool {
			return strings.HasPrefix(setting, prefix)
		})
	})
	// Open MPI names its shared memory after the job's id, which each cluster counts from 1.
	c := cluster{append(env, "SLURM_CONF="+file("slurm.conf"), "TMPDIR="+folder,
		"OMPI_MCA_btl_vader_backing_directory="+folder)}

	c.run(t, "mungekey", "--create", "--keyfile", file("munge.key"))
	c.startDaemon(t, folder, "munged", "--foreground", "--key-file", file("munge.key"), "--socket",
		file("munge.socket"),
		"--pid-file", file("munge.pid"), "--seed-file", file("munge.seed"))
	waitFor(t, "munged", func() bool { return exists(file("munge.socket")) })
	c.startDaemon(t, folder, "slurmctld", "-D", "-c")
	c.startDaemon(t, folder, "slurmd", "-D", "-N", "localhost")
	waitFor(t, "the node", func() bool {
		state, _ := c.command("sinfo", "--noheader", "--format=%T").Output()
		return strings.TrimSpace(string(state)) == "idle"
	})
	t.Cleanup(func() {
		c.run(t, "scancel", "--user=root")
		waitFor(t, "the queue to empty", func() bool { return c.run(t, "squeue", "--noheader").stdout == "" })
	})
	return c
}

func (c cluster) startDaemon(t *testing.T, folder, name string, args ...string) {
	t.Helper()
	log, err := os.Create(filepath.Join(folder, name+".log"))
	check(t, err)
	cmd := c.command(name, args...)
	cmd.Stdout, cmd.Stderr, cmd.Dir = log, log, folder
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		stuck := time.AfterFunc(5*time.Second, func() { _ = cmd.Process.Kill() })
		_, _, _ = cmd.Wait(), stuck.Stop(), log.Close()
		if t.Failed() {
			t.Logf("%s:\n%s", name, readFile(t, log.Name()))
		}
	})
}

func (c cluster) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Env = c.env
	return cmd
}

func (c cluster) run(t *testing.T, name string, args ...string) printed {
	t.Helper()
	return finish(t, 0, c.command(name, args...))
}
