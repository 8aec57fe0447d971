package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// readVariants calls read for [model], and again for each level that replaces some of its keys. Either has the
// required key, of which mend gives an example. It returns a config for each way in which the levels in use solve,
// with those levels in the field that levelsOf points to.
func readVariants[C any](r *ownReader, required, mend string, read func() C, levelsOf func(*C) *[]int) (configs []C) {
	common, out := read(), r.Out
	places := map[string]int{}
	for l, level := range r.levels {
		r.Out, r.level, r.replaced = new(keys.Writer), level.Node, nil
		if len(r.value(required).Values()) == 0 && !r.hasSteps() {
			given := func(other reader) bool { return other.Has(required) || isSteps(other.Get("steps")) }
			if !slices.ContainsFunc(r.levels, given) {
				r.Missing(required, mend)
			}
			level.Missing(required, "give every level one, or put one under [model]")
		}
		config := common
		if slices.ContainsFunc(r.kind.variantKeys, r.replaces) {
			config = read()
		}
		for _, setting := range r.replaced {
			level.Out.Value(setting.Name, setting.Value)
			setting.Value = readable.Replace(setting.Value)
			r.model.Levels[l].Settings = append(r.model.Levels[l].Settings, setting)
		}
		if l >= r.inUse {
			continue
		}
		key := fmt.Sprint(r.replaced)
		if _, seen := places[key]; !seen {
			places[key], configs = len(configs), append(configs, config)
		}
		levels := levelsOf(&configs[places[key]])
		*levels = append(*levels, l)
	}
	r.Out, r.level = out, nil
	return configs
}

// replaces reports whether the level being read has its own value for a key of [model].
func (r *ownReader) replaces(key string) bool {
	return slices.Contains(r.kind.variantKeys, key) && r.kind.reserves(r.level.Get(key))
}

// value reads a key of [model], or the level's own in its place.
func (r *ownReader) value(key string) reader {
	if r.replaces(key) {
		return r.At(r.level).In(key)
	}
	return r.In(key)
}

// identify enters a key of [model] among the things that a run must not change.
func (r *ownReader) identify(key, value string) {
	if r.level == nil {
		r.model.Parameters = append(r.model.Parameters, solvers.Setting{Name: "model." + key, Value: value})
	}
}

var readable = strings.NewReplacer(`\u0022`, `\"`, `\u005C`, `\\`, `\u000A`, `\n`)

// record writes a key that the outputs depend on, unless it is empty and replaces nothing.
func (r *ownReader) record(key, value string, entries int) {
	if r.replaces(key) {
		r.replaced = append(r.replaced, solvers.Setting{Name: key, Value: value})
	} else if entries == 0 {
		return
	}
	r.Out.Value(key, value)
	r.identify(key, readable.Replace(value))
}

// text reads a text that the outputs depend on. A level's "" stands for the default.
func (r *ownReader) text(key, usual string, convert keys.Converter[string]) string {
	text, given := usual, r.value(key)
	if given.Node != nil && (given.Text != "" || given.Kind != document.String || !r.replaces(key)) {
		text = keys.Convert(given, convert)
	}
	r.record(key, keys.Quote(text), len(text))
	return text
}

// texts reads a list of texts that the outputs depend on.
func (r *ownReader) texts(key string, convert keys.Converter[[]string]) []string {
	texts := keys.Convert(r.value(key), convert)
	r.record(key, keys.QuoteAll(texts), len(texts))
	return texts
}
