package tabulate

import (
	"fmt"
	"image/png"
	"io"

	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/output/describe"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/str"
)

//downlink:row
type (
	commFailure        = str.CommFailureBuffer
	trackerCalibration = str.Calibration
)

// An Ack is an acknowledgement of any of the four kinds.
//
//downlink:row
type Ack struct {
	Report string
	pus.CommandID
	Command                  string // if it is in the same input
	FID                      row.Optional[str.FID]
	Param1Name               string
	Param1                   row.Optional[uint32]
	Param2Name               string
	Param2                   row.Optional[uint32]
	Param1Label, Param2Label string `only:"eng"` // of a code
}

//downlink:row
type eventRow struct {
	Severity   uint8
	EID        uint16
	Event      string
	Parameters string
}

//downlink:row
type commandRow struct {
	Command                       string
	Service, Subtype, Ack, Source uint8
	Parameters, RangeError        string
}

//downlink:row
type pixelRow struct {
	SID  uint8
	X, Y int    `unit:"px"`
	PV   uint16 `unit:"lsb"`
}

//downlink:row
type dumpRow struct {
	Kind               string
	MemID              row.Optional[str.MemID]
	Addr, Bytes, Holes int64
	File               string
}

//downlink:row
type holeRow struct {
	File        string
	Addr, Bytes int64
}

//downlink:row
type photoRow struct {
	XMin, YMin, Width, Height int `unit:"px"`
	Windows, MissingWindows   int
	File                      string
}

var (
	ackTable         = def("str_acks", "All four acknowledgements. `command` is known if the command came earlier in the input.", layoutPacketHead, layoutClockCells, layoutAck)
	eventTable       = def("str_events", "Every event. One with parameters is also in a table of its own.", layoutPacketHead, layoutClockCells, layoutEventRow)
	commandTable     = def("str_commands", "Every telecommand. One with parameters is also in a table of its own.", layoutPacketHead, layoutCommandRow)
	pixelTable       = def("str_pdb_pixels", "The pixels of each row of `str_pdb`, as sent. Subtract `pixel_offset_pdb_lsb` of `str_edb` for the measured values.", layoutPacketHead, layoutPixelRow)
	dumpTable        = def("str_dumps", "Memory and table dumps, put together. `file` holds the bytes, with zeros in the holes.", layoutPacketHead, layoutDumpRow)
	holeTable        = def("str_dumps_holes", "What each row of `str_dumps` lacks.", layoutPacketHead, layoutHoleRow)
	photoTable       = def("str_photos", "Photos. `file` is a 16-bit PNG of counts as in `str_pdb_pixels`, with the offset still in them. Its top row is `y_min`.", layoutPacketHead, layoutPhotoRow)
	commFailureTable = def("str_comm_failure", "The communication failure buffer, from a dump that holds all of it.", layoutPacketHead, layoutCommFailure)
)

func (t *Tables) calibrationFamily() *family {
	if t.tracker.calibration == nil {
		t.tracker.calibration = t.newFamily("str_calibration", "The calibration, from dumps that hold all of it.", layoutPacketHead, layoutTrackerCalibration)
	}
	return t.tracker.calibration
}

type trackerTables struct {
	calibration *family
	log         str.CommandLog
	dumps       str.DumpAssembler
	photos      str.PhotoAssembler
	files       int
}

func (t *Tables) initTracker() {
	t.tracker.dumps.OnDump, t.tracker.photos.OnPhoto = t.writeDump, t.writePhoto
}

func (t *Tables) addTracker(kind *catalog.Kind, record str.Record) {
	if command, ok := record.(str.Command); ok {
		h := command.TelecommandHeader()
		row := commandRow{kind.Name, h.Service, h.Subtype, uint8(h.Ack), h.Source, describe.Record(record), ""}
		if err := command.Validate(); err != nil {
			row.RangeError = err.Error()
		}
		t.tracker.log.Add(command)
		putCommandRow(t.begin(commandTable), &row)
		return
	}
	switch {
	case kind.Service == pus.Verification:
		putAck(t.beginTelemetry(ackTable, record.(telemetry).TelemetryHeader()), AckOf(record, &t.tracker.log))
	case kind.IsEvent():
		h, fields := record.(telemetry).TelemetryHeader(), row.Batch{Raw: true}
		kind.Put(&fields, record) // the first is the EID
		putEventRow(t.beginTelemetry(eventTable, h), &eventRow{h.Subtype, uint16(fields.Cells[0]), kind.Name, describe.Record(record)})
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
		a.CommandID, a.FID = failure.CommandID, row.Some(failure.FID)
		names := failure.FID.ParamNames()
		if len(failure.Params) > 0 {
			a.Param1Name, a.Param1 = names[0], row.Some(failure.Params[0])
		}
		if len(failure.Params) > 1 {
			a.Param2Name, a.Param2 = names[1], row.Some(failure.Params[1])
		}
	}
	a.Param1Label, a.Param2Label = describe.ParameterLabel(a.Param1Name, a.Param1.Value), describe.ParameterLabel(a.Param2Name, a.Param2.Value)
	a.Command = log.Name(a.CommandID)
	return a
}

func (t *Tables) writePixels(pdb *str.PDB) {
	row := new(pixelRow)
	for i, count := range pdb.Pixels() {
		*row = pixelRow{pdb.SID, int(pdb.XMin) + i%int(pdb.XWidth), int(pdb.YMin) + i/int(pdb.XWidth), count}
		putPixelRow(t.begin(pixelTable), row)
	}
}

// beside writes a file next to the tables, and begins rows with the packet that it came from.
func (t *Tables) beside(h *pus.Telemetry, kind, extension string, write func(io.Writer) error) (name string) {
	t.head = packetHead{row.Some(h.GPSTime()), h.APID, h.Seq}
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
	memID := row.Optional[str.MemID]{Value: d.MemID, Valid: d.Kind == str.DumpMemory}
	putDumpRow(t.begin(dumpTable), &dumpRow{string(d.Kind), memID, d.Addr, int64(len(d.Data)), int64(len(d.Holes)), file})
	for _, hole := range d.Holes {
		putHoleRow(t.begin(holeTable), &holeRow{file, hole.Addr, hole.Len})
	}
	if c, ok := d.Calibration(); ok {
		putTrackerCalibration(t.begin(t.calibrationFamily().main), c)
		putItemsTrackerCalibration(c, t.calibrationFamily().item)
	}
	if c, ok := d.CommFailureBuffer(); ok {
		putCommFailure(t.begin(commFailureTable), c)
	}
}

func (t *Tables) writePhoto(p *str.Photo) {
	file := t.beside(&p.Telemetry, "photo", "png", func(w io.Writer) error { return png.Encode(w, p.Image) })
	r := p.Image.Rect
	putPhotoRow(t.begin(photoTable), &photoRow{r.Min.X, r.Min.Y, r.Dx(), r.Dy(), p.Windows, len(p.Missing), file})
}
