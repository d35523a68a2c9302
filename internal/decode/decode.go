// Package decode turns records into rows: it knows which tables there are.
package decode

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/catalog"
	"github.com/downlink/downlink/internal/layout"
	"github.com/downlink/downlink/internal/table"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/str"
)

// Options select and tune what is written.
type Options struct {
	From, To table.Optional[ccsds.GPSTime]
	// OnLoss gets what turns out to be unusable here. It is the caller that passes it on to Loss.
	OnLoss func(ccsds.Loss)

	Calibration *fgm.Calibration
	Stale       bool // write what lies in the MSA behind extended-mode data
	DumpWords   int  // the length of a magnetometer memory dump, if known
}

// Tables writes records to a set of tables.
type Tables struct {
	*table.Set
	Options
	// What the summary of a run should mention.
	NominalVectors, StaleWords, Records int64

	head    packetHead
	index   indexCell
	tracker trackerTables
	radar   radarTables
	field   fieldTables
}

// New returns tables that go to set.
func New(set *table.Set, opts Options) *Tables {
	t := &Tables{Set: set, Options: opts}
	t.initTracker()
	return t
}

// packetHead begins every row that comes from a packet.
type packetHead struct {
	Time      table.Optional[ccsds.GPSTime]
	APID, Seq uint16
}

type clockCells struct {
	OBT         pus.OBT `bits:"56" scale:"1/2^24" unit:"s"`
	TimeQuality uint8
}

type indexCell struct{ Index int }

func def(name, about string, parts ...func() table.Part) *table.Def {
	return &table.Def{Name: name, About: about, Parts: func() (all []table.Part) {
		for _, part := range parts {
			all = append(all, part())
		}
		return all
	}}
}

// clockPart reads clockCells out of a pus.Telemetry.
func clockPart() table.Part {
	part := table.PartOf[clockCells]()
	part[0].Offset, part[1].Offset = unsafe.Offsetof(pus.Telemetry{}.OBT), unsafe.Offsetof(pus.Telemetry{}.TimeQuality)
	return part
}

// A family is the table of a struct, and one for each of its repeated groups.
type family struct {
	layout func() *layout.Layout
	main   *table.Def
	groups []*table.Def
}

func newFamily(name, about string, l func() *layout.Layout, head ...func() table.Part) *family {
	return &family{layout: l, main: def(name, about, append(head, func() table.Part { return l().Fields })...)}
}

func (f *family) children() []*table.Def {
	if groups := f.layout().Groups; f.groups == nil {
		for _, g := range groups {
			f.groups = append(f.groups, def(f.main.Name+"_"+g.Name, "The "+g.Name+" of each row of `"+f.main.Name+"`.",
				table.PartOf[packetHead], table.PartOf[indexCell], func() table.Part { return g.Fields }))
		}
	}
	return f.groups
}

func (t *Tables) writeGroups(f *family, record table.Ref) {
	for i, child := range f.children() {
		g := &f.layout().Groups[i]
		first, n := g.Elements(record)
		for t.index.Index = 0; t.index.Index < n; t.index.Index++ {
			t.Write(child, table.At(&t.head), table.At(&t.index), unsafe.Add(first, uintptr(t.index.Index)*g.Stride))
		}
	}
}

var packetFamilies = func() map[*catalog.Kind]*family {
	all := make(map[*catalog.Kind]*family)
	for _, k := range slices.Concat(catalog.STR.Kinds, catalog.GPSR.Kinds) {
		head := []func() table.Part{table.PartOf[packetHead], clockPart}
		if k.Telecommand {
			head[1] = func() table.Part { return nil }
		}
		if k.Table != "" {
			all[k] = newFamily(k.Table, k.Name+".", k.Layout, head...)
		}
	}
	return all
}()

type lossRow struct {
	Offset         int64
	Cause, Detail  string
	Bytes, Missing int64
	SCID, VCID     table.Optional[int]
	APID           table.Optional[int]
	Data           []byte
}

var lossTable = def("losses", "Everything that could not be used. `data` is the packet, if it is whole.", table.PartOf[lossRow])

// Loss adds a row to the table of losses.
func (t *Tables) Loss(l ccsds.Loss) {
	t.Write(lossTable, table.At(&lossRow{
		l.Offset, l.Cause.String(), l.Detail, l.Bytes, l.Missing,
		table.Optional[int]{Value: int(l.Channel.SCID), Valid: l.HasChannel}, table.Optional[int]{Value: int(l.Channel.VCID), Valid: l.HasChannel},
		table.Optional[int]{Value: int(l.APID), Valid: l.HasAPID}, l.Data,
	}))
}

// Route decodes a packet, and reports it to onLoss if that fails. It then returns nil.
func Route(router *downlink.Router, p *downlink.Packet, onLoss func(ccsds.Loss)) downlink.Record {
	record, err := router.Decode(p)
	if err != nil && !p.BadCRC { // the reader has reported those
		cause := ccsds.Undecodable
		if errors.Is(err, downlink.ErrNoDecoder) {
			cause = ccsds.NoDecoder
		}
		onLoss(p.Loss(cause, errors.Unwrap(err).Error()))
	}
	return record
}

// A Timed record knows its time.
type Timed interface{ GPSTime() ccsds.GPSTime }

func (t *Tables) selected(at table.Optional[ccsds.GPSTime]) bool {
	return !at.Valid || (!t.From.Valid || at.Value >= t.From.Value) && (!t.To.Valid || at.Value <= t.To.Value)
}

// Add writes the rows of a packet's record.
func (t *Tables) Add(p *downlink.Packet, record downlink.Record) {
	t.head = packetHead{APID: p.APID, Seq: p.Seq}
	if timed, ok := record.(Timed); ok {
		t.head.Time = table.Some(timed.GPSTime())
	}
	if t.Records++; !t.selected(t.head.Time) {
		return
	}
	switch r := record.(type) {
	case *sar.Packet:
		line := t.FollowLine(p, r)
		t.WriteLine(sarLines, &line)
	case *fgm.Format:
		t.addField(&fgm.Record{Format: r, Offset: p.Offset}, true)
	case *fgm.Housekeeping:
		t.addField(&fgm.Record{Housekeeping: r, Offset: p.Offset}, true)
	default:
		t.addPUS(catalog.KindOf(record), record)
	}
}

func (t *Tables) addPUS(kind *catalog.Kind, record downlink.Record) {
	ref := reflect.ValueOf(record).UnsafePointer()
	if f := packetFamilies[kind]; f != nil {
		t.Write(f.main, table.At(&t.head), ref, ref)
		if pdb, ok := record.(*str.PDB); ok {
			t.writePixels(pdb)
		} else {
			t.writeGroups(f, ref)
		}
	}
	if r, ok := record.(str.Record); ok && kind.PRID == str.PRID1 {
		t.addTracker(kind, r, ref)
	}
}

// Close writes what was waiting for more, and completes the tables.
func (t *Tables) Close() error {
	t.tracker.dumps.Flush()
	t.tracker.photos.Flush()
	t.flushField()
	t.Open(lossTable)
	return t.Set.Close()
}

// Defs lists every table, by name.
func Defs() []*table.Def {
	all := []*table.Def{
		lossTable, ackTable, eventTable, commandTable, pixelTable, dumpTable, holeTable, photoTable, commFailureTable,
		sarLines, orbitTable, attitudeTable,
	}
	families := []*family{calibrationFamily, temperatureFamily}
	for _, f := range packetFamilies {
		families = append(families, f)
	}
	for _, f := range families {
		if all = append(all, f.main); f.main.Name != "str_pdb" {
			all = append(all, f.children()...)
		}
	}
	all = append(all, ddsTables.all()...)
	slices.SortFunc(all, func(a, b *table.Def) int { return strings.Compare(a.Name, b.Name) })
	return all
}
