// Package document holds a TOML file as a tree in which every value knows
// where it was written, so that any error can name its line or its --set flag.
// Keys are matched in any letter case.
package document

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
)

// Kind is the type of a value.
type Kind int

// The kinds of value. An array of tables is a List of Tables.
const (
	Table Kind = iota
	List
	String
	Integer
	Float
	Bool
	Date
)

// Place is where something was written: a line of a file, a whole file, or a
// --set flag.
type Place struct {
	Source string
	// Line counts from 1; it is 0 where no line applies.
	Line int
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.Source
	}
	return fmt.Sprintf("%s:%d", p.Source, p.Line)
}

// Errorf returns an error that starts with the place.
func (p Place) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", p, fmt.Errorf(format, args...))
}

// Node is a value. A nil Node is an absent table or list to Get and Items.
type Node struct {
	Kind  Kind
	Place Place
	// Key is its key in its table, as written.
	Key string
	// Text is the content of a string, or any other scalar as written.
	Text string
	// AfterBareComma marks a list entry that only a comma separates from the
	// one before, so that the two may be halves of one number.
	AfterBareComma bool
	// Expansions counts the estimates or observations that an entry has been read as: one
	// for each element of a vector.
	Expansions int

	parent   *Node
	children []*Node
	byKey    map[string]*Node
	origin   origin
	// missed are keys that an override tried to remove, but were not there.
	missed []*Node
}

// origin is how a node came to be, which decides what may add to it.
type origin int

const (
	fromValue origin = iota
	fromLongerKey
	fromHeader
)

// Get returns a table's value for a key, or nil.
func (n *Node) Get(key string) *Node {
	if n == nil {
		return nil
	}
	return n.byKey[strings.ToLower(key)]
}

// Items returns the values of a table or list, in the order written.
func (n *Node) Items() []*Node {
	if n == nil {
		return nil
	}
	return n.children
}

// Values returns the entries of a list. Any other value is a list of itself.
func (n *Node) Values() []*Node {
	if n == nil || n.Kind == List {
		return n.Items()
	}
	return []*Node{n}
}

// Mentioned returns a table's values and the keys that overrides failed to
// remove from it, which may be misspelt like any other.
func (n *Node) Mentioned() []*Node {
	if n == nil {
		return nil
	}
	return slices.Concat(n.children, n.missed)
}

// Set gives a table a value, replacing any of the same key, and returns it.
func (n *Node) Set(key string, value *Node) *Node {
	if old := n.Get(key); old != nil {
		n.remove(old)
	}
	if n.byKey == nil {
		n.byKey = map[string]*Node{}
	}
	value.Key = key
	n.byKey[strings.ToLower(key)] = value
	return n.Append(value)
}

// Append adds a value to a list and returns it.
func (n *Node) Append(value *Node) *Node {
	value.parent = n
	n.children = append(n.children, value)
	return value
}

// AddEntry adds an empty table to a list and returns it.
func (n *Node) AddEntry() *Node { return n.Append(&Node{Place: n.Place}) }

// SetScalar gives a table a value that has the table's own place.
func (n *Node) SetScalar(key string, kind Kind, text string) {
	n.Set(key, &Node{Kind: kind, Place: n.Place, Text: text})
}

// Copy is a node that another table can take, and that still has the same place.
func (n *Node) Copy() *Node {
	other := *n
	other.children, other.byKey = slices.Clone(n.children), maps.Clone(n.byKey)
	return &other
}

func (n *Node) remove(child *Node) {
	delete(n.byKey, strings.ToLower(child.Key))
	n.children = slices.DeleteFunc(n.children, func(c *Node) bool { return c == child })
}

// Errorf returns an error that starts with the node's place and full key.
func (n *Node) Errorf(format string, args ...any) error {
	if n.parent == nil {
		return n.Place.Errorf(format, args...)
	}
	return n.Place.Errorf("%s: %w", n.path(), fmt.Errorf(format, args...))
}

// path is the full key, such as "estimate[0].order".
func (n *Node) path() string {
	switch {
	case n.parent == nil:
		return ""
	case n.parent.Kind == List:
		return fmt.Sprintf("%s[%d]", n.parent.path(), slices.Index(n.parent.children, n))
	case n.parent.parent == nil:
		return Excerpt(n.Key)
	}
	return n.parent.path() + "." + Excerpt(n.Key)
}

// String describes the value for a message.
func (n *Node) String() string {
	switch n.Kind {
	case Table:
		return "a table"
	case List:
		return "a list"
	case String:
		return `"` + Excerpt(n.Text) + `"`
	}
	return Excerpt(n.Text)
}

// Excerpt fits a user's text into a one-line message, with any invisible
// characters spelled out.
func Excerpt(text string) string {
	const longest = 80
	var short strings.Builder
	for i, r := range text {
		switch {
		case i >= longest:
			return short.String() + "..."
		case unicode.IsPrint(r):
			short.WriteRune(r)
		default:
			fmt.Fprintf(&short, "<%U>", r)
		}
	}
	return short.String()
}
