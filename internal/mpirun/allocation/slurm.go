package allocation

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// InSlurm reports whether the process is part of a job.
func InSlurm() bool { return os.Getenv("SLURM_JOB_CPUS_PER_NODE") != "" }

// slurmNode is a job's part of a node, and that node as the site has declared it. A figure is 0 where it is unknown.
type slurmNode struct {
	name             string
	cpus, cpusOfCore int
	mebibytes        int64
}

// AsSlurmGives cuts the nodes to the job's part of them, and gives them Slurm's names. Each host is known by several
// names, the likeliest first. What Slurm does not tell is left as it is.
func AsSlurmGives(nodes []Node, names [][]string) {
	job := slurmNodes()
	for i := range nodes {
		for _, name := range names[i] {
			if k := slices.IndexFunc(job, func(s slurmNode) bool { return s.name == name }); k >= 0 {
				nodes[i] = job[k].cut(nodes[i])
				break
			}
		}
	}
}

// Names are those by which Slurm may know this host. Hydra hands all its ranks the variables of the first.
func Names() []string {
	host, _ := os.Hostname()
	short, _, _ := strings.Cut(host, ".")
	return []string{host, short, os.Getenv("SLURMD_NODENAME")}
}

// cut keeps the hardware threads only if they are exactly the job's. Otherwise Slurm does not confine the job, and
// binding could crowd another job's cores.
func (s slurmNode) cut(n Node) Node {
	n.Host = s.name
	if threads := len(slices.Concat(n.Cores...)); threads != s.cpus && len(n.Cores)*max(1, s.cpusOfCore) != s.cpus {
		n.Cores = make([][]int, max(1, s.cpus/max(1, s.cpusOfCore)))
	} else if s.cpusOfCore > 1 && len(n.Cores) == s.cpus && s.cpus%s.cpusOfCore == 0 && threads == s.cpus &&
		os.Getenv("SLURM_THREADS_PER_CORE") == "" && os.Getenv("SLURM_HINT") == "" {
		n.Cores = make([][]int, s.cpus/s.cpusOfCore) // a virtual machine may hide which threads share a core
	}
	mebibytes, _ := strconv.ParseInt(os.Getenv("SLURM_MEM_PER_NODE"), 10, 64)
	if each, err := strconv.ParseInt(os.Getenv("SLURM_MEM_PER_CPU"), 10, 64); err == nil && mebibytes == 0 {
		mebibytes = each * int64(s.cpus)
	}
	if mebibytes == 0 && s.mebibytes > 1 { // a node has 1 where the site does not count memory
		mebibytes = s.mebibytes
	}
	if mebibytes > 0 {
		n.Memory = mebibytes << 20
	}
	return n
}

func slurmNodes() (nodes []slurmNode) {
	list := os.Getenv("SLURM_JOB_NODELIST")
	names := strings.Fields(ask("scontrol", "show", "hostnames", list))
	for i, cpus := range repeated(os.Getenv("SLURM_JOB_CPUS_PER_NODE"), len(names)) {
		nodes = append(nodes, slurmNode{name: names[i], cpus: cpus})
	}
	// With --threads-per-core, the job's CPUs count only the threads that it may use.
	used, _ := strconv.Atoi(os.Getenv("SLURM_THREADS_PER_CORE"))
	described := ask("sinfo", "--noheader", "--noconvert", "--Node", "--nodes="+list, "--format=%N %c %X %Y %m")
	for line := range strings.Lines(described) {
		var name string
		var cpus, sockets, cores int
		var mebibytes int64
		_, err := fmt.Sscan(line, &name, &cpus, &sockets, &cores, &mebibytes)
		if i := slices.Index(names, name); err == nil && i >= 0 && i < len(nodes) && sockets*cores > 0 {
			nodes[i].cpusOfCore, nodes[i].mebibytes = min(cpus/(sockets*cores), cmp.Or(used, cpus)), mebibytes
		}
	}
	return nodes
}

// repeated reads a list such as "72(x2),36", up to some entries. It is nil if that is malformed.
func repeated(list string, most int) (counts []int) {
	const mostCPUs = 1 << 16
	for entry := range strings.SplitSeq(list, ",") {
		number, rest, repeats := strings.Cut(entry, "(x")
		count, err := strconv.Atoi(number)
		times := 1
		if repeats && err == nil {
			times, err = strconv.Atoi(strings.TrimSuffix(rest, ")"))
		}
		if err != nil || count < 1 || count > mostCPUs || times < 1 {
			return nil
		}
		counts = append(counts, slices.Repeat([]int{count}, min(times, most-len(counts)))...)
	}
	return counts
}

// ask returns what a command prints, or nothing.
func ask(words ...string) string {
	const patience = 30 * time.Second // a busy controller is slow
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	printed, _ := exec.CommandContext(ctx, words[0], words[1:]...).Output()
	return string(printed)
}

// CPUsOnNode is about what the job has of this node, in Slurm's CPUs.
func CPUsOnNode() int {
	counts := repeated(os.Getenv("SLURM_JOB_CPUS_PER_NODE"), 1<<16)
	return slices.Max(append(counts, 0))
}
