package str

import (
	"cmp"
	"slices"

	"github.com/downlink/downlink/pus"
)

const (
	maxDumpSpan   = 2 << 20
	maxDumpPieces = 1 << 16
	maxOpenDumps  = 8
)

// A DumpKind says what was dumped.
type DumpKind string

// The kinds of dump.
const (
	DumpMemory      DumpKind = "memory"
	DumpCalibration DumpKind = "calibration"
	DumpCatalogue   DumpKind = "gsc"
	DumpIndices     DumpKind = "gsc_indices"
)

// A Span is Len bytes from an address.
type Span struct{ Addr, Len int64 }

func (s Span) end() int64 { return s.Addr + s.Len }

// A Dump is a memory or a table, put together from its packets. In a table,
// addresses count bytes from its start.
type Dump struct {
	pus.Telemetry // of the first packet
	Kind          DumpKind
	MemID         MemID // for DumpMemory
	Addr          int64
	Data          []byte // zero in the holes
	// Holes lie between the pieces. A calibration's size is known, so it may have them at its ends too.
	Holes []Span

	pieces []dumpPiece
}

type dumpPiece struct {
	Span
	data []byte
}

func (d *Dump) bytes(want Span) ([]byte, bool) {
	overlaps := func(h Span) bool { return h.Addr < want.end() && want.Addr < h.end() }
	if want.Addr < d.Addr || want.end() > d.Addr+int64(len(d.Data)) || slices.ContainsFunc(d.Holes, overlaps) {
		return nil, false
	}
	return d.Data[want.Addr-d.Addr:][:want.Len], true
}

// Calibration decodes the dump, if it is a whole calibration.
func (d *Dump) Calibration() (*Calibration, bool) {
	data, ok := d.bytes(Span{0, CalibrationLen})
	c := new(Calibration)
	return c, ok && d.Kind == DumpCalibration && c.DecodeFromBytes(data) == nil
}

// CommFailureBuffer decodes the dump, if it holds all of that buffer.
func (d *Dump) CommFailureBuffer() (*CommFailureBuffer, bool) {
	data, ok := d.bytes(Span{int64(memories[commFailureMemory].First), CommFailureBufferLen})
	c := new(CommFailureBuffer)
	return c, ok && d.MemID == commFailureMemory && c.DecodeFromBytes(data) == nil
}

// A DumpAssembler joins the pieces of dumps, in any order. A dump ends when a
// piece overlaps it, when it would span over 2 MiB, when a ninth is begun, or at Flush.
type DumpAssembler struct {
	OnDump func(*Dump)
	open   []*Dump
}

// Add takes any record, and ignores those that are no piece of a dump.
func (a *DumpAssembler) Add(record Record) {
	switch r := record.(type) {
	case *MemoryDump:
		a.add(&Dump{Telemetry: r.Telemetry, Kind: DumpMemory, MemID: r.MemID}, int64(r.Addr), r.MemData)
	case *CalibrationDump:
		a.add(&Dump{Telemetry: r.Telemetry, Kind: DumpCalibration}, int64(r.Start), r.CalData)
	case *GSCDump:
		a.add(&Dump{Telemetry: r.Telemetry, Kind: DumpCatalogue}, 16*int64(r.SE), tail(r, 16*len(r.Entries)))
	case *GSCIndicesDump:
		a.add(&Dump{Telemetry: r.Telemetry, Kind: DumpIndices}, 2*int64(r.SE), tail(r, 2*len(r.Indices)))
	}
}

// tail returns the last n bytes of a record's source data.
func tail(r Record, n int) []byte {
	packet, err := r.AppendBinary(nil)
	if err != nil {
		return nil
	}
	return packet[len(packet)-pus.CRCLen-n:][:n]
}

func (a *DumpAssembler) add(fresh *Dump, addr int64, data []byte) {
	if len(data) == 0 {
		return
	}
	piece := dumpPiece{Span{addr, int64(len(data))}, slices.Clone(data)}
	i := slices.IndexFunc(a.open, func(d *Dump) bool { return d.APID == fresh.APID && d.Kind == fresh.Kind && d.MemID == fresh.MemID })
	switch {
	case i >= 0 && a.open[i].take(piece):
		return
	case i >= 0:
		a.close(i)
	case len(a.open) == maxOpenDumps:
		a.close(0)
	}
	fresh.pieces = []dumpPiece{piece}
	a.open = append(a.open, fresh)
}

func (d *Dump) take(p dumpPiece) bool {
	at, _ := slices.BinarySearchFunc(d.pieces, p, func(a, b dumpPiece) int { return cmp.Compare(a.Addr, b.Addr) })
	span := max(p.end(), d.pieces[len(d.pieces)-1].end()) - min(p.Addr, d.pieces[0].Addr)
	if at > 0 && d.pieces[at-1].end() > p.Addr || at < len(d.pieces) && d.pieces[at].Addr < p.end() ||
		span > maxDumpSpan || len(d.pieces) == maxDumpPieces {
		return false
	}
	d.pieces = slices.Insert(d.pieces, at, p)
	return true
}

func (a *DumpAssembler) close(i int) {
	d := a.open[i]
	a.open = slices.Delete(a.open, i, i+1)
	d.Addr = d.pieces[0].Addr
	if d.Kind == DumpCalibration {
		d.Addr = 0
		d.pieces = append(d.pieces, dumpPiece{Span: Span{Addr: CalibrationLen}})
	}
	for _, p := range d.pieces {
		if end := d.Addr + int64(len(d.Data)); p.Addr > end {
			d.Holes = append(d.Holes, Span{end, p.Addr - end})
			d.Data = append(d.Data, make([]byte, p.Addr-end)...)
		}
		d.Data = append(d.Data, p.data...)
	}
	d.pieces = nil
	if a.OnDump != nil {
		a.OnDump(d)
	}
}

// Flush ends the dumps that are open.
func (a *DumpAssembler) Flush() {
	for len(a.open) > 0 {
		a.close(0)
	}
}
