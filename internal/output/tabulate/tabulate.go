// Package tabulate turns records into rows. Every kind of packet in the
// catalogue has its tables with no more said; the files tracker, radar and
// field add those that are put together from several packets.
package tabulate

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/codec/layout"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/output/table"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/str"
)

//go:generate go run -C ../../../tools ./generate $PWD
//go:generate go run -C ../../../tools ./reference ../docs/tables.md

// A Record is what a packet decodes into.
type Record = interface{ DecodeFromBytes([]byte) error }

// Options select and tune what is written.
type Options struct {
	From, To row.Optional[ccsds.GPSTime]
	// OnLoss gets what turns out to be unusable here. It is the caller that passes it on to Loss.
	OnLoss func(ccsds.Loss)

	// TimeOf reads the time of a packet that has a definition.
	TimeOf func(packet []byte, record Record) (ccsds.GPSTime, bool)
	// Timed gives every table of definitions a column of times, not only those that have an absolute time.
	Timed bool

	// Both adds the counts beside the calibrated values of definitions, and of the tracker's and the receiver's packets.
	Both bool

	Calibration *fgm.Calibration
	Despin      bool // add the phase of the spin, and the despun field
	Stale       bool // write what lies in the MSA behind extended-mode data
	DumpWords   int  // the length of a magnetometer memory dump, if known
}

// Tables writes records to a set of tables.
type Tables struct {
	*table.Set
	Options
	// What the summary of a run should mention.
	NominalVectors, StaleWords, Records, Unselected, Untimed int64
	First, Last                                              ccsds.GPSTime // of the records that were not selected
	Overlong                                                 int64         // packets that go on after their definition
	Overhangs                                                []string      // their tables, each with the bytes that its first had left

	NominalSpins, Unspun int64    // extended-mode vectors with no calibration; vectors with no sun pulse
	Renamed              []string // columns of definitions whose names were taken
	Alarms               [6]int64 // changes to each level

	// NamesFiles adds the file and the time to each loss. It must not change once there is a loss.
	NamesFiles bool
	File       string // that the packet is from which Add is given next

	head      packetHead
	counts    row.Batch
	isRenamed map[string]bool
	alarms    alarmTables
	families  map[*catalog.Kind]*family
	last      struct { // spares most packets two look-ups
		record reflect.Type
		kind   *catalog.Kind
		family *family
	}
	defined     map[*defined.Container]*definedTable
	lastDefined *definedTable
	tracker     trackerTables
	radar       radarTables
	field       fieldTables
}

// New returns tables that go to set.
func New(set *table.Set, opts Options) *Tables {
	t := &Tables{Set: set, Options: opts, families: make(map[*catalog.Kind]*family)}
	t.initTracker()
	t.alarms.OnChange = t.addAlarm
	return t
}

// packetHead begins every row that comes from a packet.
//
//downlink:row
type packetHead struct {
	Time      row.Optional[ccsds.GPSTime]
	APID, Seq uint16
}

//downlink:row
type clockCells struct {
	OBT         pus.OBT `bits:"56" scale:"1/2^24" unit:"s"`
	TimeQuality uint8
}

//downlink:row
type indexCell struct{ Index int }

// A part gives some of the columns of a table.
type part = func() *layout.Layout

func def(name, about string, parts ...part) *table.Def {
	return &table.Def{Name: name, About: about, Columns: func(raw bool) (all []row.Column) {
		for _, part := range parts {
			all = append(all, row.Columns(part().Fields, raw)...)
		}
		return all
	}}
}

// begin starts a row with the packet's head.
func (t *Tables) begin(def *table.Def) *row.Batch {
	b := t.Row(def)
	putPacketHead(b, &t.head)
	return b
}

// beginTelemetry also adds the on-board time.
func (t *Tables) beginTelemetry(def *table.Def, h *pus.Telemetry) *row.Batch {
	b := t.begin(def)
	putClockCells(b, &clockCells{h.OBT, h.TimeQuality})
	return b
}

// A family is the table of a struct, and one for each of its repeated groups.
type family struct {
	names   []codeName
	main    *table.Def
	groups  []*table.Def
	counted []int // the raw cells that are written beside the others
	item    func(group, index int) *row.Batch
}

func (t *Tables) newFamily(name, about string, parts ...part) *family {
	f := &family{main: def(name, about, parts...)}
	for _, g := range parts[len(parts)-1]().Groups {
		f.groups = append(f.groups, def(name+"_"+g.Name, "The "+g.Name+" of each row of `"+name+"`.",
			layoutPacketHead, layoutIndexCell, func() *layout.Layout { return &layout.Layout{Fields: g.Fields} }))
	}
	f.item = func(group, index int) *row.Batch {
		b := t.begin(f.groups[group])
		putIndexCell(b, &indexCell{index})
		return b
	}
	return f
}

func about(k *catalog.Kind) string {
	if slices.ContainsFunc(k.Layout().Fields, func(f layout.Field) bool { return f.Name == "qs" }) {
		return k.Name + ". `qv1` to `qv3` are the quaternion's x, y and z, and `qs` is its scalar."
	}
	return k.Name + "."
}

func (t *Tables) familyOf(k *catalog.Kind) *family {
	f := t.families[k]
	if f == nil {
		parts := []part{layoutPacketHead, layoutClockCells, k.Layout}
		if k.Telecommand {
			parts = []part{layoutPacketHead, k.Layout}
		}
		names, nameColumns := codeNames(k)
		f = t.newFamily(k.Table, about(k), append(parts, nameColumns)...)
		f.names = names
		if t.Both && !t.Raw {
			f.addCounts(k)
		}
		t.families[k] = f
	}
	return f
}

//downlink:row
type lossRow struct {
	Offset         int64
	Cause, Detail  string
	Bytes, Missing int64
	SCID, VCID     row.Optional[int]
	APID           row.Optional[int]
	Data           []byte
}

var lossTable = unstamped(def("losses", "Everything that could not be used. `data` is the packet, if it is whole. With several inputs it also has the columns `file` and `time`.", layoutLossRow))

func unstamped(d *table.Def) *table.Def {
	d.Unstamped = true
	return d
}

//downlink:row
type lossPlace struct {
	File string
	Time row.Optional[ccsds.GPSTime]
}

var placedLossTable = unstamped(def(lossTable.Name, lossTable.About, layoutLossRow, layoutLossPlace))

func (t *Tables) lossTable() *table.Def {
	if t.NamesFiles {
		return placedLossTable
	}
	return lossTable
}

// Loss adds a row to the table of losses.
func (t *Tables) Loss(l ccsds.Loss) {
	b := t.Row(t.lossTable())
	putLossRow(b, &lossRow{
		l.Offset, l.Cause.String(), l.Detail, l.Bytes, l.Missing,
		row.Optional[int]{Value: int(l.Channel.SCID), Valid: l.HasChannel}, row.Optional[int]{Value: int(l.Channel.VCID), Valid: l.HasChannel},
		row.Optional[int]{Value: int(l.APID), Valid: l.HasAPID}, l.Data,
	})
	if t.NamesFiles {
		putLossPlace(b, &lossPlace{l.File, row.Optional[ccsds.GPSTime]{Value: l.Time, Valid: l.Time != 0}})
	}
}

// A Timed record knows its time.
type Timed interface{ GPSTime() ccsds.GPSTime }

type telemetry interface{ TelemetryHeader() *pus.Telemetry }

func (t *Tables) selected(at row.Optional[ccsds.GPSTime]) bool {
	return !at.Valid || (!t.From.Valid || at.Value >= t.From.Value) && (!t.To.Valid || at.Value <= t.To.Value)
}

// count counts a record, and reports whether it is selected.
func (t *Tables) count(at row.Optional[ccsds.GPSTime]) bool {
	t.Records++
	if !at.Valid {
		t.Untimed++
	}
	if t.selected(at) {
		return true
	}
	t.Unselected, t.First, t.Last = t.Unselected+1, min(cmp.Or(t.First, at.Value), at.Value), max(t.Last, at.Value)
	return false
}

// Add writes the rows of the record of a packet that was found at an offset. It reports whether the record's type has a table.
func (t *Tables) Add(h *ccsds.Header, offset int64, record Record) bool {
	t.head = packetHead{APID: h.APID, Seq: h.Seq}
	if report, ok := record.(*pus.Report); ok && report.Packet != nil {
		t.addReport(report)
		return true
	}
	values := defined.ValuesOf(record)
	if values != nil {
		t.setTime(record, values)
	} else if timed, ok := record.(Timed); ok {
		t.head.Time = row.Some(timed.GPSTime())
	}
	selected := t.count(t.head.Time)
	if values != nil {
		t.addDefined(record, values, offset)
	}
	if values != nil || !selected {
		return true
	}
	switch r := record.(type) {
	case *sar.Packet:
		line := t.FollowLine(r)
		t.WriteLine(sarLines, &line)
	case *fgm.Format:
		t.addField(&fgm.Record{Format: r, Offset: offset}, true)
	case *fgm.Housekeeping:
		t.addField(&fgm.Record{Housekeeping: r, Offset: offset}, true)
	default:
		if last := &t.last; reflect.TypeOf(record) != last.record {
			last.record, last.kind = reflect.TypeOf(record), catalog.KindOf(record)
			if last.kind != nil && last.kind.Table != "" {
				last.family = t.familyOf(last.kind)
			}
		}
		if t.last.kind == nil {
			return false
		}
		var header *pus.Telemetry
		if tm, ok := record.(telemetry); ok {
			header = tm.TelemetryHeader()
		}
		t.addPUS(t.last.kind, t.last.family, record.(catalog.Record), header)
	}
	return true
}

// addPUS writes the rows of a record of the catalogue. header is nil for a command.
func (t *Tables) addPUS(kind *catalog.Kind, f *family, record catalog.Record, header *pus.Telemetry) {
	if kind.Table != "" {
		b := t.begin(f.main)
		if header != nil {
			putClockCells(b, &clockCells{header.OBT, header.TimeQuality})
		}
		kind.Put(b, record)
		putCodeNames(b, f.names)
		if f.counted != nil {
			t.putCounts(b, kind, f, record)
		}
		if pdb, ok := record.(*str.PDB); ok {
			t.writePixels(pdb)
		} else if kind.PutItems != nil {
			kind.PutItems(record, f.item)
		}
	}
	if _, isADB := record.(*str.ADB); !isADB && kind.Instrument.Name == "str" { // the commonest has no more tables
		t.addTracker(kind, record.(str.Record))
	}
}

// Close writes what was waiting for more, and completes the tables.
func (t *Tables) Close() error {
	t.tracker.dumps.Flush()
	t.tracker.photos.Flush()
	t.flushField()
	t.Open(t.lossTable())
	return t.Set.Close()
}

// Defs lists every table, by name.
func Defs() []*table.Def {
	all := []*table.Def{
		lossTable, alarmTable, ackTable, eventTable, commandTable, pixelTable, dumpTable, holeTable, photoTable, commFailureTable,
		sarLines, orbitTable, attitudeTable, pusEvents, pusHousekeeping, pusVerification, pusPackets,
	}
	t := New(nil, Options{})
	families := []*family{t.calibrationFamily(), t.temperatureFamily()}
	for _, in := range catalog.All() {
		for _, k := range in.Kinds {
			if k.Table != "" {
				families = append(families, t.familyOf(k))
			}
		}
	}
	for _, f := range families {
		all = append(all, f.main)
		if f.main.Name != "str_pdb" {
			all = append(all, f.groups...)
		}
	}
	all = append(all, newFieldDefs(layoutDdsHead, true).all()...)
	slices.SortFunc(all, func(a, b *table.Def) int { return strings.Compare(a.Name, b.Name) })
	return all
}
