// Package size judges, before the queue, whether a batch job can hold a study's solves, and chooses a job that can.
package size

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// unlimited stands for an amount that nothing bounds, or that is not known. It is above any count, and any memory
// in MiB.
const unlimited = 1 << 40

// Job is what sbatch is asked for. A zero field was not asked for, and memory is in MiB.
type Job struct {
	partitions, clusters string

	minNodes, maxNodes, tasks, tasksPerNode int64
	cpusPerTask, minCPUs, threadsPerCore    int64
	// wholeNodes is set for a job that gets all the cores of its nodes, or may.
	wholeNodes bool
	// derived is set where Slurm works out the tasks from other options, such as --ntasks-per-gpu.
	derived bool

	gpus, gpusPerNode, gpusPerTask     int64
	memory, memoryPerCPU, memoryPerGPU int64
}

// option is one of sbatch's that bears on a job's size. Its variables override the script.
type option struct {
	name, short, variables string
	set                    func(j *Job, value string)
}

var options = []option{
	{"partition", "p", "SBATCH_PARTITION", func(j *Job, v string) { j.partitions = v }},
	{"clusters", "M", "SBATCH_CLUSTERS SLURM_CLUSTERS", func(j *Job, v string) { j.clusters = v }},
	{"nodes", "N", "", (*Job).setNodes},
	{"ntasks", "n", "", func(j *Job, v string) { j.tasks = count(v) }},
	{"ntasks-per-node", "", "", func(j *Job, v string) { j.tasksPerNode = count(v) }},
	{"tasks-per-node", "", "", func(j *Job, v string) { j.tasksPerNode = count(v) }},
	{"cpus-per-task", "c", "", func(j *Job, v string) { j.cpusPerTask = count(v) }},
	{"mincpus", "", "", func(j *Job, v string) { j.minCPUs = count(v) }},
	{"threads-per-core", "", "SBATCH_THREADS_PER_CORE", func(j *Job, v string) { j.threadsPerCore = count(v) }},
	{"ntasks-per-core", "", "", func(j *Job, v string) { j.threadsPerCore = count(v) }},
	{"hint", "", "SBATCH_HINT SLURM_HINT", (*Job).setHint},
	{"exclusive", "", "SBATCH_EXCLUSIVE", func(j *Job, v string) { j.wholeNodes = v != "user" && v != "mcs" }},
	{"gpus", "G", "SBATCH_GPUS", func(j *Job, v string) { j.gpus = typedCount(v) }},
	{"gpus-per-node", "", "SBATCH_GPUS_PER_NODE", func(j *Job, v string) { j.gpusPerNode = typedCount(v) }},
	{"gpus-per-task", "", "SBATCH_GPUS_PER_TASK", func(j *Job, v string) { j.gpusPerTask = typedCount(v) }},
	{"gpus-per-socket", "", "", func(j *Job, _ string) { j.gpusPerNode = unlimited }},
	{"gres", "", "SBATCH_GRES", func(j *Job, v string) { j.gpusPerNode = max(j.gpusPerNode, gpusIn(v)) }},
	{"tres-per-task", "", "", func(j *Job, v string) {
		j.derived = j.derived || strings.Contains(v, "cpu")
		j.gpusPerTask = max(j.gpusPerTask, gpusIn(strings.ReplaceAll(v, "=", ":")))
	}},
	{"ntasks-per-gpu", "", "", func(j *Job, _ string) { j.derived, j.gpusPerNode = true, unlimited }},
	{"mem", "", "SBATCH_MEM_PER_NODE", func(j *Job, v string) { j.memory = mebibytes(v) }},
	{"mem-per-cpu", "", "SBATCH_MEM_PER_CPU", func(j *Job, v string) { j.memoryPerCPU = mebibytes(v) }},
	{"mem-per-gpu", "", "SBATCH_MEM_PER_GPU", func(j *Job, v string) { j.memoryPerGPU = mebibytes(v) }},
	{"cpus-per-gpu", "", "SBATCH_CPUS_PER_GPU", (*Job).derive},
	{"ntasks-per-socket", "", "", (*Job).derive},
	{"sockets-per-node", "", "", (*Job).derive},
	{"cores-per-socket", "", "", (*Job).derive},
	{"extra-node-info", "B", "", (*Job).derive},
	{"nodelist", "w", "", (*Job).derive},
	{"nodefile", "F", "", (*Job).derive},
}

// Read returns what sbatch makes of a script's #SBATCH lines in this environment.
func Read(script string) Job {
	var words []string
	for line := range strings.Lines(script) {
		if text, found := strings.CutPrefix(line, "#SBATCH"); found {
			words = append(words, split(text)...)
		}
	}
	var job Job
	for i, word := range words {
		o, value, attached := findOption(word)
		if o == nil {
			continue
		}
		if !attached && o.name != "exclusive" && i+1 < len(words) {
			value = words[i+1]
		}
		o.set(&job, value)
	}
	for _, o := range options {
		for variable := range strings.FieldsSeq(o.variables) {
			if value := os.Getenv(variable); value != "" {
				o.set(&job, value)
			}
		}
	}
	return job
}

// lineWord is a word of an #SBATCH line, or the comment that ends it.
var lineWord = regexp.MustCompile(`#.*|(?:\\.|"(?:\\.|[^"\\])*"|'[^']*'|[^\s#])+`)

// split drops quotes, which no value that is read here can hold.
func split(line string) (words []string) {
	for _, word := range lineWord.FindAllString(line, -1) {
		if word[0] != '#' {
			words = append(words, strings.NewReplacer(`"`, "", "'", "", `\`, "").Replace(word))
		}
	}
	return words
}

// findOption also takes the start of a long name, as sbatch does.
func findOption(word string) (found *option, value string, attached bool) {
	long, isLong := strings.CutPrefix(word, "--")
	name, value, attached := strings.Cut(long, "=")
	i := -1
	switch {
	case isLong && name != "":
		if i = slices.IndexFunc(options, func(o option) bool { return o.name == name }); i < 0 {
			i = slices.IndexFunc(options, func(o option) bool { return strings.HasPrefix(o.name, name) })
		}
	case len(word) > 1 && word[0] == '-':
		i = slices.IndexFunc(options, func(o option) bool { return o.short == word[1:2] })
		value, attached = word[2:], len(word) > 2
	}
	if i < 0 {
		return nil, "", false
	}
	return &options[i], value, attached
}

func (j *Job) derive(string) { j.derived = true }

// setNodes takes a number, a range, or a list of sizes.
func (j *Job) setNodes(value string) {
	value, _, _ = strings.Cut(value, ":")
	j.minNodes, j.maxNodes = unlimited, 0
	for number := range strings.SplitSeq(strings.ReplaceAll(value, "-", ","), ",") {
		j.minNodes, j.maxNodes = min(j.minNodes, count(number)), max(j.maxNodes, count(number))
	}
	j.minNodes %= unlimited
}

func (j *Job) setHint(value string) {
	j.threadsPerCore = 1
	if value == "multithread" {
		j.threadsPerCore = unlimited
	}
}

// count is unlimited for a text that is no plain count, which is left for sbatch to judge.
func count(text string) int64 {
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return unlimited
	}
	return int64(n)
}

// typedCount adds up a list such as "a100:2,v100:1".
func typedCount(list string) (sum int64) {
	for entry := range strings.SplitSeq(list, ",") {
		sum = min(sum+count(entry[strings.LastIndex(entry, ":")+1:]), unlimited)
	}
	return sum
}

// gpuEntry is gpu[:type][:count] in a list of generic resources. sinfo adds the sockets in brackets.
var gpuEntry = regexp.MustCompile(`^(?:gres[:/])?gpu(?::.*?)??(?::(\d+))?(?:\(.*)?$`)

func gpusIn(resources string) (sum int64) {
	for entry := range strings.SplitSeq(resources, ",") {
		if parts := gpuEntry.FindStringSubmatch(entry); parts != nil && parts[1] != "" {
			sum = min(sum+count(parts[1]), unlimited)
		} else if parts != nil {
			sum = min(sum+1, unlimited)
		}
	}
	return sum
}

var memorySize = regexp.MustCompile(`^(\d+)([KMGT]?)B?$`)

// mebibytes is unlimited for 0, which asks for all of a node's memory.
func mebibytes(text string) int64 {
	parts := memorySize.FindStringSubmatch(strings.ToUpper(text))
	if parts == nil || count(parts[1]) == 0 {
		return unlimited
	}
	if parts[2] == "K" {
		return divideUp(count(parts[1]), 1024)
	}
	return times(count(parts[1]), 1<<(10*strings.Index("MGT", parts[2])))
}

// times is a product that stops at unlimited.
func times(a, b int64) int64 {
	if b > 0 && a > unlimited/b {
		return unlimited
	}
	return a * b
}

func divideUp(a, b int64) int64 { return (a + b - 1) / b }

// Sized reports whether the job says how many nodes, tasks or CPUs it wants.
func (j Job) Sized() bool {
	return j.derived || max(j.maxNodes, j.tasks, j.tasksPerNode, j.cpusPerTask, j.minCPUs) > 0
}

func (j Job) asksGPUs() bool { return max(j.gpus, j.gpusPerNode, j.gpusPerTask) > 0 }

func (j Job) asksMemory() bool { return max(j.memory, j.memoryPerCPU, j.memoryPerGPU) > 0 }
