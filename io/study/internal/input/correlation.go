package input

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// maxCorrelated bounds the copula's work, which grows with the square of their number in every sample.
const maxCorrelated = 500

var (
	measureNames = []string{"copula", "spearman", "kendall"}
	// toCopula converts each measure (Kruskal 1958).
	toCopula = []func(float64) float64{
		func(rho float64) float64 { return rho },
		func(rho float64) float64 { return 2 * math.Sin(math.Pi/6*rho) },
		func(tau float64) float64 { return math.Sin(math.Pi / 2 * tau) },
	}
)

// namedInput is an input with the indices of its variables. A field has none.
type namedInput struct {
	name      string
	variables []int
	texts     bool
}

// correlatedPair is the copula's correlation of two variables.
type correlatedPair struct {
	value float64
	entry *node
}

// correlations collects pairs of variables, the lower index first.
type correlations struct {
	// inputs has every input and every value of a vector, by its name in lower case.
	inputs        map[string]namedInput
	inputNames    []string
	variableNames map[int]string
	pairs         map[[2]int]correlatedPair
	mentioned     map[int]bool
}

func readCorrelations(list reader, inputs []namedInput, in *assemble.Inputs) {
	if list.Len() == 0 {
		return
	}
	c := correlations{inputs: map[string]namedInput{}, variableNames: map[int]string{},
		pairs: map[[2]int]correlatedPair{}, mentioned: map[int]bool{}}
	for _, input := range inputs {
		c.inputs[strings.ToLower(input.name)], c.inputNames = input, append(c.inputNames, input.name)
		for i, variable := range input.variables {
			element := fmt.Sprintf("%s[%d]", input.name, i)
			c.inputs[strings.ToLower(element)] = namedInput{element, []int{variable}, input.texts}
			c.variableNames[variable] = element
		}
		if len(input.variables) == 1 {
			c.variableNames[input.variables[0]] = input.name
		}
	}
	for _, entry := range list.Each() {
		c.read(entry)
	}
	for _, group := range c.groups() {
		c.correlate(list, group, in)
	}
}

func (c *correlations) read(entry reader) {
	entry.Out.Header("[[correlation]]")
	variables := c.readMembers(entry)
	measure := entry.Choice("measure", "measure", measureNames)
	matrix := readCoefficients(entry, len(variables))
	if entry.Failed() {
		return
	}
	for i, a := range variables {
		for j, b := range variables[:i] {
			key := [2]int{min(a, b), max(a, b)}
			if other, given := c.pairs[key]; given {
				entry.Failf("%s and %s already have a correlation at %s; keep one",
					c.variableNames[b], c.variableNames[a], other.entry.Place)
			}
			c.pairs[key] = correlatedPair{toCopula[measure](matrix[i][j]), entry.Node}
		}
	}
}

func (c *correlations) readMembers(entry reader) (variables []int) {
	const mend = `name two or more inputs, or a vector, as in inputs = ["a", "b"]`
	entry.Need("inputs", mend)
	var names []string
	for _, item := range entry.Among(entry.Get("inputs").Values()) {
		input, known := c.inputs[strings.ToLower(strings.TrimSpace(item.Text))]
		switch {
		case !known || item.Kind != document.String:
			item.Failf("%s is not an uncertain input; %s", item, keys.Suggest(item.Text, c.inputNames))
		case input.variables == nil:
			item.Failf("%s is a random field, which is independent of all other inputs; remove it here", item)
		case input.texts:
			item.Failf("%s has texts as values, which have no order to correlate; "+
				"remove it here, or give it numbers as values", item)
		}
		for _, variable := range input.variables {
			if slices.Contains(variables, variable) {
				item.Failf("%s is listed twice; keep one", c.variableNames[variable])
			}
			c.mentioned[variable], variables = true, append(variables, variable)
			if len(c.mentioned) > maxCorrelated {
				item.Failf("at most %d values can be correlated; use a random field for more", maxCorrelated)
				return nil
			}
		}
		names = append(names, input.name)
	}
	if len(variables) < 2 {
		entry.In("inputs").Failf("needs at least 2 values; %s", mend)
	}
	entry.Out.Value("inputs", keys.QuoteAll(names))
	return variables
}

// readCoefficients returns a matrix whose lower triangle has each pair's value.
func readCoefficients(entry reader, size int) [][]float64 {
	if entry.Has("matrix") {
		if entry.Has("coefficient") {
			entry.In("matrix").Failf("there is a coefficient too; keep one")
		}
		return readMatrix(entry.In("matrix"), size)
	}
	entry.Need("coefficient", "give one for all the pairs, or a matrix")
	value := entry.Number("coefficient", 0, keys.Finite)
	checkCoefficient(entry.In("coefficient"), value)
	return slices.Repeat([][]float64{slices.Repeat([]float64{value}, size)}, size)
}

func checkCoefficient(r reader, value float64) {
	if math.Abs(value) >= 1 {
		r.Failf("must be above -1 and below 1, not %s; for inputs that move as one, give 0.999999 or -0.999999", r)
	}
}

func readMatrix(rows reader, size int) [][]float64 {
	notList := func(n *node) bool { return n.Kind != document.List }
	if notList(rows.Node) || rows.Len() != size || slices.ContainsFunc(rows.Items(), notList) {
		rows.Failf("must be a list of %d rows, one for each value in inputs, as in [[1, 0.5], [0.5, 1]]", size)
	}
	// NumPy's corrcoef is symmetric, with a unit diagonal, only to rounding.
	const rounding = 1e-12
	matrix, texts := make([][]float64, size), make([]string, size)
	for i, row := range rows.Each() {
		matrix[i] = keys.Convert(row, keys.OneOrEach(size, keys.Finite))
		if row.Failed() {
			break
		}
		if math.Abs(matrix[i][i]-1) > rounding {
			diagonal := row.At(row.Items()[i])
			diagonal.Failf("is on the diagonal, so it must be 1, not %s; give correlations, not covariances", diagonal)
		}
		for j, item := range row.Among(row.Items()[:i]) {
			if math.Abs(matrix[i][j]-matrix[j][i]) > rounding {
				item.Failf("is %s, but matrix[%d][%d] is %v; make the matrix symmetric", item, j, i, matrix[j][i])
			}
			checkCoefficient(item, matrix[i][j])
		}
		texts[i] = keys.FormatList(matrix[i], keys.FormatNumber)
	}
	rows.Out.Value("matrix", keys.List(texts))
	return matrix
}

// groups are the variables that chains of correlations other than 0 join.
func (c *correlations) groups() (groups [][]int) {
	left := slices.Sorted(maps.Keys(c.mentioned))
	for len(left) > 0 {
		group := []int{left[0]}
		left = left[1:]
		for i := 0; i < len(group); i++ {
			left = slices.DeleteFunc(left, func(other int) bool {
				joined := c.pairs[[2]int{min(group[i], other), max(group[i], other)}].value != 0
				if joined {
					group = append(group, other)
				}
				return joined
			})
		}
		if len(group) > 1 {
			slices.Sort(group)
			groups = append(groups, group)
		}
	}
	return groups
}

// correlate joins a group, and blames a matrix that is no correlation on the last entry that adds to it.
func (c *correlations) correlate(last reader, group []int, in *assemble.Inputs) {
	var names []string
	var values []float64
	for i, a := range group {
		for _, b := range group[:i] {
			pair := c.pairs[[2]int{b, a}]
			values, last.Node = append(values, pair.value), cmp.Or(pair.entry, last.Node)
		}
		names = append(names, c.variableNames[a])
	}
	members := strings.Join(names, ", ")
	if err := in.Correlate(group, values); err != nil {
		last.Failf("for %s, %w", document.Excerpt(members), err)
	}
	in.Settings = append(in.Settings, solvers.Setting{
		Name: "correlation of " + abridged(members), Value: abridged(keys.FormatList(values, keys.FormatNumber))})
}

// abridged identifies a text within one line.
func abridged(text string) string {
	if short := document.Excerpt(text); short != text {
		digest := sha256.Sum256([]byte(text))
		return fmt.Sprintf("%s (sha256 %x)", short, digest[:12])
	}
	return text
}
