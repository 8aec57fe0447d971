package vtk

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

// element is an XML element whose text is still in the file.
type element struct {
	xml.StartElement
	text     []byte
	children []*element
}

const (
	maxDepth = 64
	// maxMarkup bounds the bytes of a file's tags, which take many times their size in memory.
	maxMarkup = 16 << 20
)

// attribute is empty if the element lacks it.
func (e *element) attribute(name string) string {
	for _, a := range e.Attr {
		if strings.EqualFold(a.Name.Local, name) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// all gives the children that have one of the names.
func (e *element) all(names ...string) []*element {
	return slices.DeleteFunc(slices.Clone(e.children), func(c *element) bool {
		return !slices.ContainsFunc(names, c.is)
	})
}

// child gives the first child of a name, or an empty element.
func (e *element) child(name string) *element {
	if i := slices.IndexFunc(e.children, func(c *element) bool { return c.is(name) }); i >= 0 {
		return e.children[i]
	}
	return &element{}
}

func (e *element) is(name string) bool { return strings.EqualFold(e.Name.Local, name) }

// markup feeds a decoder byte by byte, so that the text between tags can be taken from under it. The decoder would
// copy that text slowly, and would refuse raw appended data.
type markup struct {
	rest, pending []byte
	count         int
}

func (m *markup) Read([]byte) (int, error) { return 0, errors.ErrUnsupported }

// ReadByte takes a byte that is not UTF-8 as Latin-1.
func (m *markup) ReadByte() (byte, error) {
	if len(m.pending) == 0 {
		m.count++
		if m.count > maxMarkup {
			return 0, fmt.Errorf("it has more than %d MiB of tags", maxMarkup>>20)
		}
		r, size := utf8.DecodeRune(m.rest)
		if size == 0 {
			return 0, io.EOF
		}
		m.pending = m.rest[:size]
		if r == utf8.RuneError && size == 1 {
			m.pending = utf8.AppendRune(nil, rune(m.rest[0]))
		}
		m.rest = m.rest[size:]
	}
	c := m.pending[0]
	m.pending = m.pending[1:]
	return c, nil
}

// parseXML gives the root element. The text of AppendedData is all that lies between its underscore and its end tag.
func parseXML(data []byte) (*element, error) {
	source := &markup{rest: data}
	decoder := xml.NewDecoder(source)
	decoder.Strict = false
	decoder.CharsetReader = func(_ string, same io.Reader) (io.Reader, error) { return same, nil }
	open := []*element{{}}
	for {
		token, err := decoder.RawToken()
		if err != nil && len(source.rest) == 0 {
			return nil, errTruncated
		} else if err != nil {
			if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
				syntax.Line = 1 + bytes.Count(data[:len(data)-len(source.rest)], []byte("\n"))
			}
			return nil, err
		}
		top := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			e := &element{StartElement: token}
			top.children = append(top.children, e)
			open = append(open, e)
			if len(open) > maxDepth {
				return nil, fmt.Errorf("its elements are nested more than %d deep", maxDepth)
			}
			if e.is("AppendedData") {
				end := bytes.LastIndex(source.rest, []byte("</AppendedData"))
				if end < 0 || !bytes.Contains(source.rest[end:], []byte("</VTKFile>")) {
					return nil, errTruncated
				}
				_, e.text, _ = bytes.Cut(source.rest[:end], []byte("_"))
				return open[1], nil
			}
		case xml.EndElement:
			if len(open) == 1 || !top.is(token.Name.Local) {
				return nil, fmt.Errorf("its XML has </%.40s> where <%.40s> is open", token.Name.Local, top.Name.Local)
			}
			open = open[:len(open)-1]
			if len(open) == 1 {
				return top, nil
			}
		}
		end := bytes.IndexByte(source.rest, '<')
		if end < 0 {
			end = len(source.rest)
		}
		// The capacity is cut so that append cannot write to the file's memory.
		text := source.rest[:end:end]
		source.rest = source.rest[end:]
		if top = open[len(open)-1]; len(skipSpace(text)) > 0 && top.text == nil {
			top.text = text
		} else if len(skipSpace(text)) > 0 {
			top.text = append(top.text, text...)
		}
	}
}
