package study

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/dynamics/rules"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

// section is a place in a study and the keys that may stand there.
type section struct {
	where string
	keys  []string
}

var (
	tableNames = []string{"model", "series", "run", "archive", "slurm", "optimize", "filter", "twin"}
	listNames  = []string{"input", "correlation", "level", "estimate", "design", "objective", "constraint", "observation"}
	topKeys    = slices.Concat([]string{"seed"}, tableNames, listNames)
	modelKeys  = []string{"name", "parameters"}
)

// layout tells where a key that is unknown in its table belongs.
type layout []section

// studyLayout is the model's own sections and those that every study has.
func studyLayout(own ...section) layout {
	return append(own,
		section{"at the top of the file, before the first table", topKeys},
		section{"under [model]", modelKeys},
		section{"under [run]", runKeys},
		section{"under [archive]", archiveKeys},
		section{"in an [[estimate]]", anyEstimateKeys},
		section{"in an [[input]]", anyInputKeys},
		section{"in a [[correlation]]", correlationKeys},
		section{"under [optimize]", optimizeKeys},
		section{"in a [[design]]", designKeys},
		section{"in an [[objective]]", objectiveKeys},
		section{"in a [[constraint]]", expressionKeys},
		section{"under [slurm]", slurmKeys},
		section{"under [series]", seriesKeys},
		section{"under [filter]", filterKeys},
		section{"in an [[observation]]", observationKeys},
		section{"under [twin]", twinKeys},
	)
}

// checkKeys refuses unknown keys. It runs before any value is read, because a
// misspelt or misplaced key explains a missing one better than the reverse.
func checkKeys(root *node, kind modelKind) error {
	known := studyLayout(kind.sections()...)
	if err := known.checkCommon(root); err != nil {
		return err
	}
	return kind.checkKeys(root, known)
}

// checkCommon checks the tables whose keys do not depend on the model.
func (l layout) checkCommon(root *node) error {
	if err := cmp.Or(l.check(root, "key", topKeys), checkShapes(root)); err != nil {
		return err
	}
	if err := cmp.Or(l.check(root.Get("run"), "key", runKeys), l.check(root.Get("archive"), "key", archiveKeys)); err != nil {
		return err
	}
	if err := cmp.Or(l.check(root.Get("slurm"), "key", slurmKeys), l.check(root.Get("series"), "key", seriesKeys)); err != nil {
		return err
	}
	for _, entry := range root.Get("estimate").Items() {
		if err := l.checkEstimate(entry); err != nil {
			return err
		}
	}
	for _, entry := range root.Get("correlation").Items() {
		if err := l.check(entry, "key", correlationKeys); err != nil {
			return err
		}
	}
	for _, entry := range root.Get("input").Items() {
		if err := l.checkInput(entry); err != nil {
			return err
		}
	}
	return cmp.Or(l.checkOptimization(root), l.checkFilter(root))
}

// check refuses the first key of a table that is not allowed there.
func (l layout) check(table *node, noun string, allowed []string) error {
	for _, n := range table.Mentioned() {
		if indexFold(allowed, n.Key) >= 0 {
			continue
		}
		for _, home := range l {
			// A missing plural is likelier than a misplaced key.
			if indexFold(home.keys, n.Key) >= 0 && indexFold(allowed, n.Key+"s") < 0 {
				return n.Errorf("unknown %s here; did you mean to put it %s?", noun, home.where)
			}
		}
		if near := nearest(n.Key, allowed); near != "" {
			return n.Errorf("unknown %s; did you mean %s?", noun, asWritten(near))
		}
		return n.Errorf("unknown %s; %s", noun, available(allowed))
	}
	return nil
}

// checkSelected is check for a table in which one value, the selector, decides
// which of all its possible keys are allowed.
func (l layout) checkSelected(table *node, selector string, allowed, all []string) error {
	for _, n := range table.Mentioned() {
		if indexFold(allowed, n.Key) >= 0 || indexFold(all, n.Key) < 0 {
			continue
		}
		if table.Get(n.Key) == n {
			return n.Errorf("has no meaning for %s; remove it (%s)", selector, available(allowed))
		}
		allowed = append(slices.Clip(allowed), n.Key)
	}
	return l.check(table, "key", allowed)
}

// asWritten puts a table's name in the brackets that it needs.
func asWritten(key string) string {
	switch {
	case slices.Contains(tableNames, key):
		return "[" + key + "]"
	case slices.Contains(listNames, key):
		return "[[" + key + "]]"
	}
	return fmt.Sprintf("%q", key)
}

// checkShapes refuses a table in place of a list of tables, and the reverse.
func checkShapes(root *node) error {
	for _, n := range root.Items() {
		key := strings.ToLower(n.Key)
		switch {
		case slices.Contains(tableNames, key) && n.Kind != document.Table:
			return n.Errorf("must be a table, not %s; did you mean %s, with its keys on the lines below?", n, asWritten(key))
		case slices.Contains(listNames, key):
			if err := checkList(n, key); err != nil {
				return err
			}
		}
	}
	return nil
}

var maxEntries = map[string]int{
	"level": 64, "estimate": 100_000, "input": 100_000, "correlation": 100_000, "design": 200, "objective": 8, "constraint": 100,
	"observation": rules.MaxSensors,
}

func checkList(list *node, key string) error {
	if list.Kind != document.List {
		return list.Errorf("must be a list of tables, not %s; did you mean %s?", list, asWritten(key))
	}
	for i, entry := range list.Items() {
		if entry.Kind != document.Table {
			return entry.Errorf("must be a table, not %s; start each entry with %s", entry, asWritten(key))
		}
		if i == maxEntries[key] {
			return entry.Errorf("a study has at most %d %ss; remove some", i, key)
		}
	}
	return nil
}
