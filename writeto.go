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
	if taker, ok := w.(runTaker); ok {
		return 0, r.giveRuns(taker)
	}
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

// A runTaker is a writer of the command's own. It wants Packets, not bytes, but is faster on many that are alike.
type runTaker interface {
	// Take takes a packet, and reports whether to go on.
	Take(*Packet) bool
	// TakeLike is offered packets with the APID, the flags and the length of the one that Take
	// has just had. It advances the run past those that it has dealt with.
	TakeLike(*stage.Run)
}

func (r *Reader) giveRuns(taker runTaker) error {
	var like stage.Run
	takeFirst := func(run *stage.Run) bool {
		size := ccsds.Len(run.Data)
		p := &r.packet
		p.Header, p.Data, p.Origin = ccsds.HeaderOf(run.Data), run.Data[:size:size], run.Origin
		p.BadCRC, p.Instrument = false, ""
		if in := r.routes.Certain(p.APID); in != nil {
			p.Instrument = Instrument(in.Name)
		}
		run.Advance(size)
		return taker.Take(p)
	}
	takeRun := func(run *stage.Run) bool {
		for len(run.Data) > 0 {
			// The last of those alike goes to Take too, which so knows the latest time.
			size, rest := ccsds.Len(run.Data), len(run.Data)-run.Alike()
			for len(run.Data) > rest {
				if !takeFirst(run) {
					return false
				}
				if offered := len(run.Data) - rest - size; offered > 0 {
					like.Data, like.Origin = run.Data[:offered], run.Origin
					taker.TakeLike(&like)
					run.Advance(offered - len(like.Data))
				}
			}
		}
		return true
	}
	return r.run(func() {
		r.yield = func(p *Packet, _ error) bool { return taker.Take(p) }
		r.express(takeRun, true)
	})
}
