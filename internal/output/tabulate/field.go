package tabulate

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/codec/layout"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/output/table"
)

//downlink:row
type (
	fieldAux          = fgm.Aux
	fieldHousekeeping = fgm.Housekeeping
)

// ddsHead begins every row that comes from a DDS record.
//
//downlink:row
type ddsHead struct {
	Time       row.Optional[ccsds.GPSTime]
	Spacecraft uint8
}

type fieldCells struct {
	Range       uint8
	X           int16   `only:"raw"`
	Y           int16   `only:"raw"`
	Z           int16   `only:"raw"`
	XNT         float64 `name:"x" unit:"nt" only:"eng"`
	YNT         float64 `name:"y" unit:"nt" only:"eng"`
	ZNT         float64 `name:"z" unit:"nt" only:"eng"`
	Calibration string  `only:"eng"`
}

//downlink:row
type vectorRow struct {
	Sensor, Mount string
	fieldCells
	Resets                            uint16
	Corrupt, Cal, Flip, OptionChanged bool
}

//downlink:row
type formatRow struct {
	Offset                           int64
	PrimaryVectors, SecondaryVectors int
	MissingBefore                    int
	OptionChanged                    bool
}

//downlink:row
type extendedRow struct {
	Index int64
	fieldCells
	Reset                           uint16
	SensorID                        uint8
	Dump, Run                       int
	TimeEstimated, Earlier, Suspect bool
	TimeInDoubt                     bool
}

//downlink:row
type despunCells struct {
	SpinPhase        row.Optional[float64] `unit:"deg"`
	YDespun, ZDespun row.Optional[float64] `unit:"nt"`
}

//downlink:row
type sampleRow struct {
	Component string
	Index     int
	Range     uint8
	Count     int16   `only:"raw"`
	Value     float64 `unit:"nt" only:"eng"`
}

//downlink:row
type housekeepingFacts struct {
	ExtendedMode                                                     bool
	DPU                                                              string
	PrimaryX, PrimaryY, PrimaryZ, SecondaryX, SecondaryY, SecondaryZ row.Optional[float64] `unit:"nt" only:"eng"`
}

//downlink:row
type otherWordRow struct {
	Kind string
	wordRow
}

//downlink:row
type blockRow struct {
	Block int64
	fgm.EventHeader
	Vectors             int
	Unterminated, Stale bool
}

//downlink:row
type blockVectorRow struct {
	Block int64
	Index int
	fieldCells
}

//downlink:row
type wordRow struct {
	Index int64
	Word  uint16
}

//downlink:row
type dumpWordRow struct {
	wordRow
	SumOK row.Optional[bool]
}

type fieldDefs struct{ vectors, formats, housekeeping, extended, blocks, blockVectors, stale, dump, other, samples *table.Def }

func newFieldDefs(head part, despin bool) *fieldDefs {
	despun := func() *layout.Layout { return new(layout.Layout) }
	if despin {
		despun = layoutDespunCells
	}
	const nominal = " Where `calibration` says nominal, values are uncalibrated, in the spinning sensor frame. The last three columns need `--despin`."
	return &fieldDefs{
		def("fgm_vectors", "Valid field vectors."+nominal, head, layoutVectorRow, despun),
		def("fgm_formats", "The auxiliary data of each science format.", head, layoutFormatRow, layoutFieldAux),
		def("fgm_housekeeping", "Housekeeping formats. The analogue values are signed counts, and the fields nominal. In extended mode nothing is sent after `resets`, so those cells are empty.",
			head, signedHousekeeping, layoutHousekeepingFacts),
		def("fgm_extended", "Extended-mode vectors, one for each spin, each once. They were despun on board. `time` is an estimate. `index` counts the spins of a `run`, missing ones too. "+
			"`earlier` marks a run left from an earlier period, and `suspect` a vector with false zeros at the end of one. `time_in_doubt` marks a run that may be some laps of the reset count older than its time says.", head, layoutExtendedRow),
		def("fgm_msa_events", "Event blocks from the MSA. `time` is that of the first vector.", head, layoutBlockRow),
		def("fgm_msa_events_vectors", "The vectors of each row of `fgm_msa_events`."+nominal, head, layoutBlockVectorRow, despun),
		def("fgm_msa_stale", "With `--stale`: MSA words that are neither events nor extended-mode data.", head, layoutWordRow),
		def("fgm_memory_dump", "The words of memory dumps. `sum_ok` needs `--dump-words`.", head, layoutDumpWordRow),
		def("fgm_words", "The words of formats that hold no science: test sequences, code patches, and extended mode.", head, layoutOtherWordRow),
		def("fgm_test_samples", "The samples of test sequences 1 to 3, which are one component at the full rate. They are nominal.", head, layoutSampleRow),
	}
}

// analogues are sent as unsigned counts, and written as signed ones.
var analogues = []string{"plus_12v", "minus_12v", "psu_temp", "plus_5v"}

func signedHousekeeping() *layout.Layout {
	fields := slices.Clone(layoutFieldHousekeeping().Fields)
	for i := range fields {
		if slices.Contains(analogues, fields[i].Name) {
			fields[i].Kind = layout.Signed
		}
	}
	return &layout.Layout{Fields: fields}
}

func (d *fieldDefs) all() []*table.Def {
	return []*table.Def{d.vectors, d.formats, d.housekeeping, d.extended, d.blocks, d.blockVectors, d.stale, d.dump, d.other, d.samples}
}

type fieldTables struct {
	defs             *fieldDefs // one of the next two
	ofDDS, ofPackets *fieldDefs
	samples          []fgm.Sample
	dds              ddsHead
	msa              map[uint16]*msaStream // by spacecraft or APID
	vector           vectorRow
	blocks           int64

	housekeeping []row.Column
}

type msaStream struct {
	fgm.MSAReader
	sun        fgm.SunClock
	spacecraft uint8
	stale      int64
	wanted     bool // a format of this dump is among the selected
}

// beginField starts a row with the head of the packet or of the DDS record.
func (t *Tables) beginField(def *table.Def) *row.Batch {
	if t.field.defs == t.field.ofPackets {
		return t.begin(def)
	}
	b := t.Row(def)
	putDdsHead(b, &t.field.dds)
	return b
}

// AddDDS writes the rows of a DDS record.
func (t *Tables) AddDDS(r *fgm.Record) {
	t.count(row.Some(r.Time))
	t.addField(r, false)
}

func (t *Tables) addField(r *fgm.Record, fromPacket bool) {
	f, key := &t.field, uint16(r.Spacecraft)
	if f.ofDDS == nil {
		f.ofDDS, f.ofPackets = newFieldDefs(layoutDdsHead, t.Despin), newFieldDefs(layoutPacketHead, t.Despin)
	}
	f.defs, f.dds = f.ofDDS, ddsHead{row.Optional[ccsds.GPSTime]{Value: r.Time, Valid: !fromPacket}, r.Spacecraft}
	if fromPacket {
		f.defs, key = f.ofPackets, t.head.APID
	}
	selected := t.selected(f.dds.Time)
	if r.Format == nil {
		if selected {
			t.writeHousekeeping(r.Housekeeping)
		}
		return
	}
	if selected {
		b := t.beginField(f.defs.formats)
		putFormatRow(b, &formatRow{r.Offset, len(r.Format.Vectors[fgm.Primary]), len(r.Format.Vectors[fgm.Secondary]), r.Missing, r.OptionChanged})
		putFieldAux(b, &r.Format.Aux)
	}
	if selected && r.Format.MemoryDump {
		t.writeMemoryDump(r)
	} else if selected {
		t.writeWords(r.Format)
	}
	stream := t.msaStream(key, r.Spacecraft)
	rotation := stream.sun.Add(r.Format, r.Time)
	t.writeVectors(r, fgm.Primary, rotation)
	t.writeVectors(r, fgm.Secondary, rotation)
	t.writeSamples(r)
	// A dump that is not selected may hold vectors that are.
	f.dds.Time.Valid = false
	stream.AddRecord(r)
	stream.wanted = selected || stream.wanted && len(r.Format.MSA) > 0
}

func (t *Tables) writeHousekeeping(h *fgm.Housekeeping) {
	f := &t.field
	b := t.beginField(f.defs.housekeeping)
	if f.housekeeping == nil {
		f.housekeeping = row.Columns(layoutFieldHousekeeping().Fields, t.Raw)
	}
	start, blank := len(b.Cells), false
	putFieldHousekeeping(b, h)
	for i, c := range f.housekeeping {
		if n := slices.Index(analogues, c.Name); n >= 0 {
			b.Cells[start+i] = uint64(h.Analogue()[n])
		} else if blank {
			b.Nulls = append(b.Nulls, int32(start+i))
		}
		blank = blank || c.Name == "resets" && h.Blank()
	}
	var cells [6]row.Optional[float64]
	for i := range cells {
		field, ok := h.NT(fgm.Sensor(i / 3))
		cells[i] = row.Optional[float64]{Value: field[i%3], Valid: ok}
	}
	putHousekeepingFacts(b, &housekeepingFacts{h.Blank(), h.DPU(), cells[0], cells[1], cells[2], cells[3], cells[4], cells[5]})
}

func (t *Tables) writeWords(f *fgm.Format) {
	word := otherWordRow{Kind: "extended_mode"}
	if f.CodePatch {
		word.Kind = "code_patch"
	} else if f.TestSequence != 0 {
		word.Kind = fmt.Sprint("test_sequence_", f.TestSequence)
	}
	for i := range len(f.Words) / 2 {
		word.wordRow = wordRow{int64(i), binary.BigEndian.Uint16(f.Words[2*i:])}
		putOtherWordRow(t.beginField(t.field.defs.other), &word)
	}
}

func (t *Tables) writeSamples(r *fgm.Record) {
	f := &t.field
	f.samples = r.Format.AppendSamples(f.samples[:0])
	for i, s := range f.samples {
		f.dds.Time.Value = r.Format.SampleTime(r.Time, i)
		if t.selected(f.dds.Time) {
			putSampleRow(t.beginField(f.defs.samples), &sampleRow{[...]string{1: "x", "y", "z"}[r.Format.TestSequence], i, s.Range, s.Count, s.NT()})
		}
	}
}

// putDespun adds the last cells of a vector's row, if they are wanted.
func (t *Tables) putDespun(b *row.Batch, rotation fgm.Rotation, at ccsds.GPSTime, c *fieldCells) {
	if !t.Despin {
		return
	}
	var cells despunCells
	if rotation.Valid() {
		field := rotation.Despin(at, [3]float64{c.XNT, c.YNT, c.ZNT})
		cells = despunCells{row.Some(rotation.Phase(at)), row.Some(field[1]), row.Some(field[2])}
	} else {
		t.Unspun++
	}
	putDespunCells(b, &cells)
}

func (t *Tables) cells(spacecraft uint8, at ccsds.GPSTime, mount fgm.Mount, v fgm.Vector, nominal [3]float64) fieldCells {
	field, calibrated := t.Calibration.ApplyAt(spacecraft, at, mount, v.Range, nominal)
	cells := fieldCells{v.Range, v.X, v.Y, v.Z, field[0], field[1], field[2], "calibrated"}
	if !calibrated {
		cells.Calibration = "nominal"
		t.NominalVectors++
	}
	return cells
}

func (t *Tables) writeVectors(r *fgm.Record, s fgm.Sensor, rotation fgm.Rotation) {
	f, format, row := &t.field, r.Format, &t.field.vector
	*row = vectorRow{Sensor: s.String(), Mount: format.Mount(s).String(), Resets: format.Resets, Corrupt: format.CorruptData, OptionChanged: r.OptionChanged}
	row.Cal, row.Flip = format.Stimulus(s)
	for i, v := range format.Vectors[s] {
		f.dds.Time.Value = format.VectorTime(r.Time, s, i)
		if t.selected(f.dds.Time) {
			row.fieldCells = t.cells(r.Spacecraft, f.dds.Time.Value, format.Mount(s), v, v.NT())
			b := t.beginField(f.defs.vectors)
			putVectorRow(b, row)
			t.putDespun(b, rotation, f.dds.Time.Value, &row.fieldCells)
		}
	}
}

func (t *Tables) writeMemoryDump(r *fgm.Record) {
	words, word := r.Format.Words, new(dumpWordRow)
	if t.DumpWords > 0 {
		_, err := r.Format.MemoryWords(t.DumpWords)
		words, word.SumOK = words[:min(len(words), 2*t.DumpWords)], row.Some(err == nil)
		if err != nil {
			t.OnLoss(ccsds.Loss{Cause: ccsds.BadCRC, Detail: err.Error(), Offset: r.Offset})
		}
	}
	for i := range len(words) / 2 {
		word.wordRow = wordRow{int64(i), binary.BigEndian.Uint16(words[2*i:])}
		putDumpWordRow(t.beginField(t.field.defs.dump), word)
	}
}

func (t *Tables) msaStream(key uint16, spacecraft uint8) *msaStream {
	f := &t.field
	if s := f.msa[key]; s != nil {
		return s
	}
	s := &msaStream{spacecraft: spacecraft}
	s.OnSpin = func(v fgm.Spin) {
		defer func() { f.dds.Time.Valid = false }()
		f.dds.Time = (row.Optional[ccsds.GPSTime]{Value: v.Time, Valid: v.Time != 0})
		if !t.count(f.dds.Time) || v.Time == 0 && !s.wanted {
			return
		}
		field, calibrated := t.Calibration.ApplyToSpin(spacecraft, v)
		cells := fieldCells{v.Range, v.X, v.Y, v.Z, field[0], field[1], field[2], "calibrated"}
		if !calibrated {
			cells.Calibration = "nominal"
			t.NominalSpins++
		}
		putExtendedRow(t.beginField(f.defs.extended), &extendedRow{int64(v.Index), cells, v.Reset, v.SensorID, v.Dump, v.Run, v.Time != 0, v.Earlier, v.Suspect, v.TimeInDoubt})
	}
	s.OnEvent = func(b *fgm.EventBlock) { t.writeBlock(s, b) }
	s.OnStale = func(words []uint16) {
		t.StaleWords += int64(len(words))
		for i := 0; t.Stale && s.wanted && i < len(words); i, s.stale = i+1, s.stale+1 {
			putWordRow(t.beginField(f.defs.stale), &wordRow{s.stale, words[i]})
		}
	}
	if f.msa == nil {
		f.msa = make(map[uint16]*msaStream)
	}
	f.msa[key] = s
	return s
}

func (t *Tables) writeBlock(s *msaStream, b *fgm.EventBlock) {
	f := &t.field
	if b.Stale && !t.Stale || b.Time == 0 && !s.wanted {
		return
	}
	defer func() { f.dds.Time.Valid = false }()
	f.dds.Time = row.Optional[ccsds.GPSTime]{Value: b.Time, Valid: b.Time != 0}
	if t.count(f.dds.Time) {
		putBlockRow(t.beginField(f.defs.blocks), &blockRow{f.blocks, b.EventHeader, len(b.Vectors), b.Unterminated, b.Stale})
	}
	vector := new(blockVectorRow)
	for i, v := range b.Vectors {
		f.dds.Time.Value = b.VectorTime(i)
		if t.selected(f.dds.Time) {
			*vector = blockVectorRow{f.blocks, i, t.cells(s.spacecraft, f.dds.Time.Value, fgm.Mount(b.Swstat>>15), fgm.Vector(v), v.NT())}
			batch := t.beginField(f.defs.blockVectors)
			putBlockVectorRow(batch, vector)
			t.putDespun(batch, b.Rotation, f.dds.Time.Value, &vector.fieldCells)
		}
	}
	f.blocks++
}

func (t *Tables) flushField() {
	for _, key := range slices.Sorted(maps.Keys(t.field.msa)) {
		s := t.field.msa[key]
		t.field.dds = ddsHead{Spacecraft: s.spacecraft}
		s.Flush()
	}
}
