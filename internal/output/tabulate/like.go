package tabulate

import (
	"reflect"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/defined"
)

// AddLike decodes packets into the record that Add has just had, and writes their rows. They have the APID and the length
// of that record's packet, and have passed their CRC. It advances the run past them, and leaves the first that is of another kind or does not decode.
//
// It does what a router and Add would do for each, without finding out again what the record is.
func (t *Tables) AddLike(record Record, run *stage.Run) {
	if values := defined.ValuesOf(record); values != nil {
		t.addLikeDefined(record, values, run)
	} else if t.last.kind != nil && t.last.kind.DecodeBody != nil && t.last.record == reflect.TypeOf(record) {
		t.addLikePUS(record.(catalog.Record), run)
	}
}

func (t *Tables) addLikeDefined(record Record, values *defined.Record, run *stage.Run) {
	size := ccsds.Len(run.Data)
	for len(run.Data) > 0 {
		packet := run.Data[:size:size]
		if record.DecodeFromBytes(packet) != nil {
			return
		}
		t.head.Seq = ccsds.HeaderOf(packet).Seq
		t.setTime(record, values)
		t.count(t.head.Time)
		t.addDefined(record, values, run.Origin.Offset)
		run.Advance(size)
		if t.isPlain(values) {
			t.addPlain(values, run, size)
		}
	}
}

// isPlain reports whether the row of a record that has just been added was no more than its counts, with no time or alarm to follow.
func (t *Tables) isPlain(values *defined.Record) bool {
	d := t.lastDefined
	return d != nil && d.writer.CanPutLike(values) && !d.timed && !t.Stamped && !t.alarms.Watches()
}

// addPlain copies the values of packets straight into their rows, for as long as they match the record's container.
func (t *Tables) addPlain(values *defined.Record, run *stage.Run, size int) {
	n := values.CountLike(run.Data, size)
	t.Records += int64(n)
	t.Untimed += int64(n)
	if values.Unread() > 0 {
		t.Overlong += int64(n)
	}
	for n > 0 {
		batch, rows := t.Several(t.lastDefined.def, n)
		t.lastDefined.writer.PutLike(batch, run.Data[:rows*size], size)
		run.Advance(rows * size)
		n -= rows
	}
}

func (t *Tables) addLikePUS(record catalog.Record, run *stage.Run) {
	kind, family := t.last.kind, t.last.family
	header := record.(telemetry).TelemetryHeader()
	timed := record.(Timed)
	for size := ccsds.Len(run.Data); len(run.Data) > 0 && kind.DecodeNext(record, header, run.Data[:size:size]); run.Advance(size) {
		t.head.Seq = header.Seq
		t.head.Time.Value = timed.GPSTime()
		if t.count(t.head.Time) {
			t.addPUS(kind, family, record, header)
		}
	}
}
