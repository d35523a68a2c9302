// Package xtce loads the telemetry of an XTCE database (versions 1.1 to 1.3) as containers.
// Where Yamcs and the schema disagree it follows Yamcs, for which most databases are written.
package xtce

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/downlink/downlink/internal/input/text"
)

const maxDepth = 64 // of elements, of types in types, and of containers in containers

// A node is an element, whatever its namespace.
type node struct {
	name     string
	attrs    []xml.Attr
	text     string
	line     int
	children []*node
	parent   *node
	file     *File
	system   string // the path of its space system, once that has been asked for
	source   string // the name of the file that it stands in, which may be one that file includes
}

// where names the place of an element, for a message.
func (n *node) where() string {
	if n.source == "" {
		return fmt.Sprint("line ", n.line)
	}
	return fmt.Sprint(n.source, ": line ", n.line)
}

// parse reads the XML. encoding/xml loads no external entity, and expands none but the five of the standard.
func parse(data []byte, file *File, source string) (*node, error) {
	wide := text.IsUTF16(data)
	dec := xml.NewDecoder(bytes.NewReader(bytes.TrimLeft(text.Bytes(data), " \t")))
	dec.CharsetReader = func(name string, in io.Reader) (io.Reader, error) {
		if wide || strings.HasPrefix(strings.ToLower(name), "utf") {
			return in, nil
		}
		return charmap.Windows1252.NewDecoder().Reader(in), nil // it covers ASCII and Latin-1
	}
	top := new(node)
	for open, depth := top, 0; ; {
		line, _ := dec.InputPos()
		token, err := dec.Token()
		if errors.Is(err, io.EOF) && len(top.children) == 1 {
			top.children[0].parent = nil
			return top.children[0], nil
		} else if errors.Is(err, io.EOF) {
			return nil, ErrNotXTCE
		} else if err != nil {
			return nil, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			depth++
			file.folder.Budget.elements++
			if depth > maxDepth {
				return nil, fmt.Errorf("line %d: elements are over %d deep", line, maxDepth)
			}
			if file.folder.Budget.elements > maxElements {
				return nil, fmt.Errorf("line %d: %w", line, errElements)
			}
			n := &node{name: t.Name.Local, attrs: t.Attr, line: line, parent: open, file: file, source: source}
			open.children, open = append(open.children, n), n
		case xml.EndElement:
			open, depth = open.parent, depth-1
		case xml.CharData:
			if len(open.text) < 1<<12 {
				open.text += string(bytes.TrimSpace(t))
			}
		}
	}
}

// child follows a path of names. It and the methods below take nil for an element that is absent.
func (n *node) child(path ...string) *node {
	if n == nil || len(path) == 0 {
		return n
	}
	for _, c := range n.children {
		if c.name == path[0] {
			return c.child(path[1:]...)
		}
	}
	return nil
}

func (n *node) all() []*node {
	if n == nil {
		return nil
	}
	return n.children
}

func (n *node) attr(name string) string {
	for i := 0; n != nil && i < len(n.attrs); i++ {
		if n.attrs[i].Name.Local == name {
			return n.attrs[i].Value
		}
	}
	return ""
}

func (n *node) flag(name string, absent bool) bool {
	if value := strings.ToLower(strings.TrimSpace(n.attr(name))); value != "" {
		return value == "true" || value == "1"
	}
	return absent
}

func (n *node) contains(name string) bool {
	for _, c := range n.all() {
		if c.name == name || c.contains(name) {
			return true
		}
	}
	return false
}

// word returns an attribute that names one of a few choices, folded.
func (n *node) word(name string) string { return text.Fold(n.attr(name)) }
