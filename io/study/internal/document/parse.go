package document

import (
	"cmp"
	"errors"
	"slices"

	"github.com/pelletier/go-toml/v2/unstable"
)

// These limits keep a wrong file from exhausting the call stack or memory.
const (
	maxDepth  = 16
	maxValues = 1_000_000
)

// Parse reads a TOML file in any Unicode encoding. The name is for messages.
func Parse(name string, data []byte) (*Node, error) {
	if len(data) > maxTextSize {
		return nil, tooLarge(name, maxTextSize)
	}
	text, err := plainText(name, data)
	if err != nil {
		return nil, err
	}
	b := builder{source: name, text: text, lineStarts: []int{0}}
	for i, c := range text {
		if c == '\n' {
			b.lineStarts = append(b.lineStarts, i+1)
		}
	}
	return b.build()
}

// builder assembles the parser's expressions into a tree. It finds repeated
// keys itself, since the library's decoder takes quadratic time over that.
type builder struct {
	source string
	text   []byte
	// lineStarts is empty for a text whose places have no line.
	lineStarts []int
	// hidden is the length of a start of text that the user did not write.
	hidden int
	values int
}

func (b *builder) build() (*Node, error) {
	root := &Node{Place: Place{Source: b.source}}
	table := root
	var parser unstable.Parser
	parser.Reset(b.text)
	for parser.NextExpression() {
		var err error
		if expression := parser.Expression(); expression.Kind == unstable.KeyValue {
			err = b.assign(table, expression)
		} else {
			table, err = b.open(root, expression)
		}
		if err != nil {
			return nil, err
		}
	}
	if failure, failed := errors.AsType[*unstable.ParserError](parser.Error()); failed {
		offset := int(parser.Range(failure.Highlight).Offset)
		explanation := explainSyntax(b.text[b.hidden:], max(0, offset-b.hidden), failure.Message)
		return nil, b.place(offset).Errorf("%s", explanation)
	}
	return root, parser.Error()
}

func (b *builder) place(offset int) Place {
	line, _ := slices.BinarySearch(b.lineStarts, offset+1)
	return Place{b.source, line}
}

// newChild returns a node that is not yet among its parent's items.
func (b *builder) newChild(parent *Node, place Place) (*Node, error) {
	b.values++
	if b.values > maxValues {
		return nil, place.Errorf("more than %d values; split the study", maxValues)
	}
	depth := 0
	for n := parent; n != nil; n = n.parent {
		depth++
	}
	if depth > maxDepth {
		return nil, place.Errorf("%s", tooDeep)
	}
	return &Node{Place: place, parent: parent}, nil
}

// CaseMend is the advice for two names that differ only in letter case.
const CaseMend = "names are matched in any case, so rename or remove one"

// walk follows a dotted key to its last part, making the tables on the way. It
// returns a new node for that part, and the node that already has its key.
func (b *builder) walk(table *Node, key unstable.Iterator) (fresh, old *Node, err error) {
	for key.Next() {
		part := key.Node()
		if fresh, err = b.newChild(table, b.place(int(part.Raw.Offset))); err != nil {
			return nil, nil, err
		}
		fresh.Key = string(part.Data)
		old = table.Get(fresh.Key)
		switch {
		case old != nil && old.Key != fresh.Key:
			return nil, nil, fresh.Errorf("differs only in letter case from %s at %s; %s", Excerpt(old.Key), old.Place,
				CaseMend)
		case key.IsLast():
		case old == nil:
			fresh.origin = fromLongerKey
			table = table.Set(fresh.Key, fresh)
		case old.origin == fromValue:
			return nil, nil, repeated(fresh, old)
		case old.Kind == List:
			table = old.children[len(old.children)-1]
		default:
			table = old
		}
	}
	return fresh, old, nil
}

func repeated(fresh, old *Node) error {
	return fresh.Errorf("already set at %s; keep one", old.Place)
}

// open returns the table that a [header] or [[header]] starts.
func (b *builder) open(root *Node, header *unstable.Node) (*Node, error) {
	fresh, old, err := b.walk(root, header.Key())
	if err != nil {
		return nil, err
	}
	fresh.origin = fromHeader
	isEntry := header.Kind == unstable.ArrayTable
	switch {
	case old == nil && isEntry:
		list := fresh.parent.Set(fresh.Key, &Node{Kind: List, Place: fresh.Place, origin: fromHeader})
		fresh.Key = ""
		return list.Append(fresh), nil
	case old == nil:
		return fresh.parent.Set(fresh.Key, fresh), nil
	case isEntry && old.Kind == List && old.origin == fromHeader:
		fresh.Key = ""
		return old.Append(fresh), nil
	case !isEntry && old.origin == fromLongerKey:
		old.origin, old.Place = fromHeader, fresh.Place
		return old, nil
	case old.origin == fromHeader:
		return nil, fresh.Errorf("already opened at %s; merge the two, or write [[%s]] for each entry of a list",
			old.Place, fresh.path())
	}
	return nil, repeated(fresh, old)
}

func (b *builder) assign(table *Node, pair *unstable.Node) error {
	fresh, old, err := b.walk(table, pair.Key())
	if err != nil {
		return err
	}
	if old != nil {
		return repeated(fresh, old)
	}
	return b.fill(fresh.parent.Set(fresh.Key, fresh), pair.Value())
}

// scalarKinds leaves out the four kinds of date and time.
var scalarKinds = map[unstable.Kind]Kind{
	unstable.String:  String,
	unstable.Integer: Integer,
	unstable.Float:   Float,
	unstable.Bool:    Bool,
}

func (b *builder) fill(node *Node, value *unstable.Node) error {
	switch value.Kind {
	case unstable.Array:
		return b.fillList(node, value)
	case unstable.InlineTable:
		for pairs := value.Children(); pairs.Next(); {
			if err := b.assign(node, pairs.Node()); err != nil {
				return err
			}
		}
	default:
		node.Kind, node.Text = cmp.Or(scalarKinds[value.Kind], Date), string(value.Data)
	}
	return nil
}

func (b *builder) fillList(list *Node, array *unstable.Node) error {
	list.Kind = List
	var previousEnd uint32
	for entries := array.Children(); entries.Next(); {
		entry := entries.Node()
		place := list.Place
		// The parser gives a nested list no position.
		if entry.Kind != unstable.Array {
			place = b.place(int(entry.Raw.Offset))
		}
		item, err := b.newChild(list, place)
		if err != nil {
			return err
		}
		item.AfterBareComma = entry.Raw.Offset == previousEnd+1
		previousEnd = entry.Raw.Offset + entry.Raw.Length
		if err := b.fill(list.Append(item), entry); err != nil {
			return err
		}
	}
	return nil
}
