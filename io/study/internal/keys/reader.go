// Package keys turns the values of a study into numbers, names and lists, refuses the wrong ones at their place,
// and writes the resolved study.
package keys

import (
	"cmp"
	"errors"
	"iter"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/invalid"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

type node = document.Node

// Reader reads one value of a study, usually a table, which may be absent.
//
// All the readers of a study share its first error, as a bufio.Scanner keeps one. After it they convert nothing
// and return defaults, so a caller need only ask Failed before it relies on a value that has no valid default.
type Reader struct {
	*document.Node
	// Out receives what has been understood.
	Out *Writer
	// Folder is where relative paths start.
	Folder string
	err    *error
}

// NewReader starts to read a study.
func NewReader(root *document.Node) Reader {
	return Reader{Node: root, Out: new(Writer), Folder: filepath.Dir(root.Place.Source), err: new(error)}
}

// At reads another value of the same study.
func (r Reader) At(n *document.Node) Reader {
	r.Node = n
	return r
}

// In reads the first of some keys that the table has.
func (r Reader) In(keys ...string) Reader {
	for _, key := range keys {
		if n := r.Get(key); n != nil {
			return r.At(n)
		}
	}
	return r.At(nil)
}

// Near is In, or the table itself if it has none of the keys.
func (r Reader) Near(keys ...string) Reader { return r.At(cmp.Or(r.In(keys...).Node, r.Node)) }

// Has reports whether the table has any of the keys.
func (r Reader) Has(keys ...string) bool { return r.In(keys...).Node != nil }

// Len is the number of a table's keys or of a list's entries.
func (r Reader) Len() int { return len(r.Items()) }

// Each reads the values of a table or a list, up to the first error.
func (r Reader) Each() iter.Seq2[int, Reader] { return r.Among(r.Items()) }

// Among reads some values of the study, up to the first error.
func (r Reader) Among(nodes []*document.Node) iter.Seq2[int, Reader] {
	return func(yield func(int, Reader) bool) {
		for i, n := range nodes {
			if r.Failed() || !yield(i, r.At(n)) {
				return
			}
		}
	}
}

// Aside writes to a text of its own.
func (r Reader) Aside() Reader {
	r.Out = new(Writer)
	return r
}

// Err is the study's first error.
func (r Reader) Err() error { return *r.err }

// Failed reports whether the study has an error.
func (r Reader) Failed() bool { return *r.err != nil }

// Failf refuses the value, in the form "cause; mend".
func (r Reader) Failf(format string, args ...any) {
	if !r.Failed() {
		*r.err = r.Errorf(format, args...)
	}
}

// Blame refuses the value if there is an error.
func (r Reader) Blame(err error) {
	if err != nil {
		r.Failf("%w", err)
	}
}

// Forbid refuses the first of some keys that the table has.
func (r Reader) Forbid(keys []string, format string, args ...any) {
	if r.Has(keys...) {
		r.In(keys...).Failf(format, args...)
	}
}

// Missing refuses a table for a key that it lacks.
func (r Reader) Missing(key, mend string) { r.Failf("%s is missing; %s", key, mend) }

// Need refuses a table if it lacks the key.
func (r Reader) Need(key, mend string) {
	if !r.Has(key) {
		r.Missing(document.Excerpt(key), mend)
	}
}

// WantTable refuses a value that is there, but is no table.
func (r Reader) WantTable(example string) {
	if r.Node != nil && r.Kind != document.Table {
		r.Failf("must be a table, not %s; write %s", r, example)
	}
}

// CaseClash refuses a name that clashes with another although it is spelled differently, such as T with t.
func (r Reader) CaseClash(name, otherKind, other string) {
	if name != other {
		r.Failf("%s differs only in letter case from the %s %s; %s",
			document.Excerpt(name), otherKind, document.Excerpt(other), document.CaseMend)
	}
}

// Locate gives the refusal of a setting the place where this table has it. A setting that was left to its default
// gets the place of its own table.
func (r Reader) Locate(err error) {
	if !r.Failed() {
		*r.err = locate(r.Node, err)
	}
}

func locate(at *node, err error) error {
	refusal, ok := errors.AsType[*invalid.Error](err)
	if !ok {
		return err
	}
	for _, part := range refusal.Key.Parts() {
		next := at.Get(part)
		if entry, err := strconv.Atoi(part); err == nil {
			next = entryOf(at, entry)
		}
		if next == nil {
			return at.Place.Errorf("%w", refusal)
		}
		at = next
	}
	return at.Errorf("%w", refusal.Cause)
}

// entryOf is the node behind an entry of a list as a job has it. One number stands for all
// entries, and an entry about a vector for one entry for each element.
func entryOf(list *node, entry int) *node {
	if list.Kind != document.List {
		return list
	}
	for _, item := range list.Items() {
		entry -= max(1, item.Expansions)
		if entry < 0 {
			return item
		}
	}
	return nil
}

// Convert converts the value itself, if it is there.
func Convert[T any](r Reader, convert Converter[T]) (value T) {
	if r.Node != nil && !r.Failed() {
		value, *r.err = convert(r.Node)
	}
	return value
}

// Optional converts a key's value, or returns the usual one.
func Optional[T any](table Reader, key string, usual T, convert Converter[T]) T {
	value := Convert(table.In(key), convert)
	if !table.Has(key) || table.Failed() {
		return usual
	}
	return value
}

// Required converts a key's value, which must be there.
func Required[T any](table Reader, key, mend string, convert Converter[T]) T {
	table.Need(key, mend)
	return Convert(table.In(key), convert)
}

// Selected is the position in names of a key's value, which must be there.
func (r Reader) Selected(key, noun string, names []string) int {
	if !r.Has(key) {
		r.Missing(key, "add it ("+Available(names)+")")
	}
	return Convert(r.In(key), OneOf(noun, names))
}

// Number reads a key that has a default, and writes it.
func (r Reader) Number(key string, usual float64, convert Converter[float64]) float64 {
	value := Optional(r, key, usual, convert)
	r.Out.Number(key, value)
	return value
}

// Count reads and writes a whole number.
func (r Reader) Count(key string, usual, least, most int) int {
	value := Optional(r, key, usual, Whole(least, most))
	r.Out.Value(key, value)
	return value
}

// Bool reads and writes true or false.
func (r Reader) Bool(key string, usual bool) bool {
	value := Optional(r, key, usual, Boolean)
	r.Out.Value(key, value)
	return value
}

// Choice reads and writes one of some names, by default the first, and returns its position.
func (r Reader) Choice(key, noun string, names []string) int {
	i := Convert(r.In(key), OneOf(noun, names))
	r.Out.Text(key, names[i])
	return i
}

// Duration reads and writes a duration, or a number of seconds.
func (r Reader) Duration(key string, usual time.Duration) time.Duration {
	value := Optional(r, key, usual, DurationOrSeconds)
	r.Out.Text(key, value.String())
	return value
}

// Seed reads and writes the key seed.
func (r Reader) Seed() uint64 {
	seed := Optional(r, "seed", 1, Whole[int64](0, math.MaxInt64))
	r.Out.Value("seed", seed)
	return uint64(seed)
}

// Title reads and writes the key title, which only a report shows.
func (r Reader) Title() {
	if title := strings.TrimSpace(Optional(r, "title", "", Text)); title != "" {
		r.Out.Text("title", title)
	}
}

// EachElement reads the entries of a list, and repeats one about a whole vector with its key output naming one
// element at a time.
func (r Reader) EachElement(outputs []string) iter.Seq[Reader] {
	vectors, first := map[string][]string{}, ""
	if len(outputs) > 0 {
		first, _, _ = strings.Cut(outputs[0], "[")
	}
	for _, output := range outputs {
		if name, _, isElement := strings.Cut(output, "["); isElement {
			vectors[strings.ToLower(name)] = append(vectors[strings.ToLower(name)], output)
		}
	}
	onlyVector := first != "" && len(vectors[strings.ToLower(first)]) == len(outputs)
	count, elements := 0, make([][]string, r.Len())
	for e, entry := range r.Each() {
		if n := entry.Get("output"); n != nil && n.Kind == document.String {
			elements[e] = vectors[strings.ToLower(strings.TrimSpace(n.Text))]
		} else if onlyVector && !entry.Has("output", "outputs") {
			elements[e] = outputs
			entry.SetScalar("output", document.String, first)
		}
		if entry.Has("norm") {
			elements[e] = nil // one estimate serves the whole vector
		}
		count += max(1, len(elements[e]))
		if count > MaxEntries {
			entry.Failf("a study has at most %d estimates, with one for each element of a vector; remove some",
				MaxEntries)
		}
	}
	return func(yield func(Reader) bool) {
		for e, entry := range r.Each() {
			entry.Expansions = max(1, len(elements[e]))
			for i := range entry.Expansions {
				if elements[e] != nil {
					entry.Get("output").Text = elements[e][i]
				}
				if r.Failed() || !yield(entry) {
					return
				}
			}
		}
	}
}
