// Package xtce loads the telemetry of an XTCE file (versions 1.1 to 1.3) as containers.
package xtce

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/downlink/downlink/internal/input/text"
)

const (
	maxDepth    = 64 // of elements, of types in types, and of containers in containers
	maxElements = 4 << 20
)

// A node is an element, whatever its namespace.
type node struct {
	name     string
	attrs    []xml.Attr
	text     string
	line     int
	children []*node
	parent   *node
}

// parse reads the XML. encoding/xml loads no external entity, and expands none but the five of the standard.
func parse(data []byte) (*node, error) {
	wide := text.IsUTF16(data)
	dec := xml.NewDecoder(bytes.NewReader(bytes.TrimLeft(text.Bytes(data), " \t")))
	dec.CharsetReader = func(name string, in io.Reader) (io.Reader, error) {
		if wide || strings.HasPrefix(strings.ToLower(name), "utf") {
			return in, nil
		}
		return charmap.Windows1252.NewDecoder().Reader(in), nil // it covers ASCII and Latin-1
	}
	top := new(node)
	for open, depth, count := top, 0, 0; ; {
		line, _ := dec.InputPos()
		token, err := dec.Token()
		if errors.Is(err, io.EOF) && len(top.children) == 1 && top.children[0].name == "SpaceSystem" {
			top.children[0].parent = nil
			return top.children[0], nil
		} else if errors.Is(err, io.EOF) {
			return nil, errors.New("it is not XTCE: it has no SpaceSystem at the top (a field list is given as APID=FILE)")
		} else if err != nil {
			return nil, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			if depth, count = depth+1, count+1; depth > maxDepth || count > maxElements {
				return nil, fmt.Errorf("line %d: elements are over %d deep, or over %d in all", line, maxDepth, maxElements)
			}
			n := &node{name: t.Name.Local, attrs: t.Attr, line: line, parent: open}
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

// parseInt reads decimal, or after 0x, 0o or 0b another base. A leading zero does not mean octal.
func parseInt(s string) (int64, bool) {
	s, base := strings.TrimSpace(s), 10
	if digits := strings.ToLower(strings.TrimLeft(s, "+-")); len(digits) > 2 && digits[0] == '0' && digits[1] >= 'a' {
		base = 0
	}
	if n, err := strconv.ParseInt(s, base, 64); err == nil {
		return n, true
	} else if n, err := strconv.ParseUint(s, base, 64); err == nil {
		return int64(n), true
	}
	x, err := strconv.ParseFloat(s, 64)
	return int64(x), err == nil && x == math.Trunc(x) && math.Abs(x) < 1<<53
}
