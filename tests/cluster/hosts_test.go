package cluster

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// The hosts' addresses are from the range that is reserved for documentation.
const nearAddress, farAddress = "192.0.2.1", "192.0.2.2"

// host is a network namespace with a host name, held by a sleeping process.
type host struct{ pid string }

func newHost(t *testing.T, name string) host {
	t.Helper()
	cmd := exec.Command("sleep", "infinity")
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWUTS |
		syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	check(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	h := host{strconv.Itoa(cmd.Process.Pid)}
	// MPICH looks for the interfaces in /sys, and Open MPI 5 miscounts the slots of hosts that are given by address.
	names := writeFile(t, filepath.Join(t.TempDir(), "hosts"),
		"127.0.0.1 localhost\n"+nearAddress+" near\n"+farAddress+" far\n")
	h.sh(t, "hostname "+name+" && ip link set lo up && mount -t sysfs sysfs /sys && mount --bind "+
		shell.Quote(names)+" /etc/hosts")
	return h
}

// command keeps the root folder, which entering a mount namespace would reset in a chroot.
func (h host) command(words ...string) *exec.Cmd {
	return exec.Command("nsenter",
		append([]string{"--net", "--uts", "--mount", "--root", "--wd", "--target", h.pid}, words...)...)
}

func (h host) sh(t *testing.T, line string) string {
	t.Helper()
	return finish(t, 0, h.command("sh", "-c", line)).stdout
}

// remoteShell stands in for ssh: it skips the options and the host's name, and
// enters the far host.
const remoteShell = `#!/bin/sh
while [ "${1#-}" != "$1" ]; do shift; done
shift
exec nsenter --net --uts --mount --root --wd --target %s sh -c "$*"
`

// acrossHosts is the launcher for two ranks on each host, with TCP as the only
// way between any two.
func acrossHosts(agent string) []string {
	launcher, hosts := testenv.Mpirun(1, "").Args[0], "near:2,far:2"
	if mpi.SrunPlugin() == "pmix" {
		return []string{
			"env", "OMPI_MCA_btl=self,tcp", "OMPI_MCA_btl_tcp_if_include=wire", "OMPI_MCA_oob_tcp_if_include=wire",
			"OMPI_MCA_plm_rsh_agent=" + agent, "PRTE_MCA_plm_ssh_agent=" + agent, "PRTE_MCA_prte_if_include=wire",
			launcher, "--bind-to", "none", "--host", hosts, "-n", "4",
		}
	}
	return []string{
		"env", "UCX_TLS=self,tcp", "UCX_NET_DEVICES=wire",
		launcher, "-launcher", "ssh", "-launcher-exec", agent, "-iface", "wire", "-hosts", hosts, "-n", "4",
	}
}

func TestTwoHostsGiveTheSameBits(t *testing.T) {
	t.Parallel()
	if mpi.SrunPlugin() == "" {
		t.Skip("this build has no MPI")
	}
	needIsolation(t, "nsenter", "hostname", "mount")
	near, far := newHost(t, "near"), newHost(t, "far")
	near.sh(t, "ip link add name wire type veth peer name other && ip link set other netns "+far.pid)
	near.sh(t, "ip address add "+nearAddress+"/24 dev wire && ip link set wire up")
	far.sh(t, "ip link set other name wire && ip address add "+farAddress+"/24 dev wire && ip link set wire up")

	home := t.TempDir()
	study, folder := writeFile(t, filepath.Join(home, "study.toml"), gatedStudy), filepath.Join(home, "out")
	agent := writeFile(t, filepath.Join(home, "remote-shell"), fmt.Sprintf(remoteShell, far.pid))
	// Each rank says where it is.
	cmd := near.command(append(acrossHosts(agent), "sh", "-c", `echo "on $(hostname)" >&2; exec "$@"`, "sh", program,
		"run", study, "-o", folder, "--workers", "1", "--json")...)
	cmd.Env = testenv.MPIEnvironment()
	out := finish(t, 0, cmd)
	if ranks := decode[record.Result](t, out).Timing.Ranks; ranks != 4 || strings.Count(out.stderr, "on far") != 2 {
		t.Errorf("ran on %d ranks:\n%s", ranks, out.stderr)
	}
	if traffic := far.sh(t, "cat /proc/self/net/dev"); !regexp.MustCompile(`wire: *[1-9]\d{4}`).MatchString(traffic) {
		t.Errorf("hardly anything crossed the wire:\n%s", traffic)
	}
	checkBits(t, cmd.Env, folder, study)
}
