package keys

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
)

// Converter turns a value into a T, or refuses it.
type Converter[T any] = func(*document.Node) (T, error)

// OneOf converts a name, in any letter case, to its position in names.
func OneOf(noun string, names []string) Converter[int] {
	return func(n *node) (int, error) {
		if n.Kind != document.String {
			return 0, n.Errorf("must be a name in quotes, not %s; %s", n, Available(names))
		}
		i := IndexFold(names, strings.TrimSpace(n.Text))
		if i < 0 {
			return 0, n.Errorf("unknown %s %s; %s", noun, n, Suggest(n.Text, names))
		}
		return i, nil
	}
}

// Boolean converts true or false.
func Boolean(n *node) (bool, error) {
	if n.Kind != document.Bool {
		return false, n.Errorf("must be true or false, not %s; write it in lower case with no quotes", n)
	}
	return n.Text == "true", nil
}

var (
	commaInNumber = regexp.MustCompile(`\d,\d`)
	// pointAsSeparator matches 10.000, which is ten thousand in much of Europe.
	pointAsSeparator = regexp.MustCompile(`^[1-9]\d{0,2}\.000$`)
)

// Number converts any number, including inf and nan.
func Number(n *node) (float64, error) {
	if n.Kind != document.Integer && n.Kind != document.Float {
		if commaInNumber.MatchString(n.Text) {
			return 0, n.Errorf("must be a number, not %s; %s", n, document.CommaMend)
		}
		return 0, n.Errorf("must be a number, not %s; write one such as 2, 0.5 or 1e-3, with no quotes", n)
	}
	if whole, err := strconv.ParseInt(n.Text, 0, 64); err == nil {
		return float64(whole), nil
	}
	value, err := strconv.ParseFloat(strings.ReplaceAll(n.Text, "_", ""), 64)
	if err != nil {
		return 0, n.Errorf("%s is out of range; give a number of size below %.2g", n, math.MaxFloat64)
	}
	if value == 0 {
		// Negative zero would not survive being written and read again.
		return 0, nil
	}
	return value, nil
}

// Finite converts a number other than inf and nan.
func Finite(n *node) (float64, error) {
	value, err := Number(n)
	if err == nil && (math.IsNaN(value) || math.IsInf(value, 0)) {
		return 0, n.Errorf("must be finite, not %s; give an ordinary number", n)
	}
	return value, err
}

// Positive converts a finite number above 0.
func Positive(n *node) (float64, error) {
	value, err := Finite(n)
	if err == nil && value <= 0 {
		return 0, n.Errorf("must be above 0, not %s; give a positive number, or remove the key", n)
	}
	return value, err
}

// Budget converts an amount of work.
func Budget(n *node) (float64, error) {
	budget, err := Positive(n)
	return budget, cmp.Or(err, refusePointAsSeparator(n))
}

func refusePointAsSeparator(n *node) error {
	if n.Kind != document.Float || !pointAsSeparator.MatchString(n.Text) {
		return nil
	}
	whole := strings.TrimSuffix(n.Text, ".000")
	return n.Errorf("%s is ambiguous; write %s or %[2]s000", n, whole)
}

// Whole converts an integer, or a float such as 1e6, within bounds.
func Whole[T int | int64](least, most T) Converter[T] {
	return func(n *node) (T, error) {
		value, err := Number(n)
		if err := cmp.Or(refusePointAsSeparator(n), err); err != nil {
			return 0, err
		}
		whole, err := strconv.ParseInt(n.Text, 0, 64)
		isWhole := err == nil
		if n.Kind == document.Float && value == math.Trunc(value) && math.Abs(value) < 1<<63 {
			whole, isWhole = int64(value), true
		}
		switch {
		case !isWhole || whole < int64(least) || whole > int64(most):
			return 0, n.Errorf("cannot be %s; give a whole number from %d to %d", n, least, most)
		case n.Kind == document.Float && value >= 1<<53:
			return 0, n.Errorf("%s may have been rounded; write it as an integer, with all its digits", n)
		}
		return T(whole), nil
	}
}

var percentage = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,3}))?\pZ*%$`)

// Fraction converts a number in (0, 1), or a percentage such as "1%".
func Fraction(n *node) (float64, error) {
	value, err := Finite(n)
	parts := percentage.FindStringSubmatch(strings.TrimSpace(n.Text))
	if parts != nil {
		// Moving the point in the text makes "0.07%" exactly 0.0007.
		exponent, _ := strconv.Atoi(parts[2])
		value, _ = strconv.ParseFloat(parts[1]+"e"+strconv.Itoa(exponent-2), 64)
	} else if err != nil {
		return 0, err
	}
	switch {
	case value > 0 && value < 1:
		return value, nil
	case parts == nil && value >= 1 && value < 100:
		return 0, n.Errorf("must be a fraction below 1, not %s; for %v%% write %.12g", n, value, value/100)
	}
	return 0, n.Errorf(`must be above 0 and below 1, not %s; give a fraction such as 0.5, or "50%%"`, n)
}

// Tolerance converts an absolute tolerance.
func Tolerance(n *node) (float64, error) {
	if percentage.MatchString(n.Text) {
		return 0, n.Errorf("is absolute, so it cannot be %s; did you mean relative_tolerance?", n)
	}
	return Positive(n)
}

// Constant converts a scalar of any type, and keeps the type.
func Constant(n *node) (c solvers.Constant, err error) {
	c = solvers.Constant{Name: n.Key, Text: n.Text}
	switch n.Kind {
	case document.String, document.Date:
		_, err = withoutNUL(n)
	case document.Bool:
		c.Kind = solvers.Bool
	case document.Integer:
		var whole int64
		whole, err = Whole[int64](math.MinInt64, math.MaxInt64)(n)
		c.Kind, c.Text, c.Number = solvers.Integer, strconv.FormatInt(whole, 10), float64(whole)
	case document.Float:
		c.Number, err = Finite(n)
		c.Kind, c.Text = solvers.Float, FormatNumber(c.Number)
		if !strings.ContainsAny(c.Text, ".e") {
			c.Text += ".0"
		}
	default:
		err = n.Errorf("must be a number, a text, true or false, not %s; give each value a key of its own", n)
	}
	return c, err
}

func withoutNUL(n *node) (string, error) {
	if strings.ContainsRune(n.Text, 0) {
		return "", n.Errorf("holds a NUL character, which no program can be given; remove it")
	}
	return n.Text, nil
}

// Text converts a text that is not empty.
func Text(n *node) (string, error) {
	if n.Kind != document.String || n.Text == "" {
		return "", n.Errorf("must be a text in quotes, not %s", n)
	}
	return withoutNUL(n)
}
