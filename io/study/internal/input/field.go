package input

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/random/field"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// maxFieldValues take 1 GiB.
	maxFieldValues = 1 << 27
	// usualVarianceKept refuses a series that is so short as to model another field.
	usualVarianceKept = 0.9
	// exponentialSmoothness makes the Matérn covariance the exponential one.
	exponentialSmoothness = 0.5
)

var (
	fieldKeys = []string{"covariance", "correlation_length", "smoothness", "grid", "dimensions", "extent", "at",
		"method", "terms", "min_variance_kept"}

	plainSpelling = strings.NewReplacer("é", "e", "è", "e", "center", "centre", "–", "-")
)

// spelledChoice reads one of some names that have accents or an American spelling, by default the first.
func spelledChoice(entry reader, key, noun string, names ...string) string {
	if entry.Has(key) {
		if plain := plainSpelling.Replace(strings.ToLower(entry.Get(key).Text)); slices.Contains(names, plain) {
			return plain
		}
	}
	return names[keys.Convert(entry.In(key), keys.OneOf(noun, names))]
}

// checkFieldSizes adds up the fields' grids before any is prepared.
func checkFieldSizes(inputs reader, levels []*node) {
	values := 0
	for _, entry := range inputs.Each() {
		if !entry.Has("covariance") {
			continue
		}
		// Reading the field reports a wrong grid, in its turn.
		var f assemble.Field
		readGrids(keys.NewReader(entry.Node), levels, &f)
		for _, cells := range f.Cells() {
			values += cells
		}
		if values > maxFieldValues {
			entry.Failf("the fields have more than %d values on all their grids; use fewer fields, or coarser levels",
				maxFieldValues)
		}
	}
}

// readField reads an [[input]] with a covariance.
func readField(entry reader, name string, levels []*node, in *assemble.Inputs) {
	start, position := entry.Out.Len(), len(in.Arguments)
	marginal, _ := law{family: readFamily(entry)}.read(entry, name)
	f := &assemble.Field{Name: name, Lognormal: marginal.name == "lognormal"}
	f.Covariance = readCovariance(entry, readGrids(entry, levels, f))
	method := spelledChoice(entry, "method", "method", "circulant", "karhunen-loeve")
	entry.Out.Text("method", method)
	if method == "circulant" {
		entry.Forbid([]string{"terms", "min_variance_kept"},
			`has no meaning for circulant embedding, which is exact; remove it, or set method = "karhunen-loeve"`)
	}
	if entry.Failed() {
		return
	}
	own := marginal.ownValues()
	f.Mean, f.Deviation = own[0], own[1]
	var remark string
	if method != "circulant" {
		remark = readExpansion(entry, f, in)
	} else if err := in.AddCirculant(f); err != nil {
		entry.Failf(`%w; use fewer cells, a shorter correlation_length, or method = "karhunen-loeve"`, err)
	}
	// The samples depend on all that has been written after the header and the name.
	lines := strings.Split(strings.TrimSpace(entry.Out.String()[start:]), "\n")[2:]
	identity := fmt.Sprintf("{%s} as input %d", strings.Join(lines, ", "), position)
	in.Settings = append(in.Settings, solvers.Setting{Name: "field " + name, Value: identity})
	if remark != "" {
		entry.Out.Value("min_variance_kept", remark)
	}
}

// readGrids gives the field a grid on each level, and returns its dimensions.
func readGrids(entry reader, levels []*node, f *assemble.Field) int {
	entry.Need("grid", `name the level key that counts the cells of each axis, as in grid = ["nx", "ny"]`)
	grid := entry.In("grid")
	dimensions := min(max(grid.Len(), 1), field.MaxDimensions)
	dimensions = keys.Optional(entry, "dimensions", dimensions, keys.Whole(1, field.MaxDimensions))
	location := spelledChoice(entry, "at", "place", "centres", "nodes")
	axes := keys.Convert(grid, keys.OneOrEach(dimensions, levelKeyName))
	f.GridKeys = keys.Convert(grid, keys.ListOf(levelKeyName))
	entry.Out.Value("grid", keys.QuoteAll(axes))
	entry.Out.Text("at", location)
	mend := fmt.Sprintf("the field at %s needs it, for its number of cells", entry.Place)
	places := map[string]int{}
	for _, level := range entry.Among(levels) {
		g := field.Grid{Nodes: location == "nodes"}
		for _, key := range axes {
			g.Cells = append(g.Cells, keys.Required(level, key, mend, keys.Whole(1, field.MaxSide)))
		}
		level.Blame(g.Check())
		if _, seen := places[g.String()]; !seen && !level.Failed() {
			places[g.String()], f.Grids = len(f.Grids), append(f.Grids, g)
		}
		f.GridOf = append(f.GridOf, places[g.String()])
	}
	return dimensions
}

func levelKeyName(n *node) (string, error) {
	if n.Kind != document.String {
		return "", n.Errorf(`must be the name of a level key, not %s; `+
			`write grid = "cells", and give each [[level]] its cells`, n)
	}
	return n.Text, nil
}

func readCovariance(entry reader, dimensions int) (c field.Matern) {
	kind := spelledChoice(entry, "covariance", "covariance", "exponential", "matern")
	if kind == "matern" {
		entry.Need("smoothness", "matern needs one, such as smoothness = 1.5")
	} else {
		entry.Forbid([]string{"smoothness"},
			`is 0.5 for an exponential covariance; remove it, or set covariance = "matern"`)
	}
	entry.Need("correlation_length", "give one number, or one for each axis")
	c.Smoothness = keys.Optional(entry, "smoothness", exponentialSmoothness, keys.Finite)
	ones, ofEachAxis := slices.Repeat([]float64{1}, dimensions), keys.OneOrEach(dimensions, keys.Positive)
	lengths := keys.Optional(entry, "correlation_length", ones, ofEachAxis)
	extents := keys.Optional(entry, "extent", ones, ofEachAxis)
	for axis, length := range lengths {
		c.Lengths = append(c.Lengths, length/extents[axis])
	}
	blame(entry, c.Check(), "")
	entry.Out.NumberOrList("extent", extents)
	entry.Out.Text("covariance", kind)
	entry.Out.NumberOrList("correlation_length", lengths)
	if kind == "matern" {
		entry.Out.Number("smoothness", c.Smoothness)
	}
	return c
}

// readExpansion returns the TOML of min_variance_kept, which does not affect the samples.
func readExpansion(entry reader, f *assemble.Field, in *assemble.Inputs) string {
	entry.Need("terms", "a Karhunen-Loève series needs their number, such as terms = 100")
	terms := entry.Count("terms", 0, 1, math.MaxInt32)
	least := keys.Optional(entry, "min_variance_kept", usualVarianceKept, keys.Fraction)
	if entry.Failed() {
		return ""
	}
	kept, err := in.AddExpansion(f, terms)
	blame(entry, err, "")
	if kept < least {
		entry.In("terms").Failf("%d terms keep %.1f%% of the variance, less than min_variance_kept = %v; "+
			`add terms, lower that key, or set method = "circulant"`, terms, math.Floor(1000*kept)/10, least)
	}
	return fmt.Sprintf("%s # these terms keep %.4f", keys.FormatNumber(least), kept)
}
