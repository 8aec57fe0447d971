// Package job reads a study's [slurm]. It writes nothing to the resolved study: where a study runs is no part of it.
package job

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/slurm"
)

type node = document.Node

// Section is [slurm].
var Section = keys.Section{Table: "slurm", Keys: []string{
	"nodes", "tasks", "tasks_per_node", "cpus_per_task", "gpus_per_node", "time", "partition", "account", "memory",
	"modules", "directives", "job_name", "max_requeues", "margin", "launcher",
}}

const (
	// usualRequeues end a run that never finishes before it uses up an allocation.
	usualRequeues = 20
	// maxCount is above the cores of any cluster.
	maxCount = 10_000_000
)

// Read returns what a job for the study asks of a cluster.
func Read(table keys.Reader) slurm.Request {
	request := slurm.Request{MaxRequeues: usualRequeues}
	for _, value := range table.Each() {
		readKey(&request, strings.ToLower(value.Key), value)
	}
	return request
}

// Set overrides a key with the values of a flag, by which errors name it.
func Set(request *slurm.Request, flag, key string, values []string) error {
	for i, value := range values {
		r := keys.NewReader(&node{Kind: document.String, Place: document.Place{Source: flag}, Text: value})
		if _, err := strconv.Atoi(value); err == nil {
			r.Kind = document.Integer
		}
		earlier := request.Modules
		readKey(request, key, r)
		if r.Failed() {
			return r.Err()
		}
		if key == "modules" && i > 0 {
			request.Modules = slices.Concat(earlier, request.Modules)
		}
	}
	return nil
}

func readKey(request *slurm.Request, key string, r keys.Reader) {
	count := keys.Whole(1, maxCount)
	switch key {
	case "nodes":
		request.Nodes = keys.Convert(r, count)
	case "tasks":
		request.Tasks = keys.Convert(r, count)
	case "tasks_per_node":
		request.TasksPerNode = keys.Convert(r, count)
	case "cpus_per_task":
		request.CPUsPerTask = keys.Convert(r, count)
	case "gpus_per_node":
		request.GPUsPerNode = keys.Convert(r, slurmGPUs)
	case "max_requeues":
		request.MaxRequeues = keys.Convert(r, keys.Whole(0, maxCount))
	case "time":
		request.Time = keys.Convert(r, slurmTime)
	case "margin":
		request.Margin = keys.Convert(r, keys.DurationOrSeconds)
	case "memory":
		request.Memory = keys.Convert(r, slurmMemory)
	case "partition":
		request.Partition = keys.Convert(r, slurmText)
	case "account":
		request.Account = keys.Convert(r, slurmText)
	case "job_name":
		request.JobName = keys.Convert(r, slurmText)
	case "modules":
		request.Modules = keys.Convert(r, slurmWords)
	case "launcher":
		request.Launcher = keys.Convert(r, slurmWords)
	case "directives":
		request.Directives = append(request.Directives, keys.Convert(r, keys.ListOf(slurmDirective))...)
	default:
		r.Failf("unknown key %q; %s", key, keys.Available(Section.Keys))
	}
}

// slurmText also takes a whole number, as an account's name may be.
func slurmText(n *node) (string, error) {
	switch {
	case n.Kind != document.String && n.Kind != document.Integer:
		return "", n.Errorf("must be text, not %s; put it in quotes", n)
	case strings.ContainsFunc(n.Text, unicode.IsControl):
		return "", n.Errorf("cannot be %s; write it on one line, with no control characters", n)
	}
	return n.Text, nil
}

// slurmWords takes a list of words, or one text that spaces divide.
func slurmWords(n *node) ([]string, error) {
	words, err := keys.ListOf(slurmText)(n)
	if err == nil && n.Kind != document.List {
		words = strings.Fields(words[0])
	}
	return words, err
}

var arrayOption = regexp.MustCompile(`^(-a|--array\b)`)

func slurmDirective(n *node) (string, error) {
	text, err := slurmText(n)
	text = strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(text), "#SBATCH"))
	switch {
	case err != nil:
		return "", err
	case !strings.HasPrefix(text, "-"):
		return "", n.Errorf(`%s is not an option of sbatch; write one such as "--qos=long"`, n)
	case arrayOption.MatchString(text):
		return "", n.Errorf("the jobs of an array cannot share a run's folder; ask for more tasks instead")
	}
	return text, nil
}

var memorySize = regexp.MustCompile(`^(\d+) *(?:([KMGT])(?:I?B)?)?$`)

func slurmMemory(n *node) (string, error) {
	parts := memorySize.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(n.Text)))
	if parts == nil {
		return "", n.Errorf(`cannot be %s; give a node's memory as a whole number with a unit, `+
			`such as "500M" or "16G"`, n)
	}
	return parts[1] + parts[2], nil
}

var gpuCount = regexp.MustCompile(`^([\w.-]+:)?[1-9]\d{0,3}$`)

func slurmGPUs(n *node) (string, error) {
	text := strings.TrimSpace(n.Text)
	if !gpuCount.MatchString(text) {
		return "", n.Errorf(`cannot be %s; give a number of GPUs from 1 up, or a type and a number such as "a100:4"`, n)
	}
	return text, nil
}

var clockForm = regexp.MustCompile(`^(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?$`)

// slurmTime takes a duration, or any of sbatch's forms, in which the first number
// is minutes unless there are days or three numbers.
func slurmTime(n *node) (time.Duration, error) {
	text := strings.TrimSpace(n.Text)
	if p := clockForm.FindStringSubmatch(text); p != nil {
		if p[1] == "" && p[4] == "" {
			p[2], p[3], p[4] = "", p[2], p[3]
		}
		text = fmt.Sprintf("0%sd0%sh0%sm0%ss", p[1], p[2], p[3], p[4])
	}
	limit, err := keys.ParseDuration(text)
	if err != nil {
		return 0, n.Errorf(`cannot be %s; give a time above 0, such as "90m", "1d12h" or "12:00:00"`, n)
	}
	return limit, nil
}
