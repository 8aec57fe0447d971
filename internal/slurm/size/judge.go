package size

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Solve is what one solve of a level needs.
type Solve struct {
	// Level names it in messages.
	Level string
	// Cores is at least 1, and Memory is in MiB.
	Cores, GPUs, Memory int64
	// Spans is set where the solve may take several nodes. Its GPUs and memory then go with its cores.
	Spans bool
}

// coresOn is how many of the solve's cores can lie on a node.
func (s Solve) coresOn(n node) int64 {
	cores := min(s.Cores, n.cores)
	if n.gpus < s.GPUs {
		cores = min(cores, n.gpus*s.Cores/s.GPUs)
	}
	if n.memory < s.Memory {
		cores = min(cores, n.memory*s.Cores/s.Memory)
	}
	return cores
}

// allocation is the most that a job can be given.
type allocation struct {
	// shares are its parts of each kind of node that can serve it.
	shares []node
	// These bound it in all.
	nodes, cores, gpus int64
}

func (a allocation) holds(s Solve) bool {
	return min(a.most(s, s.coresOn), a.cores) >= s.Cores && a.gpus >= s.GPUs
}

// most is the greatest amount of a resource that a solve can have.
func (a allocation) most(s Solve, of func(node) int64) (amount int64) {
	nodes := a.nodes
	if !s.Spans {
		nodes = 1
	}
	shares := slices.Clone(a.shares)
	slices.SortFunc(shares, func(m, n node) int { return cmp.Compare(of(n), of(m)) })
	for _, share := range shares {
		taken := min(nodes, share.count)
		nodes, amount = nodes-taken, min(amount+times(taken, of(share)), unlimited)
	}
	return amount
}

// threadsOn is the number of the job's CPUs that make one core of a node.
func (j Job) threadsOn(n node) int64 { return min(n.threads, cmp.Or(j.threadsPerCore, unlimited)) }

// tasksOn is the most tasks that the job can have on a node, or 0 if the node cannot serve it.
func (j Job) tasksOn(n node) int64 {
	room := times(n.cores, j.threadsOn(n)) / max(1, j.cpusPerTask)
	if j.gpusPerTask > 0 {
		room = min(room, n.gpus/j.gpusPerTask)
	}
	switch {
	case j.gpusPerNode%unlimited > n.gpus || j.memory%unlimited > n.memory:
		return 0
	case j.tasks > 0:
		return min(room, cmp.Or(j.tasksPerNode, unlimited), max(1, j.tasks-max(0, j.minNodes-1)))
	case j.derived && j.tasksPerNode == 0:
		return room
	case j.tasksPerNode > room:
		return 0
	}
	return min(room, max(1, j.tasksPerNode))
}

// mostNodes counts those with a task, since solves run only where mlmc has a rank.
func (j Job) mostNodes() int64 {
	switch {
	case j.maxNodes > 0:
		return min(j.maxNodes, cmp.Or(j.tasks, unlimited))
	case j.tasks > 0:
		return j.tasks
	case j.derived:
		return unlimited
	}
	return max(1, j.gpus)
}

func (p partition) allocate(j Job) allocation {
	whole := j.wholeNodes || j.derived || p.wholeNodes
	a := allocation{nodes: min(j.mostNodes(), p.maxNodes), gpus: cmp.Or(j.gpus, unlimited)}
	if j.gpusPerTask > 0 && j.tasks > 0 {
		a.gpus = times(j.tasks, j.gpusPerTask)
	}
	for _, n := range p.nodes {
		tasks, threads := j.tasksOn(n), j.threadsOn(n)
		if tasks == 0 {
			continue
		}
		share := n
		share.threads = threads
		share.gpus = min(n.gpus, cmp.Or(j.gpusPerNode, times(tasks, j.gpusPerTask), j.gpus))
		if !whole {
			share.cores = min(n.cores, divideUp(max(times(tasks, max(1, j.cpusPerTask)), j.minCPUs), threads))
		}
		cpus := times(share.cores, threads)
		share.memory = min(n.memory, cmp.Or(j.memory, times(cpus, j.memoryPerCPU), times(share.gpus, j.memoryPerGPU),
			times(cpus, p.memoryPerCPU), p.memoryPerNode, unlimited))
		a.shares = append(a.shares, share)
		if whole || j.tasks == 0 || j.minCPUs > 0 {
			a.cores = unlimited
		} else {
			a.cores = max(a.cores, divideUp(times(j.tasks, max(1, j.cpusPerTask)), threads))
		}
	}
	return a
}

// Judge refuses a job that cannot hold one of the solves, however Slurm places it. The doubt is a warning for a job
// that can only if it is placed well, or "".
func (s Site) Judge(job Job, solves []Solve) (doubt string, err error) {
	var faults []string
	for _, p := range s.partitions {
		if p.excess(job) != "" {
			continue
		}
		fault := p.fault(job, solves)
		if fault == "" {
			return s.doubt(p, job, solves), nil
		}
		faults = append(faults, fault)
	}
	mend, err := s.mend(job, solves)
	switch {
	case err != nil:
		return "", err
	case faults == nil:
		p := s.partitions[0]
		return "", fmt.Errorf("%s (%s); ask for less, or choose another partition", p.excess(job), p.describeNodes())
	}
	return "", errors.New(faults[0] + "; " + mend + ", or lower what the level needs")
}

// excess says why a partition can never start the job, or is "". By default sbatch would leave it in the queue.
func (p partition) excess(job Job) string {
	var nodes int64
	for _, share := range p.allocate(job).shares {
		nodes += share.count
	}
	switch {
	case nodes == 0:
		return "no node of the partition " + p.name + " has what the job asks of one"
	case job.minNodes > min(nodes, p.maxNodes):
		return fmt.Sprintf("the partition %s cannot give the job %d such nodes", p.name, job.minNodes)
	}
	return ""
}

// mend names a size that holds the solves, whatever the job's own.
func (s Site) mend(job Job, solves []Solve) (string, error) {
	size, err := s.Choose(Job{threadsPerCore: job.threadsPerCore}, solves)
	return "ask for " + size.String() + " instead", err
}

// doubt tries the job with its tasks spread over all the nodes that it allows, and packed on the fewest.
func (s Site) doubt(p partition, job Job, solves []Solve) string {
	spread, packed := job, job
	packed.maxNodes = job.minNodes
	if job.tasks > 0 {
		var nodes, room int64
		for _, n := range p.nodes {
			nodes, room = nodes+n.count, max(room, job.tasksOn(n))
		}
		spread.tasksPerNode = divideUp(job.tasks, min(job.mostNodes(), p.maxNodes, nodes))
		packed.maxNodes = max(job.minNodes, divideUp(job.tasks, room))
	}
	for _, placed := range []struct {
		job Job
		how string
	}{{spread, "spreads the tasks over many nodes"}, {packed, "packs the tasks on few nodes"}} {
		if fault := p.fault(placed.job, solves); fault != "" {
			warning := "if Slurm " + placed.how + ", the run will be refused: " + fault
			if mend, err := s.mend(job, solves); err == nil {
				warning += "; to be sure, " + mend
			}
			return warning
		}
	}
	return ""
}

// fault says why the job cannot hold some solve, or is "". The finest level is likely the largest, so it goes first.
func (p partition) fault(job Job, solves []Solve) string {
	a := p.allocate(job)
	for _, s := range slices.Backward(solves) {
		if !a.holds(s) {
			return fmt.Sprintf("a solve on %s needs %s", s.Level, a.lack(job, s))
		}
	}
	return ""
}

// lack names what a solve needs and the job has too little of.
func (a allocation) lack(job Job, s Solve) string {
	cores := min(a.cores, a.most(s, func(n node) int64 { return n.cores }))
	gpus := min(a.gpus, a.most(s, func(n node) int64 { return n.gpus }))
	memory := a.most(s, func(n node) int64 { return n.memory })
	but := " on one node, but the job has at most "
	if s.Spans {
		but = ", but the job has at most "
	}
	switch {
	case cores < s.Cores && a.shares[0].threads > 1:
		return fmt.Sprintf("%s%s%d, since Slurm's CPUs are hyperthreads here, %d to a core",
			counted(s.Cores, "core"), but, cores, a.shares[0].threads)
	case cores < s.Cores:
		return fmt.Sprint(counted(s.Cores, "core"), but, cores)
	case gpus == 0 && s.GPUs > 0:
		return counted(s.GPUs, "GPU") + ", but the job has none"
	case gpus < s.GPUs:
		return fmt.Sprint(counted(s.GPUs, "GPU"), but, gpus)
	case memory < s.Memory && !job.asksMemory():
		return memoryText(s.Memory) + " of memory" + but + memoryText(memory) + ", the site's default"
	case memory < s.Memory:
		return memoryText(s.Memory) + " of memory" + but + memoryText(memory)
	}
	return amounts(s.Cores, s.GPUs, s.Memory) + ", but the job's nodes do not have them in that proportion"
}

func (p partition) describeNodes() string {
	var kinds []string
	for _, n := range p.nodes {
		kinds = append(kinds, counted(n.count, "node")+" with "+amounts(n.cores, n.gpus, n.memory%unlimited))
	}
	text := "it has " + strings.Join(kinds, ", and ")
	if p.maxNodes < unlimited {
		text += fmt.Sprint(", and allows a job ", p.maxNodes)
	}
	return text
}

func amounts(cores, gpus, memory int64) string {
	parts := []string{counted(cores, "core")}
	if gpus > 0 {
		parts = append(parts, counted(gpus, "GPU"))
	}
	if memory > 0 {
		parts = append(parts, memoryText(memory)+" of memory")
	}
	return listed(parts)
}

func listed(parts []string) string {
	last := len(parts) - 1
	if last == 0 {
		return parts[0]
	}
	return strings.Join(parts[:last], ", ") + " and " + parts[last]
}

func counted(n int64, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// memoryText is in a form that sbatch takes.
func memoryText(mebibytes int64) string {
	if mebibytes%1024 == 0 {
		return fmt.Sprint(mebibytes/1024, "G")
	}
	return fmt.Sprint(mebibytes, "M")
}
