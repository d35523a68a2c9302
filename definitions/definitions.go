// Package definitions decodes any mission's packets from its own definitions:
// XTCE, a SCOS-2000 MIB, or the CSV field lists of CCSDSPy.
//
//	var defs definitions.Set
//	err := defs.AddFile("mission.xml")
//	router.Use(defs.NewDecoder())
//
// The router then gives a *Record for each packet that they describe.
package definitions

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/defined/fieldlist"
	"github.com/downlink/downlink/internal/defined/mib"
	"github.com/downlink/downlink/internal/defined/xtce"
	"github.com/downlink/downlink/internal/input/text"
)

// ErrDefinition is wrapped by the error for a file that cannot be used at all.
var ErrDefinition = errors.New("invalid definitions")

var errNoMatch = fmt.Errorf("%w: %w", downlink.ErrNoDecoder, defined.ErrNoMatch)

// A Set is the definitions of any number of files. Its XTCE files form one database, and may refer
// to each other. Once they are added, it is safe for concurrent use.
type Set struct {
	lists    map[uint16]*defined.Container
	mibs     []*mib.Database
	files    []*xtce.File
	budget   xtce.Budget
	root     string
	compiled func() *database // nil while there is no XTCE
	warnings []error          // of field lists and folders
	paths    []string
}

// A database is the XTCE files, compiled.
type database struct {
	roots    []*defined.Container
	warnings []error
	err      error
}

var noDatabase database

func (s *Set) database() *database {
	if s.compiled == nil {
		return &noDatabase
	}
	return s.compiled()
}

// changed has the database compiled again when it is next needed, since a later file may complete it.
func (s *Set) changed() {
	files, root, work := s.files, s.root, s.budget.Work()
	s.compiled = sync.OnceValue(func() *database {
		roots, warnings, err := xtce.Load(files, root, work)
		if err != nil {
			err = fmt.Errorf("%w: %w", ErrDefinition, err)
		}
		return &database{roots, warnings, err}
	})
}

// SetRoot chooses, by its name or its path, the container at which every packet starts.
func (s *Set) SetRoot(name string) {
	s.root = name
	s.changed()
}

// Err says why the XTCE files, taken together, can decode nothing. Call it when all have been added.
func (s *Set) Err() error { return s.database().err }

// AddXTCE adds the telemetry of an XTCE file, which may be gzipped. The roots of files added earlier are tried first.
func (s *Set) AddXTCE(r io.Reader) error {
	data, err := readXML(r)
	var file *xtce.File
	if err == nil {
		file, err = xtce.Parse(data, xtce.Folder{Budget: &s.budget}, "")
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDefinition, err)
	}
	s.files = append(s.files, file)
	s.changed()
	return nil
}

// AddMIB adds the telemetry of the SCOS-2000 database in a folder, such as os.DirFS gives. It wins over XTCE, and over a MIB that is added later.
func (s *Set) AddMIB(folder fs.FS) error {
	if folder == nil {
		return fmt.Errorf("%w: there is no folder", ErrDefinition)
	}
	database, err := mib.Load(folder)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDefinition, err)
	}
	s.mibs = append(s.mibs, database)
	s.warnings = append(s.warnings, database.Warnings...)
	return nil
}

// AddCSV adds a field list for the packets of an APID. It wins over all else.
func (s *Set) AddCSV(apid uint16, table string, r io.Reader) error {
	data, err := text.ReadFile(r)
	var list *defined.Container
	var warnings []error
	if err == nil && s.lists[apid] != nil {
		err = fmt.Errorf("APID %d has a field list already", apid)
	} else if err == nil {
		list, warnings, err = fieldlist.Load(table, data)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDefinition, err)
	}
	for _, other := range s.lists { // one list for several APIDs is one table
		if other.Name == table && bytes.Equal(other.Source, data) {
			list = other
		}
	}
	list.Source = data
	if s.lists == nil {
		s.lists = make(map[uint16]*defined.Container)
	}
	s.lists[apid] = list
	for _, warning := range warnings {
		s.warnings = append(s.warnings, fmt.Errorf("%s: %w", table, warning))
	}
	return nil
}

// Warnings name, each with its line, what is ignored, what tools read in different ways, and
// what is not supported. The last costs only the parameters or the containers that use it.
func (s *Set) Warnings() []error { return slices.Concat(s.warnings, s.database().warnings) }

// Paths lists the files that AddFile has read, with those that they include.
func (s *Set) Paths() []string { return slices.Clone(s.paths) }

// Tables lists the tables that packets can go to: the concrete containers, the packets of MIBs, and then the field lists.
func (s *Set) Tables() (tables []Table) {
	for _, root := range s.database().roots {
		root.Walk(func(c *defined.Container) {
			if !c.Abstract && c.Err == nil {
				tables = append(tables, Table{c})
			}
		})
	}
	for _, database := range s.mibs {
		for _, c := range database.Containers() {
			tables = append(tables, Table{c})
		}
	}
	listed := map[*defined.Container]bool{nil: true}
	for apid := range uint16(ccsds.IdleAPID) {
		if list := s.lists[apid]; !listed[list] {
			tables, listed[list] = append(tables, Table{list}), true
		}
	}
	return tables
}

// A Decoder decodes packets into one Record, which it reuses. It is not safe for concurrent use.
type Decoder struct {
	record   Record
	bindings map[*defined.Container]*binding
}

// NewDecoder returns a decoder of the set's packets.
func (s *Set) NewDecoder() *Decoder { return &Decoder{record: Record{set: s}} }

// Decode returns the struct that is bound to the packet's table, or else a *Record. Either
// is valid until the next call. For a packet that matches nothing the error wraps downlink.ErrNoDecoder.
func (d *Decoder) Decode(packet []byte) (downlink.Record, error) {
	if err := d.record.DecodeFromBytes(packet); err != nil {
		return nil, err
	}
	if d.bindings != nil {
		return d.bound(), nil
	}
	return &d.record, nil
}

// IsWhole reports whether a later segment of a group can be decoded by itself: it has a PUS header by which a MIB identifies it.
func (d *Decoder) IsWhole(segment []byte) bool {
	set := d.record.set
	return set != nil && slices.ContainsFunc(set.mibs, func(m *mib.Database) bool { return m.Identifies(segment) })
}

// DecodeFromBytes reads another packet by the same definitions.
func (r *Record) DecodeFromBytes(packet []byte) error {
	if len(packet) < ccsds.MinLen {
		return fmt.Errorf("%w: %d bytes are no packet", ccsds.ErrLength, len(packet))
	}
	if r.set == nil {
		return errNoMatch
	}
	if len(r.set.lists) > 0 {
		if list := r.set.lists[binary.BigEndian.Uint16(packet)&ccsds.IdleAPID]; list != nil {
			return r.values().Decode(list, packet)
		}
	}
	for _, database := range r.set.mibs {
		if err := database.Decode(r.values(), packet); err != defined.ErrNoMatch { //nolint:errorlint // it is returned bare
			return err
		}
	}
	return r.decodeXTCE(packet)
}

func (r *Record) decodeXTCE(packet []byte) error {
	db, values, unmatched := r.set.database(), r.values(), errNoMatch
	if db.err != nil {
		return db.err
	}
	for _, root := range db.roots {
		switch err := values.Decode(root, packet); {
		case err == nil:
			return nil
		case values.IsUnclaimed && errors.Is(err, ccsds.ErrLength):
			unmatched = defined.ShortError{Err: err}
		case err != defined.ErrNoMatch: //nolint:errorlint // it is returned bare
			return err
		}
	}
	return unmatched
}
