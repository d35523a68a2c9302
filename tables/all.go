package tables

import (
	"cmp"
	"io"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/output/tabulate"
)

// Write decodes all that a reader has, and writes the tables that the decode command does, as fast. The profile is the reader's.
// What was read before an error is still written.
func Write(r *downlink.Reader, create func(name string) (io.WriteCloser, error), opts Options) (Summary, error) {
	w := NewWriter(create, opts)
	err := w.AddAll(r)
	err = cmp.Or(err, w.Close())
	return w.Summary(), err
}

// AddAll decodes and writes all that a reader has, with its losses, so the reader's own OnLoss should not be the writer's Loss.
// A packet that gives no record is reported to the reader. An error of the reader does not stop the writer, which can still be closed.
//
// Unless the reader is live, a gap waits until the end of the input, and is not written if it has been filled by then.
func (w *Writer) AddAll(r *downlink.Reader) error {
	if w.tables == nil {
		return errNotMade
	}
	if w.opts.Profile == nil {
		w.useProfile(r.Profile())
	}
	d := &decoding{Writer: w, reader: r, router: downlink.NewRouter(w.opts.Profile)}
	if w.opts.Definitions != nil {
		if err := w.opts.Definitions.Err(); err != nil {
			return err
		}
		d.router.Use(w.opts.Definitions.NewDecoder())
	}
	d.losses = tabulate.HeldLosses{Tables: w.tables, Hasty: r.Live(), IsSorted: r.Stats().Sort != nil}
	w.tables.OnLoss, w.tables.NamesFiles = r.Lose, r.HasSeveralFiles()
	r.Listen(downlink.Listener{OnLoss: d.loss, OnEncapsulated: d.encapsulated})
	read := d.packets
	if r.Input() == downlink.InputDDS {
		read = d.formats
	}
	err := read()
	stats := r.Stats()
	d.losses.Settle(stats.Stands)
	return cmp.Or(err, w.tables.Err())
}

// A decoding is one call of AddAll.
type decoding struct {
	*Writer
	reader *downlink.Reader
	router *downlink.Router
	losses tabulate.HeldLosses
	last   downlink.Record // of the latest packet, if those like it may take the short way
	run    stage.Run
}

func (d *decoding) selects(apid uint16) bool {
	return d.opts.Watch.APIDs == nil || slices.Contains(d.opts.Watch.APIDs, apid)
}

func (d *decoding) loss(l ccsds.Loss) {
	if !l.HasAPID || d.selects(l.APID) {
		d.losses.Add(l)
	}
}

func (d *decoding) encapsulated(packet []byte, from ccsds.Origin) {
	d.reader.Lose(ccsds.Loss{
		Cause: ccsds.NoDecoder, Detail: "an encapsulation packet", Offset: from.Offset, Bytes: int64(len(packet)), Data: packet,
		Channel: from.Channel, HasChannel: from.Frames > 0,
	})
}

func (d *decoding) formats() error {
	for record, err := range d.reader.DDS() {
		if err != nil {
			return err
		}
		if d.opts.Watch.OnRecord != nil {
			d.opts.Watch.OnRecord(record)
		}
		if err := d.AddDDS(record); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoding) packets() error {
	add, flush := d.bySegments()
	err := d.reader.Each(func(p *downlink.Packet) error {
		d.last = nil
		if !d.selects(p.APID) {
			return nil
		}
		wantsNext := d.opts.Watch.OnPacket != nil && d.opts.Watch.OnPacket(p)
		err := add(p)
		if wantsNext || d.opts.Join {
			d.last = nil
		}
		return err
	}, d.like)
	return cmp.Or(err, flush())
}

func (d *decoding) decode(p *downlink.Packet) error {
	d.last = d.reader.Decode(d.router, p)
	if d.last != nil {
		d.tables.Received, d.tables.File = p.Received, p.File
		d.tables.Add(&p.Header, p.Offset, d.last)
	}
	return d.tables.Err()
}

func (d *decoding) like(packets []byte, from ccsds.Origin) (taken int) {
	// A definition may claim a packet that looks like the last to a built-in decoder.
	_, isDefined := d.last.(*definitions.Record)
	if d.last == nil || isDefined != (d.opts.Definitions != nil) {
		return 0
	}
	d.run.Data, d.run.Origin = packets, from
	d.tables.AddLike(d.last, &d.run)
	return len(packets) - len(d.run.Data)
}

// bySegments puts before decode what the sequence flags call for. flush passes on what is still waiting.
func (d *decoding) bySegments() (add func(*downlink.Packet) error, flush func() error) {
	if d.opts.Definitions == nil && !d.opts.Join {
		return d.decode, func() error { return nil }
	}
	o := &opening{Write: d.decode, Unflagged: d.decode, Profile: d.opts.Profile, Hasty: d.reader.Live()}
	o.Segment = func(p *downlink.Packet) error {
		d.reader.Lose(p.Loss(ccsds.NoDecoder, downlink.ErrSegment.Error()))
		return nil
	}
	joiner := &downlink.Joiner{Write: d.decode, OnLoss: d.reader.Lose, Profile: d.opts.Profile}
	if d.opts.Join {
		o.Write, o.Segment = joiner.Add, joiner.Add
	}
	add = func(p *downlink.Packet) error {
		if p.Instrument != "" && d.opts.Definitions == nil { // the built-in decoders know their own segments
			return d.decode(p)
		}
		return o.Add(p)
	}
	return add, func() error {
		err := o.Close()
		joiner.Close()
		d.unjoined += joiner.TooLong
		return err
	}
}
