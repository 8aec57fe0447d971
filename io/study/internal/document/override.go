package document

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Override is a --set key=value flag.
type Override struct {
	Place Place
	// Path is the key's parts: keys, positions in lists, and names of entries.
	Path []string
	// value is nil where the key is to be removed.
	value *Node
	size  int
}

var bracketedPart = regexp.MustCompile(`\[([^\[\]]*)\]`)

// ParseOverride reads "key=value". A value that is not TOML is taken as text,
// because the shell removes quotes.
func ParseOverride(text string) (Override, error) {
	o := Override{Place: Place{Source: "--set " + Excerpt(text)}}
	key, value, found := strings.Cut(text, "=")
	if !found {
		return o, o.Place.Errorf("no value; write key=value, or key= to remove the key")
	}
	if !utf8.ValidString(text) {
		return o, o.Place.Errorf("not valid UTF-8; check the terminal's encoding")
	}
	for part := range strings.SplitSeq(bracketedPart.ReplaceAllString(key, ".$1"), ".") {
		o.Path = append(o.Path, strings.TrimSpace(part))
	}
	if slices.Contains(o.Path, "") || len(o.Path) > maxDepth {
		return o, o.Place.Errorf("not a key; write one such as run.confidence or estimate.0.tolerance")
	}
	if value = strings.TrimSpace(value); value == "" {
		return o, nil
	}
	// The parser reads only whole pairs.
	const anyKey = "value = "
	b := builder{source: o.Place.Source, text: stripOutsideStrings([]byte(anyKey + value)), hidden: len(anyKey)}
	root, err := b.build()
	isStructured := strings.ContainsAny(value[:1], `[{"'`)
	switch {
	case err != nil && isStructured:
		return o, err
	case err == nil && len(root.children) == 1 && (isStructured || !strings.Contains(value, "#")):
		o.value, o.size = root.children[0], b.values
	default:
		o.value = &Node{Kind: String, Place: o.Place, Text: value}
	}
	return o, nil
}

// Apply changes a table, or every entry of a list of tables that the key gives
// no position in. An entry may also be chosen, or added, by its name.
func (o Override) Apply(root *Node) error {
	e := edit{Override: o}
	err := e.apply(root, o.Path)
	if e.missed != nil && !e.removed {
		table := e.missed.parent
		table.missed = append(table.missed, e.missed)
	}
	return err
}

// edit is an override being applied.
type edit struct {
	Override
	removed bool
	// missed is a key that was to be removed from a table that lacks it.
	missed *Node
}

func (e *edit) apply(node *Node, path []string) error {
	switch node.Kind {
	case Table:
		return e.applyToTable(node, path)
	case List:
		return e.applyToList(node, path)
	}
	return e.notTable(node, path[0])
}

func (e *edit) notTable(node *Node, key string) error {
	return e.Place.Errorf("%s: is %s, which has no key %s; set it as a whole", node.path(), node, Excerpt(key))
}

func (e *edit) applyToTable(table *Node, path []string) error {
	child := table.Get(path[0])
	switch {
	case len(path) == 1 && e.value == nil && child == nil:
		e.missed = &Node{Place: e.Place, Key: path[0], parent: table}
		return nil
	case len(path) == 1 && e.value == nil:
		table.remove(child)
		e.removed = true
		return nil
	case len(path) == 1:
		table.Set(path[0], e.value.clone())
		return nil
	case child == nil:
		child = table.Set(path[0], &Node{Place: e.Place})
	}
	return e.apply(child, path[1:])
}

func (e *edit) applyToList(list *Node, path []string) error {
	if position, err := strconv.Atoi(path[0]); err == nil {
		if position < 0 || position >= len(list.children) {
			return e.Place.Errorf("%s: has no entry %d; it has %d, counted from 0", list.path(), position,
				len(list.children))
		}
		return e.applyToEntry(list, position, path[1:])
	}
	if len(list.children) > 0 && list.children[0].Kind != Table {
		return e.notTable(list, path[0])
	}
	named := slices.IndexFunc(list.children, func(entry *Node) bool {
		name := entry.Get("name")
		return name != nil && strings.EqualFold(name.Text, path[0])
	})
	setsWholeEntry := e.value == nil && named >= 0 || e.value != nil && e.value.Kind == Table
	if len(path) > 1 || setsWholeEntry {
		return e.applyToNamed(list, named, path)
	}
	if len(list.children) == 0 && e.value != nil {
		return e.Place.Errorf("%s: has no entries; name one, as in %[1]s.NAME.%s", list.path(), Excerpt(path[0]))
	}
	if e.size*len(list.children) > maxValues {
		return e.Place.Errorf("more than %d values; set fewer entries", maxValues)
	}
	for _, entry := range list.children {
		if err := e.apply(entry, path); err != nil {
			return err
		}
	}
	return nil
}

// applyToNamed changes the entry named path[0], which is new if position < 0.
func (e *edit) applyToNamed(list *Node, position int, path []string) error {
	if position < 0 && e.value == nil {
		return e.Place.Errorf("%s: has no entry named %s; there is nothing to remove", list.path(), Excerpt(path[0]))
	}
	if position < 0 {
		if len(list.children) > 0 && list.children[0].Get("name") == nil {
			return e.Place.Errorf("%s: its entries have no names; give a position, as in %[1]s.0", list.path())
		}
		position = len(list.children)
		list.Append(&Node{Place: e.Place})
	}
	if err := e.applyToEntry(list, position, path[1:]); err != nil || e.value == nil {
		return err
	}
	if entry := list.children[position]; entry.Get("name") == nil {
		entry.Set("name", &Node{Kind: String, Place: e.Place, Text: path[0]})
	}
	return nil
}

func (e *edit) applyToEntry(list *Node, position int, path []string) error {
	switch {
	case len(path) > 0:
		return e.apply(list.children[position], path)
	case e.value == nil:
		list.remove(list.children[position])
	default:
		entry := e.value.clone()
		entry.Key, entry.parent = "", list
		list.children[position] = entry
	}
	// The commas of the list as written no longer separate these entries.
	for _, entry := range list.children {
		entry.AfterBareComma = false
	}
	return nil
}

func (n *Node) clone() *Node {
	twin := &Node{Kind: n.Kind, Place: n.Place, Text: n.Text, AfterBareComma: n.AfterBareComma}
	for _, child := range n.children {
		if n.Kind == Table {
			twin.Set(child.Key, child.clone())
		} else {
			twin.Append(child.clone())
		}
	}
	return twin
}
