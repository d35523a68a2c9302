package decode

import (
	"fmt"
	"image/png"
	"io"
	"reflect"
	"strings"
	"sync"

	"github.com/downlink/downlink/internal/catalog"
	"github.com/downlink/downlink/internal/layout"
	"github.com/downlink/downlink/internal/table"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/str"
)

// An Ack is an acknowledgement of any of the four kinds.
type Ack struct {
	Report string
	pus.CommandID
	Command    string // if it is in the same input
	FID        table.Optional[str.FID]
	Param1Name string
	Param1     table.Optional[uint32]
	Param2Name string
	Param2     table.Optional[uint32]
}

type eventRow struct {
	Severity   uint8
	EID        uint16
	Event      string
	Parameters string
}

type commandRow struct {
	Command                       string
	Service, Subtype, Ack, Source uint8
	Parameters, RangeError        string
}

type pixelRow struct {
	SID  uint8
	X, Y int    `unit:"px"`
	PV   uint16 `unit:"lsb"`
}

type dumpRow struct {
	Kind               string
	MemID              table.Optional[str.MemID]
	Addr, Bytes, Holes int64
	File               string
}

type holeRow struct {
	File        string
	Addr, Bytes int64
}

type photoRow struct {
	XMin, YMin, Width, Height int `unit:"px"`
	Windows, MissingWindows   int
	File                      string
}

func layoutOf[T any]() func() *layout.Layout {
	return sync.OnceValue(func() *layout.Layout { return layout.For[T]().Layout })
}

var (
	head = table.PartOf[packetHead]

	ackTable         = def("str_acks", "All four acknowledgements. `command` is known if the command came earlier in the input.", head, clockPart, table.PartOf[Ack])
	eventTable       = def("str_events", "Every event. One with parameters is also in a table of its own.", head, clockPart, table.PartOf[eventRow])
	commandTable     = def("str_commands", "Every telecommand. One with parameters is also in a table of its own.", head, table.PartOf[commandRow])
	pixelTable       = def("str_pdb_pixels", "The pixels of each row of `str_pdb`.", head, table.PartOf[pixelRow])
	dumpTable        = def("str_dumps", "Memory and table dumps, put together. `file` holds the bytes, with zeros in the holes.", head, table.PartOf[dumpRow])
	holeTable        = def("str_dumps_holes", "What each row of `str_dumps` lacks.", head, table.PartOf[holeRow])
	photoTable       = def("str_photos", "Photos. `file` is a 16-bit PNG of counts, whose top row is `y_min`.", head, table.PartOf[photoRow])
	commFailureTable = def("str_comm_failure", "The communication failure buffer, from a dump that holds all of it.", head, table.PartOf[str.CommFailureBuffer])

	calibrationFamily = newFamily("str_calibration", "The calibration, from dumps that hold all of it.", layoutOf[str.Calibration](), head)
)

type trackerTables struct {
	log    str.CommandLog
	dumps  str.DumpAssembler
	photos str.PhotoAssembler
	files  int
}

func (t *Tables) initTracker() {
	t.tracker.dumps.OnDump, t.tracker.photos.OnPhoto = t.writeDump, t.writePhoto
}

func (t *Tables) addTracker(kind *catalog.Kind, record str.Record, ref table.Ref) {
	if command, ok := record.(str.Command); ok {
		h := command.TelecommandHeader()
		row := commandRow{kind.Name, h.Service, h.Subtype, uint8(h.Ack), h.Source, Describe(record), ""}
		if err := command.Validate(); err != nil {
			row.RangeError = err.Error()
		}
		t.tracker.log.Add(command)
		t.Write(commandTable, table.At(&t.head), table.At(&row))
		return
	}
	switch {
	case kind.Service == pus.Verification:
		t.Write(ackTable, table.At(&t.head), ref, table.At(AckOf(record, &t.tracker.log)))
	case kind.IsEvent():
		eid := kind.Layout().Fields[0].Int(ref)
		t.Write(eventTable, table.At(&t.head), ref, table.At(&eventRow{(*pus.Telemetry)(ref).Subtype, uint16(eid), kind.Name, Describe(record)}))
	}
	t.tracker.dumps.Add(record)
	t.tracker.photos.Add(record)
}

// AckOf describes an acknowledgement.
func AckOf(record str.Record, log *str.CommandLog) *Ack {
	a, failure := &Ack{Report: record.Name()}, (*str.Failure)(nil)
	switch r := record.(type) {
	case *str.Accepted:
		a.CommandID = r.CommandID
	case *str.Executed:
		a.CommandID = r.CommandID
	case *str.Rejected:
		failure = &r.Failure
	case *str.Failed:
		failure = &r.Failure
	}
	if failure != nil {
		a.CommandID, a.FID = failure.CommandID, table.Some(failure.FID)
		names := failure.FID.ParamNames()
		if len(failure.Params) > 0 {
			a.Param1Name, a.Param1 = names[0], table.Some(failure.Params[0])
		}
		if len(failure.Params) > 1 {
			a.Param2Name, a.Param2 = names[1], table.Some(failure.Params[1])
		}
	}
	a.Command = log.Name(a.CommandID)
	return a
}

var summaryColumns = sync.OnceValue(func() (all [][]table.Column) {
	for _, k := range catalog.STR.Kinds {
		fields := k.Layout().Fields
		if k.IsEvent() && k.HasID {
			fields = fields[1:] // the EID
		}
		all = append(all, table.Columns([]table.Part{fields}, false))
	}
	return all
})

// Describe lists the parameters of an event or a command, if they are few.
func Describe(record str.Record) string {
	const most = 20
	kind := catalog.KindOf(record)
	columns := summaryColumns()[kind.Index]
	if len(columns) > most {
		return "see " + kind.Table
	}
	row := make([]table.Value, len(columns))
	table.Read(row, columns, 0, reflect.ValueOf(record).UnsafePointer())
	var parts []string
	for i, c := range columns {
		parts = append(parts, c.Name+"="+string(table.AppendValue(nil, c.Type, &row[i])))
	}
	return strings.Join(parts, " ")
}

func (t *Tables) writePixels(pdb *str.PDB) {
	row := new(pixelRow)
	for i, count := range pdb.Pixels() {
		*row = pixelRow{pdb.SID, int(pdb.XMin) + i%int(pdb.XWidth), int(pdb.YMin) + i/int(pdb.XWidth), count}
		t.Write(pixelTable, table.At(&t.head), table.At(row))
	}
}

// beside writes a file next to the tables, and begins rows with the packet that it came from.
func (t *Tables) beside(h *pus.Telemetry, kind, extension string, write func(io.Writer) error) (name string) {
	t.head = packetHead{table.Some(h.GPSTime()), h.APID, h.Seq}
	t.tracker.files++
	name = fmt.Sprintf("str_%s_%04d.%s", kind, t.tracker.files, extension)
	out, err := t.Create(name)
	if err == nil {
		err = write(out)
	}
	if closer, ok := out.(io.Closer); ok && err == nil {
		err = closer.Close()
	}
	t.Fail(err)
	return name
}

func (t *Tables) writeDump(d *str.Dump) {
	file := t.beside(&d.Telemetry, string(d.Kind), "bin", func(w io.Writer) error {
		_, err := w.Write(d.Data)
		return err
	})
	memID := table.Optional[str.MemID]{Value: d.MemID, Valid: d.Kind == str.DumpMemory}
	t.Write(dumpTable, table.At(&t.head), table.At(&dumpRow{string(d.Kind), memID, d.Addr, int64(len(d.Data)), int64(len(d.Holes)), file}))
	for _, hole := range d.Holes {
		t.Write(holeTable, table.At(&t.head), table.At(&holeRow{file, hole.Addr, hole.Len}))
	}
	if c, ok := d.Calibration(); ok {
		t.Write(calibrationFamily.main, table.At(&t.head), table.At(c))
		t.writeGroups(calibrationFamily, table.At(c))
	}
	if c, ok := d.CommFailureBuffer(); ok {
		t.Write(commFailureTable, table.At(&t.head), table.At(c))
	}
}

func (t *Tables) writePhoto(p *str.Photo) {
	file := t.beside(&p.Telemetry, "photo", "png", func(w io.Writer) error { return png.Encode(w, p.Image) })
	r := p.Image.Rect
	t.Write(photoTable, table.At(&t.head), table.At(&photoRow{r.Min.X, r.Min.Y, r.Dx(), r.Dy(), p.Windows, len(p.Missing), file}))
}
