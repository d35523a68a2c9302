package downlink

import (
	"cmp"
	"io"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
)

// WriteTo writes what Packets would yield to w, back to back, and is faster on short packets.
// Each write holds whole packets; one of an instrument has a write to itself.
func (r *Reader) WriteTo(w io.Writer) (written int64, err error) {
	write := func(packets []byte) bool {
		var n int
		n, err = w.Write(packets)
		written += int64(n)
		return err == nil
	}
	readErr := r.run(func() {
		r.yield = func(p *Packet, _ error) bool { return write(p.Data) }
		r.express(func(run *stage.Run) bool { return write(run.Data) }, false)
	})
	return written, cmp.Or(err, readErr)
}

// express has runs of packets go to take, until that returns false.
func (r *Reader) express(take func(*stage.Run) bool, whole bool) {
	r.chain.Express(func(run *stage.Run) {
		r.lock.Unlock()
		defer r.lock.Lock()
		if !take(run) {
			r.chain.Gate.Shut()
		}
	}, whole)
	r.chain.Assembly.Unwatched = r.opts.OnFrame == nil && r.opts.OnTransferFrame == nil
}

// Each calls take with what Packets would yield, until it fails, and is faster on short packets. It returns the first error of either.
//
// like, which may be nil, is for a consumer that can deal with many packets at once. It is offered those that follow the one which take
// has just had, back to back, with the same APID, flags and length, and with no loss among them. It returns the bytes of the whole packets
// at their start that it has dealt with, and the others go to take. from is the origin of the first.
func (r *Reader) Each(take func(*Packet) error, like func(packets []byte, from ccsds.Origin) (taken int)) error {
	var err error
	takeFirst := func(run *stage.Run) bool {
		size := ccsds.Len(run.Data)
		p := &r.packet
		(*consumer)(r).setPacket(run.Data[:size], &run.Origin)
		p.BadCRC, p.Instrument = false, ""
		if in := r.routes.Certain(p.APID); in != nil {
			p.Instrument = Instrument(in.Name)
		}
		run.Advance(size)
		err = take(p)
		return err == nil
	}
	takeRun := func(run *stage.Run) bool {
		for len(run.Data) > 0 {
			// The last of those alike goes to take too, which so knows the latest time.
			size, rest := ccsds.Len(run.Data), len(run.Data)-run.Alike()
			for len(run.Data) > rest {
				if !takeFirst(run) {
					return false
				}
				if offered := len(run.Data) - rest - size; offered > 0 && like != nil {
					from := run.Origin
					from.Offset, _ = r.locate(from.Offset)
					taken := min(max(like(run.Data[:offered:offered], from), 0), offered)
					run.Advance(taken - taken%size)
				}
			}
		}
		return true
	}
	readErr := r.run(func() {
		r.yield = func(p *Packet, _ error) bool {
			err = take(p)
			return err == nil
		}
		r.express(takeRun, true)
	})
	return cmp.Or(err, readErr)
}
