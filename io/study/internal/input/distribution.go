package input

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/random"
)

// family is a distribution as a study names it.
type family struct {
	name string
	keys []string
	// defaults are the values of the last keys.
	defaults []float64
	// build is nil for a family whose keys are not numbers.
	build func(v []float64) (random.Distribution, error)
}

var families = []family{
	{"uniform", []string{"min", "max"}, nil, fromTwo(random.Uniform)},
	{"normal", []string{"mean", "std"}, nil, fromTwo(random.Normal)},
	{"lognormal", []string{"mu", "sigma"}, nil, fromTwo(random.LogNormal)},
	{"beta", []string{"a", "b", "scale", "loc"}, []float64{1, 0},
		func(v []float64) (random.Distribution, error) { return random.Beta(v[0], v[1], v[2], v[3]) }},
	{"gamma", []string{"shape", "scale"}, []float64{1}, fromTwo(random.Gamma)},
	{"weibull", []string{"shape", "scale"}, []float64{1}, fromTwo(random.Weibull)},
	{"triangular", []string{"min", "mode", "max"}, nil,
		func(v []float64) (random.Distribution, error) { return random.Triangular(v[0], v[1], v[2]) }},
	{"constant", []string{"value"}, nil,
		func(v []float64) (random.Distribution, error) { return random.Constant(v[0]) }},
	{"empirical", []string{"file", "column", "skip_missing", "delimiter", "decimal", "skip_lines", "fingerprint"},
		nil, nil},
	{"loguniform", []string{"min", "max"}, nil, fromTwo(random.LogUniform)},
	{"exponential", []string{"mean"}, nil,
		func(v []float64) (random.Distribution, error) { return random.Exponential(v[0]) }},
	{"gumbel", []string{"loc", "scale"}, nil, fromTwo(random.Gumbel)},
	{"discrete", []string{"values", "probabilities"}, nil, nil},
	{"histogram", []string{"edges", "counts"}, nil, nil},
}

func fromTwo(build func(a, b float64) (random.Distribution, error)) func([]float64) (random.Distribution, error) {
	return func(v []float64) (random.Distribution, error) { return build(v[0], v[1]) }
}

var (
	commonKeys           = []string{"name", "distribution", "truncate", "size"}
	familyNames, anyKeys = familyWords()
)

func familyWords() (names, keys []string) {
	keys = slices.Concat(commonKeys, fieldKeys)
	for _, f := range families {
		names = append(names, f.name)
		for _, key := range f.keys {
			if !slices.Contains(keys, key) {
				keys = append(keys, key)
			}
		}
	}
	return names, keys
}

// law is a family with its values: the content of an [[input]].
type law struct {
	family
	// values are those of the last keys; the others must be given.
	values []float64
	// bounds is the truncation, or nil.
	bounds []float64
}

func readFamily(entry reader) family {
	return families[entry.Selected("distribution", "distribution", familyNames)]
}

func checkKeys(known keys.Layout, entry reader) {
	if entry.Has("distribution") {
		readFamily(entry).checkKeys(known, entry)
	} else {
		known.Check(entry, "key", anyKeys)
	}
}

func (f family) checkKeys(known keys.Layout, entry reader) {
	if _, takes := byMoments[f.name]; takes {
		f.keys = slices.Concat(f.keys, momentKeys)
	}
	switch {
	case !entry.Has("covariance"):
		entry.Forbid(fieldKeys, `is for a random field; add covariance = "exponential" or "matern", or remove it`)
		known.CheckSelected(entry, f.name, slices.Concat(f.keys, commonKeys), anyKeys)
	case f.name == "normal" || f.name == "lognormal":
		allowed := slices.Concat([]string{"name", "distribution"}, f.keys, fieldKeys)
		known.CheckSelected(entry, "a "+f.name+" field", allowed, anyKeys)
	default:
		entry.In("covariance").Failf(`a random field cannot be %s; set distribution to "normal" or "lognormal"`, f.name)
	}
}

// readDistribution reads an [[input]]. One that names no distribution changes only the given values of the model's
// default, if there is one.
func readDistribution(entry reader, name string, defaults *law) random.Distribution {
	if defaults == nil || entry.Has("distribution") {
		f := readFamily(entry)
		if f.name == "empirical" {
			return readEmpirical(entry, name)
		} else if f.build == nil {
			return readListed(entry, f, name, 0)[0]
		}
		defaults = &law{family: f, values: f.defaults}
	}
	_, distribution := defaults.read(entry, name)
	return distribution
}

// blame places an error at the key that it names, or failing that at the entry.
func blame(entry reader, err error, suffix string) {
	if refused, ok := errors.AsType[*random.ParameterError](err); ok && entry.Has(refused.Name) {
		entry.In(refused.Name).Failf("%s%s", refused.Reason, suffix)
	} else if err != nil {
		entry.Failf("%w%s", err, suffix)
	}
}

// parameter refuses an entry that lacks key k if the law has no value for it, and otherwise returns that value.
func (l law) parameter(entry reader, k int) float64 {
	required := len(l.keys) - len(l.values)
	if k >= required {
		return l.values[k-required]
	}
	mend := l.name + " needs " + strings.Join(l.keys[:required], " and ")
	if _, takes := byMoments[l.name]; takes && !slices.Equal(l.keys, momentKeys) {
		mend += ", or mean and std"
	}
	entry.Need(l.keys[k], mend)
	return 0
}

// read returns the law with the values that the entry gives.
func (l law) read(entry reader, name string) (law, random.Distribution) {
	l.checkKeys(nil, entry)
	if f, changed := l.asGiven(entry); changed {
		l.family, l.values = f, nil
	}
	writeStart(entry.Out, name, l.name)
	values := make([]float64, len(l.keys))
	for k, key := range l.keys {
		values[k] = entry.Number(key, l.parameter(entry, k), scalarParameter)
	}
	l.values, l.bounds = values, readTruncation(entry, l.bounds)
	distribution, err := l.distribution()
	blame(entry, err, "")
	return l, distribution
}

func scalarParameter(n *node) (float64, error) {
	if n.Kind == document.List {
		return 0, n.Errorf("must be a number, not a list; a list needs a vector input, with size = %d", len(n.Items()))
	}
	return keys.Finite(n)
}

func (l law) distribution() (random.Distribution, error) {
	whole, err := l.build(l.values)
	if err != nil || l.bounds == nil {
		return whole, err
	}
	return random.Truncate(whole, l.bounds[0], l.bounds[1])
}

func writeStart(out *keys.Writer, name, distribution string) {
	out.Header("[[input]]")
	out.Text("name", name)
	out.Text("distribution", distribution)
}

func readTruncation(entry reader, usual []float64) []float64 {
	bounds := keys.Optional(entry, "truncate", usual, keys.Interval)
	if bounds != nil {
		entry.Out.Value("truncate", keys.FormatList(bounds, keys.FormatNumber))
	}
	return bounds
}

// readVector returns the distribution of each value. Any parameter may be a list.
func readVector(entry reader, name string, size int) []random.Distribution {
	f, _ := readFamily(entry).asGiven(entry)
	if f.build == nil && f.name != "empirical" {
		return readListed(entry, f, name, size)
	}
	listed := func(key string) bool { return entry.Has(key) && isList(entry.Get(key)) }
	if f.build == nil || !slices.ContainsFunc(f.keys, listed) {
		return slices.Repeat([]random.Distribution{readDistribution(entry, name, nil)}, size)
	}
	writeStart(entry.Out, name, f.name)
	columns := make([][]float64, len(f.keys))
	for k, key := range f.keys {
		usual := law{family: f, values: f.defaults}.parameter(entry, k)
		columns[k] = keys.Optional(entry, key, slices.Repeat([]float64{usual}, size), keys.OneOrEach(size, keys.Finite))
		entry.Out.NumberOrList(key, columns[k])
	}
	element := law{family: f, values: make([]float64, len(f.keys)), bounds: readTruncation(entry, nil)}
	distributions := make([]random.Distribution, size)
	for i := range distributions {
		for k, column := range columns {
			element.values[k] = column[i]
		}
		var err error
		if distributions[i], err = element.distribution(); err != nil {
			blame(entry, err, fmt.Sprintf(" (for %s[%d])", document.Excerpt(name), i))
			break
		}
	}
	return distributions
}

var (
	spelledFamily = regexp.MustCompile(`^(?:truncate\()?(\w+)\(`)
	spelledValue  = regexp.MustCompile(`=([^,)]+)`)
)

// describe recovers the law of a model's default distribution from its String.
// It returns nil unless that law gives the same distribution again.
func describe(d random.Distribution) *law {
	if d == nil {
		return nil
	}
	text := d.String()
	name := spelledFamily.FindStringSubmatch(text)
	if name == nil || !slices.Contains(familyNames, name[1]) {
		return nil
	}
	l := &law{family: families[slices.Index(familyNames, name[1])]}
	if l.build == nil {
		return nil
	}
	for _, match := range spelledValue.FindAllStringSubmatch(text, -1) {
		value, _ := strconv.ParseFloat(match[1], 64)
		l.values = append(l.values, value)
	}
	if count := len(l.keys); len(l.values) == count+2 {
		l.values, l.bounds = l.values[:count], l.values[count:]
	} else if len(l.values) != count {
		return nil
	}
	if again, err := l.distribution(); err != nil || again.String() != text {
		return nil
	}
	return l
}
