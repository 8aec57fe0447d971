package keys

import (
	"slices"
	"strconv"
	"strings"
)

// MaxEntries is the most estimates, inputs or correlations of a study, which keeps reading it within seconds.
const MaxEntries = 100_000

// The tables and the lists of tables that a study can have.
var (
	Tables = []string{"model", "series", "run", "archive", "slurm", "optimize", "filter", "twin"}
	Lists  = []string{
		"input", "correlation", "level", "estimate", "design", "objective", "constraint", "observation", "derived",
	}
)

// Section is a table, or a list of tables, with the keys that may stand in it. The top of the file has no Table.
type Section struct {
	Table string
	Keys  []string
	// Check is set where one value of the table decides which of the keys are allowed.
	Check func(Layout, Reader)
}

func (s Section) where() string {
	switch {
	case s.Table == "":
		return "at the top of the file, before the first table"
	case !slices.Contains(Lists, s.Table):
		return "under [" + s.Table + "]"
	case strings.ContainsAny(s.Table[:1], "aeiou"):
		return "in an " + AsWritten(s.Table)
	}
	return "in a " + AsWritten(s.Table)
}

// Layout is searched in order for the place of a key that is unknown in its table.
type Layout []Section

// CheckTables checks the keys of every table of some sections.
func (l Layout) CheckTables(sections []Section, root Reader) {
	for _, section := range sections {
		for _, table := range root.Among(root.Get(section.Table).Values()) {
			if section.Check != nil {
				section.Check(l, table)
			} else {
				l.Check(table, "key", section.Keys)
			}
		}
	}
}

// Check refuses the first key of a table that is not allowed there.
func (l Layout) Check(table Reader, noun string, allowed []string) {
	for _, r := range table.Among(table.Mentioned()) {
		if IndexFold(allowed, r.Key) >= 0 {
			continue
		}
		home := slices.IndexFunc(l, func(s Section) bool { return IndexFold(s.Keys, r.Key) >= 0 })
		// A missing plural is likelier than a misplaced key.
		if home >= 0 && IndexFold(allowed, r.Key+"s") < 0 {
			r.Failf("unknown %s here; did you mean to put it %s?", noun, l[home].where())
		} else if near := nearest(r.Key, allowed); near != "" {
			r.Failf("unknown %s; did you mean %s?", noun, AsWritten(near))
		} else {
			r.Failf("unknown %s; %s", noun, Available(allowed))
		}
	}
}

// CheckSelected is Check for a table in which one value, the selector, decides which of all its possible keys are
// allowed.
func (l Layout) CheckSelected(table Reader, selector string, allowed, all []string) {
	for _, r := range table.Among(table.Mentioned()) {
		if IndexFold(allowed, r.Key) >= 0 || IndexFold(all, r.Key) < 0 {
			continue
		}
		if table.Get(r.Key) == r.Node {
			r.Failf("has no meaning for %s; remove it (%s)", selector, Available(allowed))
		}
		allowed = append(slices.Clip(allowed), r.Key)
	}
	l.Check(table, "key", allowed)
}

// AsWritten puts a table's name in the brackets that it needs, and any other key in quotes.
func AsWritten(key string) string {
	switch {
	case slices.Contains(Tables, key):
		return "[" + key + "]"
	case slices.Contains(Lists, key):
		return "[[" + key + "]]"
	}
	return strconv.Quote(key)
}
