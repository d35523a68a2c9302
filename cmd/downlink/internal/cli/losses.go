package cli

import (
	"bytes"

	"github.com/downlink/downlink/ccsds"
)

// maxHeldLosses is in bytes, with what each takes beside its data.
const maxHeldLosses, lossOverhead = 16 << 20, 256

// heldLosses wait for their table, from the first gap on. A gap may yet be filled, or its count prove irregular,
// and the table must have no loss that the summary and --strict do not.
type heldLosses struct {
	losses []ccsds.Loss
	size   int
	over   bool // the input has ended
}

func (s *session) tabulate(l ccsds.Loss) {
	h := &s.held
	if len(h.losses) == 0 && l.Cause != ccsds.PacketGap && l.Cause != ccsds.FrameGap {
		s.onLoss(l)
		return
	}
	l.Data = bytes.Clone(l.Data)
	h.losses, h.size = append(h.losses, l), h.size+len(l.Data)+lossOverhead
	if s.live || h.over || h.size > maxHeldLosses {
		s.releaseLosses()
	}
}

// settleLosses writes those that are still losses at the end of the input.
func (s *session) settleLosses() {
	s.watch.settled()
	s.releaseLosses()
	s.held.over = true
}

func (s *session) releaseLosses() {
	s.watch.mu.Lock()
	defer s.watch.mu.Unlock()
	for _, l := range s.held.losses {
		if s.watch.losses.Keep(l.Cause) {
			s.onLoss(l)
		}
	}
	s.held = heldLosses{losses: s.held.losses[:0], over: s.held.over}
}
