package tabular

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/io/table"
)

const (
	absent = -1
	// unnamedOutput is the output of the plain columns fine and coarse.
	unnamedOutput = "output"
	// maxOutputs is that of a study.
	maxOutputs = 10_000
)

var (
	plainHeading = regexp.MustCompile(
		`(?i)^(level|lvl|role|skips|stratum|index|cost|fine|coarse)(\s*\(.*\)|\s+\[.*\])?$`)
	elementOfList = regexp.MustCompile(`(?i)^(fine|coarse)(\[\d+\])$`)
	kindFirst     = regexp.MustCompile(`(?is)^(fine|coarse|input)[ _:.-](.+)$`)
	kindLast      = regexp.MustCompile(`(?i)^(.+)[ _:.-](fine|coarse)(\s*\(.*\)|\s+\[.*\])?$`)
)

// meaning reads a heading as a kind of column, and the output or input that it
// holds. The kind is empty for a column of no use.
func meaning(heading string) (kind, name string) {
	if m := plainHeading.FindStringSubmatch(heading); m != nil {
		if kind = strings.Replace(strings.ToLower(m[1]), "lvl", "level", 1); kind == "fine" || kind == "coarse" {
			name = unnamedOutput
		}
		return kind, name
	}
	if m := elementOfList.FindStringSubmatch(heading); m != nil {
		return strings.ToLower(m[1]), unnamedOutput + m[2]
	}
	if m := kindFirst.FindStringSubmatch(heading); m != nil {
		return strings.ToLower(m[1]), strings.TrimSpace(m[2])
	}
	if m := kindLast.FindStringSubmatch(heading); m != nil {
		return strings.ToLower(m[2]), strings.TrimSpace(m[1])
	}
	return "", ""
}

// columns says where a file keeps each part of a sample.
type columns struct {
	level, role, skips, stratum, cost int
	// fine and coarse follow outputs, and input follows inputs.
	outputs, inputs     []string
	fine, coarse, input []int
	// notes say what was assumed or left out.
	notes []string
}

// headings returns a file's headings, with the user's in place of some.
func headings(r *table.Reader, renames []string) ([]string, error) {
	names := r.Columns()
	for _, rename := range renames {
		wanted, found, _ := strings.Cut(rename, "=")
		kind, name := meaning(wanted)
		if kind == "" || found == "" {
			return nil, fmt.Errorf("--column %s: write level, cost, fine, coarse, fine_NAME, "+
				"coarse_NAME or input_NAME, then = and the column's heading or number", rename)
		}
		column, err := r.Column(found)
		number, notNumber := strconv.Atoi(found)
		if err != nil && notNumber == nil && number >= 1 && number <= len(names) {
			column, err = number-1, nil
		}
		if err != nil {
			return nil, err
		}
		for i, other := range names {
			if otherKind, otherName := meaning(other); otherKind == kind && otherName == name {
				names[i] = ""
			}
		}
		names[column] = wanted
	}
	return names, nil
}

func findColumns(path string, r *table.Reader, renames []string) (*columns, error) {
	names, err := headings(r, renames)
	if err != nil {
		return nil, err
	}
	c := &columns{}
	if slices.Equal(names, []string{"", "", ""}) {
		names = []string{"level", "fine", "coarse"}
		c.notes = append(c.notes, path+" has no header, so its columns are taken to be level, fine and coarse.")
	}
	type key struct{ kind, name string }
	positions := map[key]int{}
	var ignored []string
	for i, heading := range names {
		kind, name := meaning(heading)
		k := key{kind, strings.ToLower(name)}
		switch earlier, twice := positions[k]; {
		case kind == "":
			ignored = append(ignored, cmp.Or(heading, fmt.Sprint("number ", i+1)))
			continue
		case twice && heading != names[earlier] && strings.EqualFold(heading, names[earlier]):
			return nil, fmt.Errorf("%s: columns %d and %d, %q and %q, differ only in letter case; "+
				"names are matched in any case, so rename one", path, earlier+1, i+1, names[earlier], heading)
		case twice:
			return nil, fmt.Errorf("%s: columns %d and %d, %q and %q, mean the same; rename one", path, earlier+1, i+1,
				names[earlier], heading)
		case kind == "fine" && len(c.fine) == maxOutputs:
			return nil, fmt.Errorf("%s: has more than %d outputs, the limit; split its columns among several analyses",
				path, maxOutputs)
		case kind == "fine":
			c.outputs, c.fine = append(c.outputs, name), append(c.fine, i)
		case kind == "input":
			c.inputs, c.input = append(c.inputs, name), append(c.input, i)
		}
		positions[k] = i
	}
	take := func(kind, name string) int {
		if position, found := positions[key{kind, strings.ToLower(name)}]; found {
			return position
		}
		return absent
	}
	c.level, c.role, c.stratum, c.cost = take("level", ""), take("role", ""), take("stratum", ""), take("cost", "")
	c.skips = take("skips", "")
	for _, output := range c.outputs {
		c.coarse = append(c.coarse, take("coarse", output))
	}
	if c.level == absent || len(c.fine) == 0 {
		return nil, fmt.Errorf("%s: samples need the columns level, fine and coarse, and its headings are %.40q; "+
			"rename them, or say which is which, as in --column level=1 --column fine=Qf --column coarse=Qc",
			path, names[:min(len(names), table.ShownColumns)])
	}
	if c.role != absent && slices.Contains(ignored, "weight") {
		return nil, fmt.Errorf("%s: has the weights of importance sampling, which imported samples cannot keep; "+
			"analyse the run's own folder", path)
	}
	for i, heading := range names {
		if kind, name := meaning(heading); kind == "coarse" && !slices.Contains(c.coarse, i) {
			return nil, fmt.Errorf("%s: the column %q has no fine column; add fine_%s, or rename it", path,
				heading, name)
		}
	}
	if len(ignored) > 0 {
		c.notes = append(c.notes, fmt.Sprintf("These columns of %s are ignored: %.200s. "+
			"To keep one as an input, add --column input_NAME=HEADING.", path, strings.Join(ignored, ", ")))
	}
	return c, nil
}

// orderAs puts the outputs and inputs in the order of another file's, and tells
// whether the two have the same columns.
func (c *columns) orderAs(first *columns) bool {
	reorder := func(positions []int, names, wanted []string) (ordered []int) {
		places := map[string]int{}
		for i, name := range names {
			places[strings.ToLower(name)] = i
		}
		for _, name := range wanted {
			if i, found := places[strings.ToLower(name)]; found {
				ordered = append(ordered, positions[i])
			}
		}
		return ordered
	}
	c.fine, c.coarse = reorder(c.fine, c.outputs, first.outputs), reorder(c.coarse, c.outputs, first.outputs)
	c.input = reorder(c.input, c.inputs, first.inputs)
	present := func(c *columns) [3]bool { return [3]bool{c.role != absent, c.stratum != absent, c.cost != absent} }
	return len(c.outputs) == len(first.outputs) && len(c.fine) == len(first.outputs) &&
		len(c.inputs) == len(first.inputs) && len(c.input) == len(first.inputs) && present(c) == present(first)
}
