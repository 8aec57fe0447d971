// Package question reads what a study asks of samples that have already been drawn.
package question

import (
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/solvers/derived"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/estimate"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/io/study/internal/layout"
	"github.com/mlmc/mlmc/io/study/internal/model"
	"github.com/mlmc/mlmc/io/study/internal/run"
)

// Question is what a study asks of samples that have been drawn.
type Question struct {
	Goals []decomposition.Goal
	// Options hold what errors depend on. Samples is empty but not nil where the
	// numbers of samples were fixed in advance.
	Options decomposition.Options
	// Ignored lists the parts of the study that only sampling would use.
	Ignored []string
	// Added is set where the study has expression outputs that the run lacks. The goals then refer to its columns.
	Added *derived.Added

	estimates string
	addition  model.Addition
}

// Ask reads the estimates of the study at path, for the samples of a run with
// the given resolved study and columns. What the study leaves out, or all if the
// path is empty, is as in the run. No model is read, so its files need not exist.
func Ask(path, resolved string, columns pickfreeze.Recorded) (*Question, error) {
	tree, err := document.Parse("the run's study", []byte(resolved))
	if err != nil {
		return nil, err
	}
	stored := keys.NewReader(tree)
	q := &Question{Options: run.ReadMethod(stored.In("run"))}
	if stored.In("run").Has("samples") {
		q.Options.Samples = []int64{}
	}
	// A run that had control variates says so.
	q.Options.Confidence, q.Options.ControlVariates = run.UsualConfidence, new(false)
	run.ReadErrorKeys(stored.In("run"), stored, &q.Options)
	source, unused := stored, map[string]bool{}
	if path != "" {
		data, err := document.ReadFile(path)
		if err != nil {
			return nil, err
		}
		if tree, err = document.Parse(path, data); err != nil {
			return nil, err
		}
		asked := stored.At(tree)
		layout.CheckKeys(layout.Common, asked)
		q.addition = model.ReadAddition(asked, stored, columns, unused)
		q.Added = q.addition.Added
		if q.Added != nil {
			columns.Outputs = q.Added.Outputs
		}
		q.readOptions(asked, stored)
		if asked.In("estimate").Len() > 0 {
			source = asked
		} else if q.Added != nil && stored.In("estimate").Len() > 0 {
			estimate.AddMeans(stored.Get("estimate"), q.Added.New[:len(q.addition.Entries)])
		}
	}
	q.readEstimates(source.Aside(), columns)
	estimate.FindUnused(unused, columns.Outputs, q.Goals)
	if source != stored && !source.Failed() {
		run.CheckMemoryOfEstimates(source.In("estimate"), stored, len(columns.Outputs), q.Goals, q.Options)
	}
	if source.Failed() {
		return nil, source.Err()
	}
	return q, nil
}

// readOptions reads all of a study but its estimates, for the levels of the stored one.
func (q *Question) readOptions(root, stored keys.Reader) {
	for _, n := range root.Items() {
		switch key := strings.ToLower(n.Key); {
		case key == "estimate" || key == "run":
		case q.Added != nil && (key == "derived" || key == "model" && len(n.Items()) == 1):
		case q.Added != nil && key == "model":
			q.Ignored = append(q.Ignored, "[model] but for its new expressions")
		default:
			q.Ignored = append(q.Ignored, strings.Trim(keys.AsWritten(key), `"`))
		}
	}
	for _, n := range root.Get("run").Items() {
		if keys.IndexFold(run.ErrorKeys, n.Key) < 0 {
			q.Ignored = append(q.Ignored, "run."+n.Key)
		}
	}
	run.ReadErrorKeys(root.In("run"), stored, &q.Options)
}

func (q *Question) readEstimates(root keys.Reader, columns pickfreeze.Recorded) {
	inputs, outputs := columns.Own()
	about := &estimate.Subjects{Inputs: inputs, Texts: columns.Texts, Design: columns, Fields: columns.Fields}
	about.SetOutputs(outputs)
	if root.In("estimate").Len() == 0 {
		estimate.AddMeans(root.Set("estimate", &document.Node{Kind: document.List, Place: root.Place}), outputs)
	}
	for entry := range root.In("estimate").EachElement(about.Outputs) {
		goal := about.Read(entry, "[[estimate]]")
		if entry.Failed() {
			return
		}
		if refusal := q.Options.Refuses(goal.Statistic.Describe()); refusal != nil {
			entry.In("statistic").Failf("in this run, %w", refusal)
		}
		q.Goals = append(q.Goals, goal)
	}
	q.estimates = root.Out.String()
}

// Resolve puts the question into the resolved study of a run, in place of the
// run's own.
func (q *Question) Resolve(resolved string) string {
	// Reading an empty table writes the options as they are.
	options, empty := q.Options, keys.NewReader(&document.Node{})
	out, table := empty.Out, ""
	for line := range strings.Lines(q.addition.Resolve(resolved)) {
		key, _, _ := strings.Cut(line, " = ")
		if line[0] == '[' {
			table = strings.TrimSpace(line)
		}
		switch {
		case table == "[[estimate]]":
		case table == "[run]" && (slices.Contains(run.ErrorKeys, key) || key == "samples" && q.Options.Samples == nil):
		case line == "[run]\n":
			out.WriteString(strings.TrimPrefix(q.estimates, "\n"))
			out.Header("[run]")
			run.ReadErrorKeys(empty, empty, &options)
		default:
			out.WriteString(line)
		}
	}
	return out.String()
}
