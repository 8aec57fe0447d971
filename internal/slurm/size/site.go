package size

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"
)

// node describes the nodes of a partition that are alike.
type node struct {
	count, cores int64
	// threads is the number of Slurm's CPUs on a core.
	threads      int64
	gpus, memory int64
}

// partition has no name where its nodes are not known.
type partition struct {
	name      string
	isDefault bool
	nodes     []node
	maxNodes  int64
	// wholeNodes is set where no two jobs share a node.
	wholeNodes bool
	// These are the memory of a job that asks for none; 0 is all of a node's.
	memoryPerCPU, memoryPerNode int64
}

// Site holds the partitions in which a job may start.
type Site struct{ partitions []partition }

// unknownSite has as many nodes as a job asks for, and as large.
var unknownSite = Site{[]partition{{
	nodes: []node{{unlimited, unlimited, 1, unlimited, unlimited}}, maxNodes: unlimited,
}}}

// Known reports whether Slurm has described the nodes.
func (s Site) Known() bool { return s.partitions[0].name != "" }

// Room is the most nodes that a job can have in the first of its partitions, and the most tasks of some cores and MiB.
func (s Site) Room(cores, memory int64) (nodes, tasks int64) {
	p := s.partitions[0]
	for _, n := range p.nodes {
		count, each := min(n.count, p.maxNodes-nodes), min(n.cores/cores, n.memory/max(1, memory))
		nodes, tasks = nodes+count, min(tasks+times(count, each), unlimited)
	}
	return nodes, tasks
}

const (
	sinfoFormat = "%P|%D|%c|%X|%Y|%m|%h|%s|%G"
	sinfoFields = 9
	// patience is how long a user waits for Slurm to describe its nodes.
	patience = 10 * time.Second
)

// Ask describes the partitions of a job. Where Slurm does not answer, or does not list them, they set no limits.
func Ask(ctx context.Context, job Job) Site {
	if job.clusters != "" {
		return unknownSite
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	// Without --noconvert, 1024 would be 1K.
	nodes := answer(ctx, "sinfo", "--noheader", "--all", "--exact", "--noconvert", "--format="+sinfoFormat)
	if nodes == "" {
		return unknownSite
	}
	return describe(job, nodes, answer(ctx, "scontrol", "show", "config"),
		answer(ctx, "scontrol", "--all", "--oneliner", "show", "partition"))
}

// answer is "" if the command fails.
func answer(ctx context.Context, name string, args ...string) string {
	cmd := exec.CommandContext(ctx, name, args...)
	// A user's own settings for sinfo would hide nodes.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SINFO_") })
	cmd.WaitDelay = 100 * time.Millisecond
	text, err := cmd.Output()
	if err != nil {
		return ""
	}
	return string(text)
}

// describe reads the answers of sinfo, and of scontrol on the cluster and on its partitions.
func describe(job Job, nodes, config, partitions string) Site {
	// A site's plugin may send a job that names no partition to any of them.
	routed := !slices.Contains([]string{"", "(null)"}, setting(config, "JobSubmitPlugins"))
	var site Site
	for _, p := range readPartitions(nodes) {
		if !slices.Contains(strings.Split(job.partitions, ","), p.name) &&
			(job.partitions != "" || !p.isDefault && !routed) {
			continue
		}
		p.wholeNodes = p.wholeNodes || setting(config, "SelectType") == "select/linear"
		p.readDefaultMemory(config)
		for line := range strings.Lines(partitions) {
			if setting(line, "PartitionName") == p.name {
				p.readDefaultMemory(line)
			}
		}
		if job.asksGPUs() && strings.Contains(config+partitions, "DefMemPerGPU") {
			p.memoryPerCPU, p.memoryPerNode = 0, 0
		}
		if p.isDefault {
			site.partitions = slices.Insert(site.partitions, 0, p)
		} else {
			site.partitions = append(site.partitions, p)
		}
	}
	if len(site.partitions) == 0 {
		return unknownSite
	}
	return site
}

func readPartitions(text string) (all []partition) {
	for line := range strings.Lines(text) {
		f := strings.SplitN(strings.TrimSpace(line), "|", sinfoFields)
		if len(f) < sinfoFields {
			continue
		}
		name, isDefault := strings.CutSuffix(f[0], "*")
		cpus, cores := count(f[2]), times(count(f[3]), count(f[4]))
		if name == "" || min(count(f[1]), cpus, cores) == 0 || cpus == unlimited {
			continue
		}
		// A site may declare hyperthreads and still count only cores as CPUs.
		cores = min(cores, cpus)
		n := node{count: count(f[1]), cores: cores, threads: cpus / cores, gpus: gpusIn(f[8]), memory: count(f[5])}
		if n.memory <= 1 { // which is Slurm's default, where a site declares none
			n.memory = unlimited
		}
		i := slices.IndexFunc(all, func(p partition) bool { return p.name == name })
		if i < 0 {
			i = len(all)
			all = append(all, partition{name: name, isDefault: isDefault, wholeNodes: f[6] == "EXCLUSIVE",
				maxNodes: count(f[7][strings.LastIndex(f[7], "-")+1:])})
		}
		all[i].nodes = append(all[i].nodes, n)
	}
	return all
}

func (p *partition) readDefaultMemory(settings string) {
	if perCPU := count(setting(settings, "DefMemPerCPU")); perCPU < unlimited {
		p.memoryPerCPU, p.memoryPerNode = perCPU, 0
	} else if perNode := count(setting(settings, "DefMemPerNode")); perNode < unlimited {
		p.memoryPerCPU, p.memoryPerNode = 0, perNode
	}
}

// setting finds a value in what scontrol shows, or returns "".
func setting(text, key string) string {
	if parts := regexp.MustCompile(`(?:^|\s)` + key + ` *= *(\S+)`).FindStringSubmatch(text); parts != nil {
		return parts[1]
	}
	return ""
}
