package follow

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/stage"
)

// On a fast link the packets are long, and most frames are from the middle of one. The header of such
// a frame is that of the one before with the next count, so it need not be parsed again.

const (
	countShift = 24 // in the first eight bytes of an AOS frame
	lastCount  = 1<<24 - 1
	pointerLen = 2
)

// A middle is the frame that has just passed, if the next may be from the middle of its last packet.
type middle struct {
	frame     *stage.Frame // nil if it may not
	header    uint64       // its first eight bytes, as far as they are header
	mask      uint64
	zoneStart int
}

// expectMiddle takes a frame that has passed at once. Only plain AOS frames that parity vouches for have a short way.
func (f *Follower) expectMiddle(b *cadu.Block, passed *stage.Frame) {
	if f.signs.last == nil || f.signs.last.left <= len(passed.Zone) {
		return
	}
	format := &f.Link.Format
	isPlain := !format.TM && !format.USLP && !format.Raw && !format.NoPointer && !format.SharedCount && !format.CRC
	zoneStart, mask := 6+pointerLen, uint64(0xffff_ffff_ffff_0000)
	if format.HeaderCheck {
		zoneStart, mask = 8+pointerLen, ^uint64(0)
	}
	onlyZone := zoneStart+len(passed.Zone) == len(b.Data) && len(passed.Zone) <= frame.IdleOnly
	if !isPlain || !onlyZone || !f.Link.IsCoded() {
		return
	}
	holdsPackets := f.Link.PacketChannels.Has(passed.VCID) && !format.NoPacketReplays.Has(passed.VCID)
	if holdsPackets && !passed.Idle() && format.Check(b.Data) {
		f.middle = middle{passed, binary.BigEndian.Uint64(b.Data) & mask, mask, zoneStart}
	}
}

// passMiddle does what Block would, if the block is the next frame of the last one's channel, and the open packet goes on beyond it.
func (f *Follower) passMiddle(b *cadu.Block) bool {
	m := &f.middle
	next := m.frame
	if next == nil || b.Uncorrectable || f.frames.troubled || len(b.Data) != m.zoneStart+len(next.Zone) {
		return false
	}
	header := binary.BigEndian.Uint64(b.Data) & m.mask
	pointer := binary.BigEndian.Uint16(b.Data[m.zoneStart-pointerLen:])
	trail := f.signs.last
	if header != m.header+1<<countShift || next.Count == lastCount || pointer != frame.NoStart || trail.left <= len(next.Zone) {
		return false
	}
	m.header = header
	next.Count++
	next.Status, next.Pointer, next.Zone = 0, frame.NoStart, b.Data[m.zoneStart:]
	f.signs.count(trail, &next.Frame)
	trail.consume(next.Zone)
	f.layout.noticeCalm(next.VCID)
	f.noticeGood(b.Offset, 0)
	f.passed = b.Offset + int64(b.Size)
	f.Check.Accept(b, next)
	return true
}
