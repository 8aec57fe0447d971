package size

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Size is a job that holds one solve of any level. A zero field is left as the job has it.
type Size struct {
	Nodes, Tasks, CPUsPerTask int
	GPUsPerNode, Memory       string
	Directives                []string
}

// String gives the size as keys of [slurm].
func (s Size) String() string {
	var keys []string
	if s.Nodes > 0 {
		keys = append(keys, fmt.Sprint("nodes = ", s.Nodes))
	}
	keys = append(keys, fmt.Sprint("tasks = ", s.Tasks), fmt.Sprint("cpus_per_task = ", s.CPUsPerTask))
	if s.GPUsPerNode != "" {
		keys = append(keys, "gpus_per_node = "+s.GPUsPerNode)
	}
	if s.Memory != "" {
		keys = append(keys, fmt.Sprintf("memory = %q", s.Memory))
	}
	if len(s.Directives) > 0 {
		keys = append(keys, `directives = ["`+strings.Join(s.Directives, `", "`)+`"]`)
	}
	return listed(keys)
}

// Choose returns the size with the fewest nodes that holds each of the solves. It keeps to the GPUs and the memory
// that the job asks for.
func (s Site) Choose(job Job, solves []Solve) (Size, error) {
	if !s.Known() && !slices.ContainsFunc(solves, func(s Solve) bool { return !s.Spans || s.GPUs > 0 }) {
		return chooseTasks(job, solves), nil
	}
	for _, p := range s.partitions {
		var best node
		for _, n := range p.nodes {
			if part := p.partFor(job, n, solves); part.count > 0 && (best.count == 0 || part.count < best.count) {
				best = part
			}
		}
		if best.count > 0 {
			return best.size(job, s.Known()), nil
		}
	}
	if job.asksGPUs() || job.asksMemory() {
		// Judge then finds what the job asks too little of.
		unasked, err := s.Choose(Job{threadsPerCore: job.threadsPerCore}, solves)
		return Size{Nodes: unasked.Nodes, Tasks: unasked.Tasks, CPUsPerTask: unasked.CPUsPerTask}, err
	}
	return Size{}, s.partitions[0].tooSmall(solves)
}

// Repeat returns as many copies of a size that was chosen as some cores and the site allow. GPUs are asked for by the
// node, and otherwise several copies may share one.
func (s Site) Repeat(one Size, cores int) Size {
	copies, memory := int64(max(1, cores/(one.Tasks*one.CPUsPerTask))), int64(0)
	if one.Memory != "" {
		memory = mebibytes(one.Memory)
	}
	nodes, tasks := s.Room(int64(one.CPUsPerTask), memory)
	if one.Nodes == 1 && one.GPUsPerNode == "" && min(copies, tasks) > 1 {
		if memory > 0 {
			perCPU := "--mem-per-cpu=" + memoryText(divideUp(memory, int64(one.CPUsPerTask)))
			one.Directives = append(slices.Clone(one.Directives), perCPU)
		}
		one.Nodes, one.Memory, one.Tasks = 0, "", int(min(copies, tasks))
		return one
	}
	if one.Nodes > 0 {
		copies = max(1, min(copies, nodes/int64(one.Nodes)))
	}
	one.Nodes, one.Tasks = one.Nodes*int(copies), one.Tasks*int(copies)
	return one
}

// chooseTasks asks for a task for each core, and leaves it to Slurm to count the nodes.
func chooseTasks(job Job, solves []Solve) Size {
	var cores, perCore int64
	for _, s := range solves {
		cores, perCore = max(cores, s.Cores), max(perCore, divideUp(s.Memory, s.Cores))
	}
	size := Size{Tasks: int(cores), CPUsPerTask: 1}
	if job.threadsPerCore == 0 {
		size.Directives = []string{oneThread}
	}
	if perCore > 0 && !job.asksMemory() {
		size.Directives = append(size.Directives, "--mem-per-cpu="+memoryText(perCore))
	}
	return size
}

// oneThread makes each CPU that a job asks for a whole core.
const oneThread = "--threads-per-core=1"

// partFor returns how many nodes of a kind the solves need and how much of each, or no nodes if they cannot do.
func (p partition) partFor(job Job, kind node, solves []Solve) node {
	usable := kind
	usable.gpus = min(kind.gpus, cmp.Or(job.gpusPerNode, job.gpusPerTask, job.gpus, unlimited))
	usable.memory = min(kind.memory, cmp.Or(job.memory, unlimited))
	part := node{threads: kind.threads}
	for _, s := range solves {
		room := s.coresOn(usable)
		if room == 0 || !s.Spans && room < s.Cores {
			return node{}
		}
		nodes := divideUp(s.Cores, room)
		cores := divideUp(s.Cores, nodes)
		part.count, part.cores = max(part.count, nodes), max(part.cores, cores)
		part.gpus = max(part.gpus, divideUp(s.GPUs*cores, s.Cores))
		part.memory = max(part.memory, divideUp(s.Memory*cores, s.Cores))
	}
	if part.count > min(kind.count, p.maxNodes) || job.tasksOn(kind) == 0 {
		return node{}
	}
	if (job.wholeNodes || p.wholeNodes) && kind.cores < unlimited {
		part.cores = kind.cores
	}
	return part
}

// size asks for this part of each node, with one rank on it.
func (n node) size(job Job, known bool) Size {
	size := Size{Nodes: int(n.count), Tasks: int(n.count), CPUsPerTask: int(n.cores)}
	if job.threadsPerCore > 0 {
		size.CPUsPerTask *= int(job.threadsOn(n))
	} else if n.threads > 1 || !known {
		size.Directives = []string{oneThread}
	}
	if n.gpus > 0 && !job.asksGPUs() {
		size.GPUsPerNode = strconv.FormatInt(n.gpus, 10)
	}
	if n.memory > 0 && !job.asksMemory() {
		size.Memory = memoryText(n.memory)
	}
	return size
}

// tooSmall is the error for solves that no job in the partition can hold.
func (p partition) tooSmall(solves []Solve) error {
	for _, s := range slices.Backward(solves) {
		if slices.ContainsFunc(p.nodes, func(n node) bool { return p.partFor(Job{}, n, []Solve{s}).count > 0 }) {
			continue
		}
		where, mend := "", "choose another partition, or lower what the level needs"
		if !s.Spans {
			where = " on one node"
			mend = "choose another partition, lower what the level needs, " +
				"or start an MPI solver with {launch}, so that it may take several nodes"
		}
		return fmt.Errorf("a solve on %s needs %s%s, which the partition %s cannot give (%s); %s",
			s.Level, amounts(s.Cores, s.GPUs, s.Memory), where, p.name, p.describeNodes(), mend)
	}
	return fmt.Errorf("no kind of node in the partition %s suits all levels (%s); choose another partition",
		p.name, p.describeNodes())
}
