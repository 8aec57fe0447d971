package keys

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/mlmc/mlmc/io/study/internal/document"
)

// ListOf converts the entries of a list, or one value as a list of one.
func ListOf[T any](convert Converter[T]) Converter[[]T] {
	return func(n *node) (values []T, err error) {
		for _, item := range n.Values() {
			value, err := convert(item)
			if err != nil {
				return nil, err
			}
			values = append(values, value)
		}
		return values, nil
	}
}

// OneOrEach converts a list of count values, or one value that stands for all.
func OneOrEach[T any](count int, convert Converter[T]) Converter[[]T] {
	return func(n *node) ([]T, error) {
		switch items := n.Items(); {
		case n.Kind != document.List:
			value, err := convert(n)
			return slices.Repeat([]T{value}, count), err
		case len(items) > count && slices.ContainsFunc(items, afterBareComma):
			return nil, n.Errorf("has %d values, not %d; %s", len(items), count, document.CommaMend)
		case len(items) != count:
			return nil, n.Errorf("has %d values; give a list of %d", len(items), count)
		}
		return ListOf(convert)(n)
	}
}

func afterBareComma(n *node) bool { return n.AfterBareComma }

// Interval converts [lower, upper]. A decimal comma cannot pass as a second bound, since a list of one number is no
// interval.
func Interval(n *node) ([]float64, error) {
	items := n.Items()
	if n.Kind == document.List && len(items) > 2 && slices.ContainsFunc(items, afterBareComma) {
		return nil, n.Errorf("has %d numbers, not 2; %s", len(items), document.CommaMend)
	}
	if n.Kind != document.List || len(items) != 2 {
		return nil, n.Errorf("must be two numbers; write [lower, upper], with inf or -inf for no bound")
	}
	return ListOf(Number)(n)
}

// Counts converts one number of samples, or a list of them by level.
func Counts(most int64) Converter[[]int64] {
	return func(n *node) ([]int64, error) {
		if commaInNumber.MatchString(n.Text) {
			return nil, n.Errorf("cannot be %s; write a list in brackets, as in [1000, 100], "+
				"and numbers with no comma", n)
		}
		if len(n.Values()) == 0 {
			return nil, n.Errorf("is empty; give a number for each level, coarsest first")
		}
		counts, err := ListOf(Whole(1, most))(n)
		return counts, cmp.Or(refuseSplitCount(n.Values()), err)
	}
}

// splitCount matches a count with a thousands separator or a decimal comma.
var splitCount = regexp.MustCompile(`^(\d{1,3},\d{3}|\d+,\d+[eE].*)$`)

// refuseSplitCount catches [10,500, 50] and [2,5e4], which TOML reads as more
// entries than were meant. A list such as [400,200,100] passes: no comma in it
// is set apart by a space, and its counts fall as those of levels do.
func refuseSplitCount(items []*node) error {
	spaced := slices.ContainsFunc(items[1:], func(item *node) bool { return !item.AfterBareComma })
	for i, right := range items[1:] {
		left := items[i]
		joined := left.Text + "," + right.Text
		if !right.AfterBareComma || !splitCount.MatchString(joined) {
			continue
		}
		first, firstErr := Number(left)
		second, secondErr := Number(right)
		if firstErr == nil && secondErr == nil && (spaced || first < second) {
			return left.Errorf("%s may be one number or two; put a space after the comma, or %s",
				document.Excerpt(joined), document.CommaMend)
		}
	}
	return nil
}
