package cli

import (
	"cmp"
	"io"
	"sync"
	"sync/atomic"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/report"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/input/stream"
)

// unsetClock is how long after its epoch a clock is still taken not to have been set.
const unsetClock = 10 * 365 * 86400e9

// A watch follows a run for those who look on: the summary, the status line, the report and its server.
type watch struct {
	jobs             int
	reader           atomic.Pointer[downlink.Reader]
	last             atomic.Int64 // the time of the last packet that had one
	earliest, latest ccsds.GPSTime
	times            stream.Stamps
	stamped          int64 // the offset of the last of them
	badCRC           bool  // the packet that comes next has failed it
	files            []string
	identified       []string // the files that a manifest identifies, if they are not those that were named
	router           *downlink.Router
	profile          *downlink.Profile
	epoch            epochCheck
	// keepsGaps means that gaps have been written as they came, so that the summary cannot take them back.
	keepsGaps bool
	isSorted  bool // so that offsets say nothing of times
	// sparing means that a time may take decoding, so that only some packets are asked for theirs.
	sparing bool
	packets int
	asked   int64 // the offset of the last that was

	mu     sync.Mutex // for what the server reads
	losses summary.Losses
	report *report.Report // nil unless one is wanted
}

func (w *watch) use(r *downlink.Reader) {
	w.reader.Store(r)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.losses.OfFormats, w.isSorted = r.Input() == downlink.InputDDS, r.Stats().Sort != nil
}

func (w *watch) Stats() downlink.Stats {
	if r := w.reader.Load(); r != nil {
		return r.Stats()
	}
	return downlink.Stats{}
}

func (w *watch) LastTime() (ccsds.GPSTime, bool) {
	t := w.last.Load()
	return ccsds.GPSTime(t), t != 0
}

func (w *watch) WriteReport(out io.Writer, live *report.Live) error {
	w.mu.Lock()
	draw := w.report.Looks()
	w.mu.Unlock()
	jobs := w.jobs
	if live != nil {
		jobs, live.Lock = 1, &w.mu // the other cores are decoding
	}
	looks, stats := draw(jobs), w.Stats()
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.report.Write(out, w.files, &stats, &w.losses, looks, live)
}

func (w *watch) Values() []report.Value {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.report.Values()
}

func (w *watch) finishReport() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.report != nil {
		w.report.Finish()
	}
}

// timeAt is the time of the packets near an offset. A loss may be reported long after them.
func (w *watch) timeAt(offset int64) ccsds.GPSTime {
	if offset == 0 || offset < w.stamped {
		return cmp.Or(w.times.At(offset), w.earliest)
	}
	return w.latest
}

func (w *watch) saw(offset int64, t ccsds.GPSTime) {
	if t > unsetClock {
		if t>>28 != w.latest>>28 { // a few times a second is enough for other goroutines
			w.last.Store(int64(t))
		}
		if offset > w.stamped+w.stamped>>12 { // this keeps them to some thousands
			w.times.Add(offset, t)
			w.stamped = offset
		}
		w.latest = t
		if w.earliest == 0 {
			w.earliest = t
			w.mu.Lock()
			defer w.mu.Unlock()
			if !w.isSorted {
				w.losses.Begin(t)
			}
		}
	}
}

// packet returns what the report's decoding of it lost, if anything.
func (w *watch) packet(p *downlink.Packet) error {
	const sparePackets, spareBytes = 64, 4096
	w.epoch.take(w.profile, p)
	w.packets++
	if w.sparing && w.report == nil && w.packets%sparePackets != 1 && p.Offset-w.asked < spareBytes {
		return nil
	}
	w.asked = p.Offset
	t, timed := w.router.Time(p)
	if timed {
		w.saw(p.Offset, t)
	}
	if w.report == nil {
		return nil
	}
	var record downlink.Record
	var err error
	if p.Instrument != "" || w.report.HasDefinitions {
		record, err = w.router.Decode(p)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Packet(p, record, t, timed && t > unsetClock)
	return err
}

// A watchedWriter shows a watch the first packet of each write.
type watchedWriter struct {
	io.Writer
	watch *watch
	first downlink.Packet
	err   error
}

func (w *watchedWriter) Write(packets []byte) (n int, err error) {
	w.first.BadCRC, w.watch.badCRC = w.watch.badCRC, false
	if w.first.DecodeFromBytes(packets) == nil {
		_ = w.watch.packet(&w.first) // without a report there is no error
	}
	n, w.err = w.Writer.Write(packets)
	return n, w.err
}

func (w *watch) field(r *fgm.Record) {
	w.saw(r.Offset, r.Time)
	if w.report != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.report.Field(r)
	}
}

func (w *watch) corrected(from ccsds.Origin) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Corrected(from)
}

func (w *watch) frame(f *downlink.Frame) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Frame(f)
}

func (w *watch) ShareLost(stats *downlink.Stats) float64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.report.ShareLost(stats)
}

func (w *watch) loss(l ccsds.Loss) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.badCRC = l.Cause == ccsds.BadCRC
	at := l.Time
	if at == 0 && !w.isSorted {
		at = w.timeAt(l.Offset)
	}
	w.losses.Add(l, at)
	if w.keepsGaps {
		w.losses.Keep(l.Cause)
	}
	if w.report != nil {
		w.report.Loss(l, at)
	}
}

// settled returns the final counts, and brings the losses into line with them.
func (w *watch) settled() *downlink.Stats {
	stats := w.Stats()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.losses.Settle(&stats)
	return &stats
}
