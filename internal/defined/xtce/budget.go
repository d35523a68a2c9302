package xtce

import "fmt"

// A small file can unfold into a huge database, so all that is read or made of one is counted.
const (
	// maxElements are read from files in all, and maxRepeated from those that have been read before.
	maxElements, maxRepeated = 4 << 20, 1 << 19

	// Compiling may take freeWork, and workPerElement more for each element that was read once.
	freeWork, workPerElement = 4 << 20, 32
	// An inherited column, a label and a few bytes of a name each cost 1. An entry, a member, a level of containers or types, and a comparison cost stepWork.
	stepWork, bytesPerWork = 6, 32
)

var (
	errElements = fmt.Errorf("the database has over %d elements", maxElements)
	errRepeated = fmt.Errorf("the database has over %d elements in files that are included more than once", maxRepeated)
)

// A Budget counts what the files of one database have taken. The zero value is ready.
type Budget struct {
	elements, repeated int
	sizes              map[string]int // the elements of each included file
}

// include charges for a file before it is read again.
func (b *Budget) include(name string) error {
	b.repeated += b.sizes[name]
	if b.repeated > maxRepeated {
		return errRepeated
	}
	return nil
}

func (b *Budget) note(name string, elements int) {
	if b.sizes == nil {
		b.sizes = map[string]int{}
	}
	b.sizes[name] = elements
}

// Work is how much compiling may take.
func (b *Budget) Work() int { return freeWork + workPerElement*max(b.elements-b.repeated, 0) }

// spend reports whether there is enough work left.
func (l *loader) spend(work int) bool {
	l.workLeft -= work
	return l.workLeft >= 0
}
