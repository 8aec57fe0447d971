package study

import (
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

// Question is what a study asks of samples that have been drawn.
type Question struct {
	Goals []decomposition.Goal
	// Options hold what errors depend on. Samples is empty but not nil where the
	// numbers of samples were fixed in advance.
	Options decomposition.Options
	// Ignored lists the parts of the study that only sampling would use.
	Ignored []string

	estimates string
}

// Ask reads the estimates of the study at path, for the samples of a run with
// the given resolved study and columns. What the study leaves out, or all if the
// path is empty, is as in the run. No model is read, so its files need not exist.
func Ask(path, resolved string, columns pickfreeze.Recorded) (*Question, error) {
	stored, err := document.Parse("the run's study", []byte(resolved))
	if err != nil {
		return nil, err
	}
	q, run := &Question{}, stored.Get("run")
	q.Options.Confidence = 0.95
	if err := readMethod(run, &q.Options); err != nil {
		return nil, err
	}
	if q.Options.Takes("strata") {
		q.Options.Strata.Counts = []int{2} // only that there are strata matters
	}
	if run.Get("samples") != nil {
		q.Options.Samples = []int64{}
	}
	if err := readErrorKeys(run, &q.Options); err != nil {
		return nil, err
	}
	source := stored
	if path != "" {
		asked, err := q.readOwn(path)
		if err != nil {
			return nil, err
		}
		if len(asked.Get("estimate").Items()) > 0 {
			source = asked
		}
	}
	if err := q.readEstimates(source, columns); err != nil || source == stored {
		return q, err
	}
	return q, q.checkMemory(source.Get("estimate"), stored, len(columns.Outputs))
}

// readOwn reads all of a study but its estimates.
func (q *Question) readOwn(path string) (*node, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	root, err := document.Parse(path, data)
	if err != nil {
		return nil, err
	}
	if err := studyLayout().checkCommon(root); err != nil {
		return nil, err
	}
	for _, n := range root.Items() {
		if key := strings.ToLower(n.Key); key != "estimate" && key != "run" {
			q.Ignored = append(q.Ignored, strings.Trim(asWritten(key), `"`))
		}
	}
	for _, n := range root.Get("run").Items() {
		if indexFold(errorKeys, n.Key) < 0 {
			q.Ignored = append(q.Ignored, "run."+n.Key)
		}
	}
	return root, readErrorKeys(root.Get("run"), &q.Options)
}

func (q *Question) readEstimates(root *node, columns pickfreeze.Recorded) error {
	about := &subjects{design: columns}
	about.inputs, about.outputs = columns.Own()
	list := root.Get("estimate")
	if len(list.Items()) == 0 {
		list = root.Set("estimate", &node{Kind: document.List, Place: root.Place})
		addMeans(list, about.outputs)
	}
	var out writer
	err := expandVectors(list, about.outputs, func(entry *node) error {
		goal, err := readGoal(&estimateEntry{node: entry, subjects: about, out: &out}, "[[estimate]]")
		if err == nil {
			if refusal := q.Options.Refuses(goal.Statistic.Describe()); refusal != nil {
				return entry.Get("statistic").Errorf("in this run, %w", refusal)
			}
		}
		q.Goals = append(q.Goals, goal)
		return err
	})
	q.estimates = out.String()
	return err
}

// Resolve puts the question into the resolved study of a run, in place of the
// run's own.
func (q *Question) Resolve(resolved string) string {
	var out writer
	var table string
	for line := range strings.Lines(resolved) {
		key, _, _ := strings.Cut(line, " = ")
		if line[0] == '[' {
			table = strings.TrimSpace(line)
		}
		switch {
		case table == "[[estimate]]":
		case table == "[run]" && (slices.Contains(errorKeys, key) || key == "samples" && q.Options.Samples == nil):
		case line == "[run]\n":
			out.WriteString(strings.TrimPrefix(q.estimates, "\n"))
			out.header("[run]")
			writeErrorKeys(q.Options, &out)
		default:
			out.WriteString(line)
		}
	}
	return out.String()
}
