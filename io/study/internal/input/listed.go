package input

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/random"
)

// maxListed bounds a list, and maxListedInAll the lists of a vector whose values each have their own.
const maxListed, maxListedInAll = 10_000, 1_000_000

// readListed reads a discrete distribution or a histogram, whose parameters are lists. It returns the distribution of
// each value of a vector, or with a size of 0 that of a single input.
func readListed(entry reader, f family, name string, size int) []random.Distribution {
	writeStart(entry.Out, name, f.name)
	var texts []string
	var first, second [][]float64
	build := random.Discrete
	switch {
	case f.name == "histogram":
		for _, key := range f.keys {
			entry.Need(key, "histogram needs edges and counts, as in edges = [0, 1, 3] and counts = [12, 5]")
		}
		build, first = random.Histogram, readLists(entry, "edges", size)
	case hasTexts(entry.Get("values")):
		texts, first = readTexts(entry), [][]float64{nil}
		build = func(_, p []float64) (random.Distribution, error) { return random.Categorical(texts, p) }
	default:
		entry.Need("values", `discrete needs them, as in values = [2, 3, 4] or values = ["steel", "iron"]`)
		first = readLists(entry, "values", size)
	}
	second = readLists(entry, f.keys[1], size)
	bounds, count := readTruncation(entry, nil), max(len(first), len(second))
	if count*max(len(texts), len(first[0]), len(second[0])) > maxListedInAll {
		entry.Failf("the lists have more than %d values in all; use shorter ones, or a smaller size", maxListedInAll)
	}
	distributions := make([]random.Distribution, count)
	for i := 0; i < count && !entry.Failed(); i++ {
		d, err := build(first[i%len(first)], second[i%len(second)])
		if err == nil && bounds != nil {
			d, err = random.Truncate(d, bounds[0], bounds[1])
		}
		distributions[i] = d
		if count > 1 {
			blame(entry, err, fmt.Sprintf(" (for %s[%d])", document.Excerpt(name), i))
		} else {
			blame(entry, err, "")
		}
	}
	return slices.Repeat(distributions, max(1, size/count))
}

func isList(n *node) bool { return n.Kind == document.List }

func hasTexts(values *node) bool {
	return values != nil && slices.ContainsFunc(values.Items(), func(n *node) bool {
		return n.Kind == document.String || isList(n) && hasTexts(n)
	})
}

func readTexts(entry reader) []string {
	texts := keys.Convert(entry.In("values"), shortList(func(n *node) (string, error) {
		switch {
		case isList(n):
			return "", n.Errorf("cannot be a list, since all values of a vector share their texts; " +
				"give one list, and probabilities for each value")
		case n.Kind != document.String:
			return "", n.Errorf("is %s, among texts; put all the values in quotes, or none", n)
		case n.Text == "":
			return "", n.Errorf(`is empty; give the choice a name, such as "none"`)
		case strings.ContainsFunc(n.Text, unicode.IsControl):
			return "", n.Errorf("has a line break, a tab or another control character; " +
				"remove it, or put a text with backslashes in single quotes")
		}
		return keys.Text(n)
	}))
	entry.Out.Value("values", keys.QuoteAll(texts))
	return texts
}

// readLists returns one list of numbers, or one for each value of a vector. That of an absent key is nil.
func readLists(entry reader, key string, size int) [][]float64 {
	r, format := entry.In(key), func(list []float64) string { return keys.FormatList(list, keys.FormatNumber) }
	switch {
	case r.Node == nil || entry.Failed():
	case !slices.ContainsFunc(r.Items(), isList):
		list := keys.Convert(r, numberList)
		entry.Out.Value(key, format(list))
		return [][]float64{list}
	case r.Len() != size:
		r.Failf("has %d lists, which is for a vector with size = %[1]d; set that, or give one list of numbers", r.Len())
	default:
		lists := keys.Convert(r, keys.ListOf(numberList))
		if !entry.Failed() {
			entry.Out.Value(key, keys.FormatList(lists, format))
			return lists
		}
	}
	return [][]float64{nil}
}

// numberList refuses [1,5, 2,7], in which only some commas have a space after them.
func numberList(n *node) ([]float64, error) {
	items := n.Items()
	for i := 1; i < min(len(items), maxListed); i++ {
		if items[i].AfterBareComma && items[i-1].Kind == document.Integer &&
			slices.ContainsFunc(items[1:], func(item *node) bool { return !item.AfterBareComma && sameLine(item, n) }) {
			return nil, items[i-1].Errorf("%s may be one number or two; put a space after the comma, or %s",
				document.Excerpt(items[i-1].Text+","+items[i].Text), document.CommaMend)
		}
	}
	return shortList(func(item *node) (float64, error) {
		if item.Kind == document.Bool {
			return 0, item.Errorf(`must be a number or a text, not %s; write 0 and 1, or "false" and "true"`, item)
		}
		return keys.Finite(item)
	})(n)
}

func sameLine(a, b *node) bool { return a.Place.Line == b.Place.Line }

func shortList[T any](convert keys.Converter[T]) keys.Converter[[]T] {
	return func(n *node) ([]T, error) {
		switch count := len(n.Items()); {
		case !isList(n):
			return nil, n.Errorf("must be a list, not %s; write it in brackets, as in [1, 2, 3]", n)
		case count == 0:
			return nil, n.Errorf("is empty; list at least one value")
		case count > maxListed:
			return nil, n.Errorf(`has more than %d values; use fewer, or a file with distribution = "empirical"`,
				maxListed)
		}
		return keys.ListOf(convert)(n)
	}
}
