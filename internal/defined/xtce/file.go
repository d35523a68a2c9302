package xtce

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
)

// ErrNotXTCE is the error for XML of another kind.
var ErrNotXTCE = errors.New("it is not XTCE: it has no SpaceSystem at the top (a field list is given as APID=FILE)")

// maxIncludes bounds the files that one takes in, however often each.
const maxIncludes = 4096

// bytesPerElement of text or comments in an included file cost as much as one element.
const bytesPerElement = 256

// A File is an XTCE file, with all that it includes.
type File struct {
	// Included are the paths of those, from the folder.
	Included []string
	Warnings []error

	top    *node
	folder Folder
	warned map[string]bool
}

// A Folder is where a file lies. With no Read it is nowhere, so that nothing can be included.
type Folder struct {
	Budget *Budget // of the database
	Name   string  // for messages
	// Read returns a file below the folder. Its path has slashes.
	Read func(path string) ([]byte, error)
}

// Parse reads a file, which has the given path in its folder.
func Parse(data []byte, folder Folder, name string) (*File, error) {
	f := &File{folder: folder, warned: map[string]bool{}}
	top, err := f.parse(data, []string{name})
	if err != nil {
		return nil, err
	}
	f.top = top
	if top.name != "SpaceSystem" {
		return nil, ErrNotXTCE
	}
	f.respell(top)
	return f, nil
}

// parse reads the last of a chain of files that include each other.
func (f *File) parse(data []byte, chain []string) (*node, error) {
	name := chain[len(chain)-1]
	if name != "" {
		name = path.Join(f.folder.Name, name)
	}
	before := f.folder.Budget.elements
	top, err := parse(data, f, name)
	if err != nil {
		return nil, err
	}
	if len(chain) > 1 {
		f.folder.Budget.note(name, f.folder.Budget.elements-before+len(data)/bytesPerElement)
	}
	return top, f.include(top, chain)
}

// include replaces each xi:include below n by the file that it names.
func (f *File) include(n *node, chain []string) error {
	for i, child := range n.children {
		if child.name != "include" {
			if err := f.include(child, chain); err != nil {
				return err
			}
			continue
		}
		top, err := f.included(child, chain)
		if err != nil {
			return fmt.Errorf("line %d: xi:include of %q: %w", child.line, child.attr("href"), err)
		}
		n.children[i], top.parent = top, n
	}
	return nil
}

func (f *File) included(n *node, chain []string) (*node, error) {
	href := strings.ReplaceAll(n.attr("href"), `\`, "/")
	name := path.Join(path.Dir(chain[len(chain)-1]), href)
	switch {
	case f.folder.Read == nil:
		return nil, errors.New("only definitions that are added as a file can include others")
	case path.IsAbs(href) || strings.Contains(href, ":") || strings.HasPrefix(name, "../"):
		return nil, errors.New("only files below the folder of the definitions are read")
	case n.attr("xpointer") != "" || n.attr("parse") == "text":
		return nil, errors.New("only a whole XML file can be included")
	case slices.Contains(chain, name) || len(chain) >= 16 || len(f.Included) >= maxIncludes:
		return nil, fmt.Errorf("files include each other, or are over 16 deep or %d in all", maxIncludes)
	}
	f.Included = append(f.Included, name)
	if err := f.folder.Budget.include(path.Join(f.folder.Name, name)); err != nil {
		return nil, err
	}
	data, err := f.folder.Read(name)
	if err != nil {
		return nil, err
	}
	return f.parse(data, append(slices.Clone(chain), name))
}
