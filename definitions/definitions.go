// Package definitions decodes any mission's packets from its own definitions:
// XTCE, or the CSV field lists of CCSDSPy.
//
//	var defs definitions.Set
//	err := defs.AddFile("mission.xml")
//	router.Use(defs.NewDecoder())
//
// The router then gives a *Record for each packet that they describe.
package definitions

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/defined/fieldlist"
	"github.com/downlink/downlink/internal/defined/xtce"
	"github.com/downlink/downlink/internal/input/text"
)

const maxXTCE = 256 << 20

// ErrDefinition is wrapped by the error for a file that cannot be used at all.
var ErrDefinition = errors.New("invalid definitions")

var errNoMatch = fmt.Errorf("%w: %w", downlink.ErrNoDecoder, defined.ErrNoMatch)

// A Set is the definitions of any number of files. Once they are added, it is safe for concurrent use.
type Set struct {
	lists    map[uint16]*defined.Container
	roots    []*defined.Container
	warnings []error
}

// AddFile adds FILE, which is XTCE, or APID=FILE, which is a field list whose table is named after the file.
func (s *Set) AddFile(argument string) error {
	name, add := argument, s.AddXTCE
	if number, rest, ok := strings.Cut(argument, "="); ok {
		if apid, isNumber := text.Whole(number); isNumber && (apid < 0 || apid >= ccsds.IdleAPID) {
			return fmt.Errorf("%w: %s is no APID", ErrDefinition, number)
		} else if base := filepath.Base(rest); isNumber {
			name, add = rest, func(r io.Reader) error {
				return s.AddCSV(uint16(apid), strings.TrimSuffix(base, filepath.Ext(base)), r)
			}
		}
	}
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	warned := len(s.warnings)
	if err := add(file); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	for i := warned; i < len(s.warnings); i++ {
		s.warnings[i] = fmt.Errorf("%s: %w", name, s.warnings[i])
	}
	return nil
}

// AddXTCE adds the telemetry of an XTCE file, which may be gzipped. Files added earlier are tried first.
func (s *Set) AddXTCE(r io.Reader) (err error) {
	buffered := bufio.NewReader(r)
	r = buffered
	if magic, _ := buffered.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		r, err = gzip.NewReader(r)
	}
	var data []byte
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(r, maxXTCE+1))
	}
	if err == nil && len(data) > maxXTCE {
		err = errors.New("it is over 256 MiB")
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDefinition, err)
	}
	roots, warnings, err := xtce.Load(data)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDefinition, err)
	}
	s.roots, s.warnings = append(s.roots, roots...), append(s.warnings, warnings...)
	return nil
}

// AddCSV adds a field list for the packets of an APID. It wins over XTCE.
func (s *Set) AddCSV(apid uint16, table string, r io.Reader) error {
	data, err := text.ReadFile(r)
	var list *defined.Container
	if err == nil && s.lists[apid] != nil {
		err = fmt.Errorf("APID %d has a field list already", apid)
	} else if err == nil {
		list, err = fieldlist.Load(table, data)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDefinition, err)
	}
	for _, other := range s.lists { // one list for several APIDs is one table
		if other.Name == table && bytes.Equal(other.Source, data) {
			list = other
		}
	}
	if list.Source = data; s.lists == nil {
		s.lists = make(map[uint16]*defined.Container)
	}
	s.lists[apid] = list
	return nil
}

// Warnings name, each with its line, what tools read in different ways, and what is not
// supported. The latter costs only the containers that use it.
func (s *Set) Warnings() []error { return s.warnings }

// Tables lists the tables that packets can go to: the concrete containers, and then the field lists.
func (s *Set) Tables() (tables []Table) {
	for _, root := range s.roots {
		root.Walk(func(c *defined.Container) {
			if !c.Abstract && c.Err == nil {
				tables = append(tables, Table{c})
			}
		})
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
type Decoder struct{ record Record }

// NewDecoder returns a decoder of the set's packets.
func (s *Set) NewDecoder() *Decoder { return &Decoder{Record{set: s}} }

// Decode returns a *Record that is valid until the next call. For a packet that
// matches nothing the error wraps downlink.ErrNoDecoder.
func (d *Decoder) Decode(packet []byte) (downlink.Record, error) {
	if err := d.record.DecodeFromBytes(packet); err != nil {
		return nil, err
	}
	return &d.record, nil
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
			return r.values.Decode(list, packet)
		}
	}
	for _, root := range r.set.roots {
		if err := r.values.Decode(root, packet); err != defined.ErrNoMatch { //nolint:errorlint // it is returned bare
			return err
		}
	}
	return errNoMatch
}
