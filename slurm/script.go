package slurm

import (
	_ "embed"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/mlmc/mlmc/internal/slurm/queue"
)

//go:embed script.tmpl
var scriptText string

var scriptTemplate = template.Must(template.New("script").Parse(scriptText))

// scriptParts fill in the template. All are quoted already.
type scriptParts struct {
	Directives       []string
	Modules, Command string
	MaxRequeues      int
}

// Script returns a batch script that runs a command, and requeues its job when
// the command exits with 75. The log goes to the run's folder. Paths in the
// command should be absolute.
func (r Request) Script(folder string, command []string) (string, error) {
	if err := r.check(); err != nil {
		return "", err
	}
	log, err := filepath.Abs(filepath.Join(folder, queue.LogName))
	if err != nil {
		return "", err
	}
	command = slices.Concat(r.Launcher, command)
	for _, text := range slices.Concat([]string{log, r.JobName, r.Partition, r.Account, r.Memory, r.GPUsPerNode},
		command, r.Modules, r.Directives) {
		if strings.ContainsAny(text, "\n\r\x00") {
			return "", fmt.Errorf("%q cannot go into a batch script; write it on one line", text)
		}
	}
	var script strings.Builder
	err = scriptTemplate.Execute(&script,
		scriptParts{r.directives(log), commandLine(r.Modules), commandLine(command), r.MaxRequeues})
	return script.String(), err
}

func (r Request) directives(log string) []string {
	count := func(n int) string {
		if n == 0 {
			return ""
		}
		return strconv.Itoa(n)
	}
	// The signal is for a run that cannot ask for the job's end time. It may come
	// up to a minute early, so it is set later than the margin.
	warning := min(max(queue.MarginFor(r.limit(), r.Margin)/2, queue.LeastMargin).Seconds(), math.MaxUint16)
	var lines []string
	for _, option := range []struct{ name, value string }{
		{"job-name", r.JobName},
		{"partition", r.Partition},
		{"account", r.Account},
		{"nodes", count(r.Nodes)},
		{"ntasks", count(r.Tasks)},
		{"ntasks-per-node", count(r.TasksPerNode)},
		{"cpus-per-task", count(r.CPUsPerTask)},
		{"gpus-per-node", r.GPUsPerNode},
		{"mem", r.Memory},
		{"time", clockTime(r.limit())},
		{"output", queue.FilePattern(log)},
		{"open-mode", "append"},
		{"signal", fmt.Sprintf("B:USR1@%.0f", warning)},
	} {
		if option.value != "" {
			lines = append(lines, "--"+option.name+"="+quoteValue(option.value))
		}
	}
	return slices.Concat(lines, []string{"--requeue"}, r.Directives)
}
