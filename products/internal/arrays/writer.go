// Package arrays writes SAR lines as NumPy arrays, decoding them on all cores.
package arrays

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/output/ancillary"
	"github.com/downlink/downlink/internal/output/quicklook"
	"github.com/downlink/downlink/internal/output/table"
	"github.com/downlink/downlink/internal/output/tabulate"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/sar/chirp"
)

const (
	batchLines = 256
	// Rows of zeros may take freeZeros bytes, and beyond that as many as real rows have.
	freeZeros  = 256 << 20
	maxLostRun = 1 << 14
)

// Options select lines and say what to write.
type Options struct {
	Swaths        []int
	Signals       []sar.SignalType
	First, End    int64 // by position among the input's SAR packets; End 0 means no end
	HeadersOnly   bool
	QuickLook     bool
	RangeCompress bool
	Jobs          int
	Create        func(name string) (File, error)
}

// A job is a line on its way through the workers.
type job struct {
	tabulate.Line
	loss     ccsds.Loss
	data     []byte // the whole packet
	array    *array
	lost     int    // rows of zeros just before it
	finished *array // that ended before it
	err      error
}

// A Writer writes lines. One batch is decoded while the next is gathered.
type Writer struct {
	Options
	Arrays, Lines           int64
	Position                int64            // how many lines it has been given
	Rows                    map[string]int64 // of each array
	SeenSwaths, SeenSignals []int

	tables *tabulate.Tables
	lines  *table.Def
	open   [2]*array // by receive polarisation
	credit int64     // bytes that zeros may still take

	gathering, running []job
	workers            errgroup.Group
	buffers            []workspace

	ancillary ancillary.Records
	states    states
	finished  []*array
}

// New returns a writer whose tables go to t.
func New(t *tabulate.Tables, opts Options) *Writer {
	w := &Writer{Options: opts, Rows: map[string]int64{}, tables: t, lines: tabulate.LinesTable("lines"), credit: freeZeros, buffers: make([]workspace, min(max(opts.Jobs, 1), 64))}
	w.ancillary.OnOrbit, w.ancillary.OnAttitude = w.states.addOrbit, w.states.addAttitude
	return w
}

// A workspace is one worker's own.
type workspace struct {
	samples []complex64
	filter  chirp.Filter
}

func (w *Writer) selects(h *sar.Header) bool {
	return w.Position > w.First && (w.End == 0 || w.Position <= w.End) &&
		(w.Swaths == nil || slices.Contains(w.Swaths, int(h.Swath))) && (w.Signals == nil || slices.Contains(w.Signals, h.SignalType))
}

// Add takes the next line.
func (w *Writer) Add(p *downlink.Packet, r *sar.Packet) {
	line, current := w.tables.FollowLine(r), &w.open[r.Receive()&1]
	w.Position++
	if !slices.Contains(w.SeenSwaths, int(r.Swath)) || !slices.Contains(w.SeenSignals, int(r.SignalType)) {
		w.SeenSwaths, w.SeenSignals = append(w.SeenSwaths, int(r.Swath)), append(w.SeenSignals, int(r.SignalType))
	}
	selected, repeated := w.selects(&r.Header), line.Step.Repeated
	if !repeated {
		w.ancillary.Add(&r.Header)
	}
	if !selected && (*current == nil || repeated) {
		return
	}
	w.gathering = slices.Grow(w.gathering, 1)[:len(w.gathering)+1]
	j := &w.gathering[len(w.gathering)-1]
	*j = job{Line: line, data: j.data[:0], loss: p.Loss(ccsds.Undecodable, "")}
	switch {
	case !selected:
		j.Status, j.finished, *current = "", *current, nil
	case !repeated && !w.HeadersOnly:
		w.place(j, current, len(r.Data))
		j.data = append(j.data, p.Data...)
	}
	if len(w.gathering) == batchLines {
		w.turn()
	}
}

// place finds a line its array and row.
func (w *Writer) place(j *job, current **array, dataLen int) {
	size, a := rowLen(&j.Header), *current
	continues := a != nil && a.first.SameRun(&j.Header) && !j.Step.Starts
	if zeros := int64(j.Step.Lost) * max(size, 256); continues && j.Step.Lost <= maxLostRun && zeros <= w.credit {
		j.lost, a.rows, w.credit = j.Step.Lost, a.rows+j.Step.Lost, w.credit-zeros
	} else {
		j.finished, *current = a, nil
	}
	// Samples take at least a byte for each quad. A line too short for that is all zeros.
	if dataLen >= int(j.NQ) {
		w.credit += size
	} else if size > w.credit {
		j.err = fmt.Errorf("%w: %d quads do not fit in %d bytes", sar.ErrSamples, j.NQ, dataLen)
		return
	} else {
		w.credit -= size
	}
	if *current == nil {
		*current = w.begin(&j.Header, j.Step.Burst)
	}
	j.array = *current
	if j.array != nil {
		j.File, j.Row = j.array.name, row.Some(j.array.rows)
		j.array.rows++
		j.array.varies = j.array.varies || timingOf(&j.Header) != timingOf(&j.array.first)
	}
}

func (w *Writer) begin(h *sar.Header, burst int) *array {
	polarisation := h.Polarisation.String()
	if h.Polarisation == sar.HDual || h.Polarisation == sar.VDual {
		polarisation = polarisation[:1] + h.RxChannel.String()
	}
	name := fmt.Sprintf("%04d_take%d_swath%d_%s_%s.npy", w.Arrays, h.DataTakeID, h.Swath, polarisation, h.SignalType)
	a := &array{name: strings.NewReplacer("(", "", ")", "").Replace(name), first: *h, burst: burst, compressed: w.RangeCompress && h.SignalType == sar.Echo}
	var err error
	a.file, err = w.Create(a.name)
	if err != nil {
		w.tables.Fail(err)
		return nil
	}
	w.Arrays++
	if w.QuickLook && h.SignalType == sar.Echo {
		a.look = quicklook.New(1024, 1024)
	}
	return a
}

// turn completes the running batch, and starts the gathered one.
func (w *Writer) turn() {
	w.tables.Fail(w.workers.Wait())
	for i := range w.running {
		w.complete(&w.running[i])
	}
	w.running, w.gathering = w.gathering, w.running[:0]
	batch, next := w.running, new(atomic.Int64)
	for worker := range w.buffers {
		w.workers.Go(func() error {
			for i := int(next.Add(1)) - 1; i < len(batch); i = int(next.Add(1)) - 1 {
				if j := &batch[i]; j.decode(&w.buffers[worker]) {
					if err := j.array.writeRow(j.Row.Value, w.buffers[worker].samples); err != nil {
						return err
					}
				}
			}
			return nil
		})
	}
}

// decode reports whether the job has samples, and leaves them in the workspace.
func (j *job) decode(w *workspace) bool {
	if j.array == nil || j.Status != tabulate.LineOK {
		return false
	}
	packet := sar.Packet{Header: j.Header, Data: j.data[sar.HeaderLen:]}
	w.samples, j.err = packet.AppendSamples(w.samples[:0])
	if j.err == nil && j.array.compressed {
		j.err = w.filter.Apply(&j.Header, w.samples)
	}
	return j.err == nil
}

func (w *Writer) finish(a *array) {
	w.tables.Fail(a.close(w.Create, w.Jobs))
	w.Rows[a.name], w.finished, a.look = int64(a.rows), append(w.finished, a), nil
}

func (w *Writer) complete(j *job) {
	if j.finished != nil {
		w.finish(j.finished)
	}
	if j.Status == "" {
		return
	}
	for i := j.lost; i > 0 && j.array != nil; i-- {
		w.tables.WriteLine(w.lines, &tabulate.Line{Placement: tabulate.Placement{Status: tabulate.LineLost, File: j.File, Row: row.Some(j.Row.Value - i)}})
	}
	j.loss.Data = j.data
	switch { // the reader has reported the gaps
	case j.err != nil:
		j.Status, j.loss.Detail = tabulate.LineBad, j.err.Error()
		w.tables.OnLoss(j.loss)
	case j.Status == tabulate.LineFlagged:
		j.loss.Detail = "the SAR line has its error flag set"
		w.tables.OnLoss(j.loss)
	case j.array != nil && j.array.look != nil && j.array.look.Wants(j.Row.Value):
		j.array.look.Add(j.Row.Value, &j.Header, j.data[sar.HeaderLen:])
	}
	w.Lines++
	w.tables.WriteLine(w.lines, &j.Line)
}

// Close waits for the workers, and completes the arrays and the tables.
func (w *Writer) Close() error {
	w.turn()
	w.turn()
	w.tables.Fail(w.workers.Wait())
	for _, a := range w.open {
		if a != nil {
			w.finish(a)
		}
	}
	for _, a := range w.finished { // only now are the states after each array known
		w.tables.Fail(a.describe(w.Create, &w.states))
	}
	w.tables.Open(w.lines)
	return cmp.Or(w.tables.Err(), w.tables.Close())
}
