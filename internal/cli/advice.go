package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/advice"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/slurm/size"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// advised is the JSON of a command that samples.
type advised struct {
	*record.Result
	Advice *checkAdvice `json:"advice,omitempty"`
}

// checkAdvice is the end of a check.
type checkAdvice struct {
	advice.Advice
	// Command runs the study where the check ran. It is empty where the study must change first.
	Command string `json:"command,omitempty"`
	// Job is given where more cores would shorten a long run.
	Job *jobAdvice `json:"job,omitempty"`
}

// jobAdvice is what to ask of a cluster.
type jobAdvice struct {
	Cores        int     `json:"cores"`
	Nodes        int     `json:"nodes,omitempty"`
	WallSeconds  float64 `json:"wall_seconds"`
	LimitSeconds float64 `json:"limit_seconds"`
	// Slurm submits the job, and MPIRun starts the run in one that another scheduler has given.
	Slurm  string `json:"slurm,omitempty"`
	MPIRun string `json:"mpirun,omitempty"`
	// sized is set where the study's [slurm] table has a size, which the command keeps, although useful cores would do.
	sized  bool
	useful int
}

// program is the word that starts this program in the user's shell.
func program() string {
	name := filepath.Base(os.Args[0])
	if path, err := exec.LookPath(name); err == nil {
		found, errFound := os.Stat(path)
		own, errOwn := os.Stat(os.Args[0])
		if errFound == nil && errOwn == nil && os.SameFile(found, own) {
			return name
		}
	}
	return os.Args[0]
}

// commandLine applies a command to the study as it was checked. Its folder is that of the pilot, if the command can
// continue from it, and otherwise a new one.
func (f *runFlags) commandLine(command string) []string {
	folder, path := f.folder, f.study
	if folder == "" || cmp.Or(f.intended, "run") != "run" {
		folder = "out"
		for n := 2; ; n++ {
			if _, err := os.Lstat(folder); err != nil && folder != f.folder {
				break
			}
			folder = fmt.Sprint("out-", n)
		}
	}
	if path != "-" && strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	words := []string{program(), command, path, "-o", folder}
	for _, override := range f.overrides {
		words = append(words, "--set", override)
	}
	return words
}

// jobFor is nil where the run is short, or where this machine has all the cores that would help.
func (f *runFlags) jobFor(s *study.Study, load advice.Load, workers int) *jobAdvice {
	const (
		longRun = 15 * 60 // seconds
		// Few users are given more cores than mostCores, and most nodes have at least nodeCores.
		mostCores, nodeCores = 1024, 32
	)
	asked, err := jobOf(s.Slurm)
	// A check that ran in a job is followed by another, since its solves may fit nowhere else.
	if err != nil || load.WallSeconds(workers) < longRun && !inJob() {
		return nil
	}
	site, solves, hasMPI := size.Ask(context.Background(), asked), solvesOf(s), mpi.SrunPlugin() != ""
	roomNodes, roomCores := site.Room(1, 0)
	most := min(roomCores, max(mostCores, 8*int64(load.SampleCores)))
	if !hasMPI && site.Known() {
		most = min(roomCores/max(1, roomNodes), most)
	} else if !hasMPI {
		most = nodeCores
	}
	useful := load.Cores(int(most))
	job, wanted := &jobAdvice{Cores: useful, useful: useful, sized: asked.Sized()}, size.Size{}
	switch {
	case job.sized:
		if r := s.Slurm; max(r.Tasks, r.TasksPerNode) > 0 {
			job.Cores = max(load.SampleCores, cmp.Or(r.Tasks, max(1, r.Nodes)*r.TasksPerNode)*max(1, r.CPUsPerTask))
		}
	case slices.ContainsFunc(solves, asksForMore):
		if wanted, err = site.Choose(asked, solves); err != nil {
			return nil
		}
		if hasMPI {
			wanted = site.Repeat(wanted, useful)
		}
		job.Cores, job.Nodes = wanted.Tasks*wanted.CPUsPerTask, wanted.Nodes
	case hasMPI:
		wanted.Tasks = useful
	default:
		wanted.CPUsPerTask = useful
	}
	words := f.commandLine("slurm")
	flag := func(name, value string) {
		if value != "" && value != "0" {
			words = append(words, "--"+name+"="+value)
		}
	}
	flag("nodes", strconv.Itoa(wanted.Nodes))
	flag("tasks", strconv.Itoa(wanted.Tasks))
	flag("cpus-per-task", strconv.Itoa(wanted.CPUsPerTask))
	flag("gpus-per-node", wanted.GPUsPerNode)
	flag("memory", wanted.Memory)
	for _, directive := range wanted.Directives {
		flag("directive", directive)
	}
	if job.Cores <= workers && onLoginNode() && !site.Known() && !job.sized {
		return nil
	}
	limit := load.Limit(job.Cores)
	if s.Slurm.Time.Seconds() > 2*load.LongestSeconds {
		limit = s.Slurm.Time // the site may allow no more, and the job requeues itself
	} else {
		limit = max(limit, 2*s.Slurm.Margin)
		flag("time", shortDuration(limit.Seconds()))
	}
	job.WallSeconds, job.LimitSeconds = load.WallSeconds(job.Cores), limit.Seconds()
	if isFile(f.study) {
		job.Slurm = shell.Join(append(words, "--submit"))
	}
	if hasMPI && !site.Known() {
		launcher := []string{"mpirun", "-n", strconv.Itoa(job.Cores)}
		job.MPIRun = shell.Join(append(launcher, f.commandLine(f.intended)...))
	}
	return job
}

func inJob() bool { return os.Getenv("SLURM_JOB_ID") != "" }

// shortDuration writes whole hours or minutes, as a flag takes them.
func shortDuration(seconds float64) string {
	minutes := int64(seconds+59) / 60
	if minutes%60 == 0 {
		return fmt.Sprint(minutes/60, "h")
	}
	return fmt.Sprint(minutes, "m")
}

// changesToMake leaves out the one that rests on the pilot's times, which is told with those.
func (c *checkAdvice) changesToMake() (messages []string) {
	for _, change := range c.Changes {
		if change.Action != advice.CorrectCosts {
			messages = append(messages, change.Message)
		}
	}
	return messages
}

// writeMeshes says what the run will ask of each mesh, and what to change.
func (c *checkAdvice) writeMeshes(w io.Writer, result *record.Result) {
	if c.Levels != nil {
		rows := [][]string{{"level", "mesh", "solves", "share of the work"}}
		for i, l := range c.Levels {
			row := []string{strconv.Itoa(l.Level), cmp.Or(l.Keys, "-"), "none", "solved only if needed"}
			if l.Solves > 0 {
				row[2], row[3] = prose.About(l.Solves), fmt.Sprintf("%.0f%%", 100*l.Share)
			}
			rows = append(rows, row)
			if last := len(c.Levels) - 1; l.Solves == 0 && i < last {
				row[0], row[1] = fmt.Sprint(l.Level, " to ", c.Levels[last].Level), "finer ones"
				break
			}
		}
		fmt.Fprintln(w, "The whole run is likely to take:")
		prose.Table(w, rows)
	}
	points := c.changesToMake()
	if c.Compared && points == nil {
		points = append(points, "Keep these meshes: none is clearly worth dropping or adding.")
	}
	if c.Best != nil {
		e := result.Estimates[c.Best.Estimate]
		point := fmt.Sprintf("The best tolerance that these meshes allow is about %v for the %s", c.Best.Tolerance,
			e.Of(e.Output))
		if !c.Best.Measured {
			point += ", or perhaps less, since the finest is yet to be solved"
		}
		points = append(points, point+".")
	}
	if c.MayFall {
		points = append(points, "The run may take several times less than predicted. Where the output is smooth in "+
			"the inputs, it saves solves in ways that the pilot is too small to show.")
	}
	if points != nil {
		fmt.Fprintln(w, "Advice:")
		for _, point := range points {
			prose.Wrap(w, "- ", point)
		}
		fmt.Fprintln(w)
	}
}

// writeTimes says how long the run will take, here and in a job. Only this part depends on the machine.
func (c *checkAdvice) writeTimes(w io.Writer, workers int) {
	var paragraphs []string
	for _, change := range c.Changes {
		if change.Action == advice.CorrectCosts {
			paragraphs = append(paragraphs, change.Message)
		} else if change.CoreSeconds > 0 && workers > 0 {
			paragraphs = append(paragraphs, "With the change above, the study takes about "+
				advice.CoreTime(change.CoreSeconds)+".")
		}
	}
	if c.Load != nil {
		paragraphs = slices.Insert(paragraphs, 0, describeLoad(*c.Load, workers))
	}
	if c.Job != nil {
		paragraphs = append(paragraphs, c.Job.describe(c.Load.LongestSeconds))
	}
	for i, paragraph := range paragraphs {
		prose.Wrap(w, []string{"Time: ", "      "}[min(i, 1)], paragraph)
	}
	if paragraphs != nil {
		fmt.Fprintln(w)
	}
}

func describeLoad(load advice.Load, workers int) string {
	const fewSeconds = 5 // in less, starting and planning may well take longer than the solves
	if load.CoreSeconds < fewSeconds {
		return "The rest of the run takes a few seconds."
	}
	return fmt.Sprintf("The rest of the run takes about %s, or %s on the %s here. A pilot can be off by a factor of "+
		"2 or 3.", advice.CoreTime(load.CoreSeconds), roughly(load.WallSeconds(workers)), prose.Plural(workers, "core"))
}

func (j *jobAdvice) describe(longestSeconds float64) string {
	cores := prose.Plural(j.Cores, "core")
	if j.Nodes > 0 {
		cores += " on " + prose.Plural(j.Nodes, "node")
	}
	text := fmt.Sprintf("On a cluster, ask for %s and %s; it should take about %s.", cores,
		shortDuration(j.LimitSeconds), roughly(j.WallSeconds))
	if j.sized {
		text = fmt.Sprintf("The study's [slurm] table gives the job its size. On %s it should take about %s.", cores,
			roughly(j.WallSeconds))
	}
	if j.sized && max(j.Cores, j.useful) >= 2*min(j.Cores, j.useful) {
		text += " A better size would be " + prose.Plural(j.useful, "core") + "."
	}
	if j.WallSeconds > j.LimitSeconds {
		text += " At each time limit it saves its work, and the next allocation goes on."
	}
	if longestSeconds >= 1 {
		text += fmt.Sprintf(" No number of cores takes less than %s, the time of one sample on the finest mesh in use.",
			roughly(longestSeconds))
	}
	return text
}

// roughly writes a predicted time.
func roughly(seconds float64) string {
	const minute, hour, day, year = 60, 3600, 86400, 365.25 * 86400
	switch {
	case seconds >= 2*year:
		return prose.About(seconds/year) + " years"
	case seconds >= 2*day:
		return prose.About(seconds/day) + " days"
	case seconds >= 2*hour:
		return prose.About(seconds/hour) + " hours"
	case seconds >= 2*minute:
		return prose.About(seconds/minute) + " minutes"
	}
	return prose.About(seconds) + " seconds"
}

// writeNext gives the commands to type, after a sentence.
func (c *checkAdvice) writeNext(w io.Writer, next string) {
	if c.Command == "" {
		prose.Wrap(w, "", "Next: "+next+".")
		return
	}
	lines := [][2]string{{"Next: " + next + ":", c.Command}}
	if c.Job != nil && c.Job.Slurm != "" && inJob() {
		lines[0][1] = c.Job.Slurm
	} else if c.Job != nil {
		lines = [][2]string{
			{"Next: " + next + " here:", c.Command}, {"or on a cluster with Slurm:", c.Job.Slurm},
			{"or in a job of another scheduler:", c.Job.MPIRun},
		}
	}
	for _, line := range lines {
		if line[1] != "" {
			prose.Wrap(w, "", line[0])
			fmt.Fprintln(w, " ", prose.Printable(line[1]))
		}
	}
}
