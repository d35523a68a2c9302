package downlink

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/packetfile"
)

// packetFile reads packets that lie back to back.
func (r *Reader) packetFile(layout packetfile.Layout) (step func() error) {
	scanner := packetfile.NewScanner(r.window, layout)
	var from ccsds.Origin
	return func() error {
		item := scanner.Next()
		loss := ccsds.Loss{Cause: ccsds.Incomplete, Detail: "the packet is cut short", Offset: item.Offset, Bytes: item.Size}
		if len(item.Data) >= 2 {
			loss.APID, loss.HasAPID = binary.BigEndian.Uint16(item.Data)&ccsds.IdleAPID, true
		}
		switch {
		case item.Kind == packetfile.End:
			return r.passGap(r.window.Stop())
		case item.Kind == packetfile.Zeros && len(r.window.Glance(1)) == 0, item.Kind == packetfile.Packet && loss.APID == ccsds.IdleAPID:
			r.stats.Usage.Idle += item.Size
		case item.Kind == packetfile.Packet:
			r.stats.Usage.Framing += item.Size - int64(len(item.Data))
			from.Offset = item.Offset
			r.deliver(item.Data, &from)
		case item.Kind == packetfile.Partial:
			r.stats.Usage.Dropped += item.Size
			r.stats.Packets.Incomplete++
			r.lose(loss)
		default:
			r.skip(cadu.Skip{Offset: item.Offset, Size: item.Size}, "packet")
		}
		return nil
	}
}

// bareFrames reads frames that have no marker and no parity.
func (r *Reader) bareFrames() (step func() error) {
	b := &bareFrames{link: r.newLink(0, func(offset int64) int64 { return offset }), n: r.stats.Profile.FrameLen()}
	b.coded = false
	return b.step
}

type bareFrames struct {
	*link
	n       int
	skipped cadu.Skip
	block   cadu.Block
}

// startsAt reports whether a header of the given spacecraft, or the end, lies at a distance.
func (b *bareFrames) startsAt(at int, scid uint16) bool {
	data := b.r.window.Glance(at + 8)
	if len(data) < at+8 {
		return len(data) >= at
	}
	ch, ok := b.frame.Format.Identify(data[at:])
	return ok && ch.SCID == scid
}

// whole reports whether a frame starts here, and the next one where it should.
func (b *bareFrames) whole(data []byte) bool {
	format := b.frame.Format
	ch, ok := format.Identify(data)
	searching := b.skipped.Size > 0
	if !ok || searching && b.anySeen && !b.known[ch.SCID] && !format.HeaderCheck || searching && !format.Check(data) ||
		binary.BigEndian.Uint64(data) == 0 {
		return false
	}
	return format.CRC && format.Check(data) || b.startsAt(b.n, ch.SCID) && (!searching || format.HeaderCheck || b.startsAt(2*b.n, ch.SCID)) ||
		!searching && b.startsAt(2*b.n, ch.SCID)
}

func (b *bareFrames) step() error {
	w := b.r.window
	data := w.Peek(b.n)
	short := len(data) < b.n
	if b.skipped.Size == 0 {
		if b.skipped = (cadu.Skip{Offset: w.Offset()}); short {
			b.skipped.Kind = cadu.CutOff
		}
	}
	if short {
		w.Discard(len(data))
		b.skipped.Size += int64(len(data))
	} else if !b.whole(data[:b.n]) {
		w.Discard(1)
		b.skipped.Size++
		return nil
	}
	if b.skipped.Size > 0 {
		b.skip(b.skipped)
		b.skipped.Size = 0
	}
	if short {
		return b.r.passGap(w.Stop())
	}
	b.block = cadu.Block{Offset: w.Offset(), Size: b.n, Data: w.Head()[:b.n]}
	w.Discard(b.n)
	b.link.block(&b.block)
	return nil
}
