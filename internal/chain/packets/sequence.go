package packets

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
)

// A Sequence follows the sequence counts, and marks each packet with what they show.
type Sequence struct {
	stage.Output
	apids [ccsds.IdleAPID + 1]apidState
}

// Packet passes a packet on.
func (s *Sequence) Packet(p *stage.Packet) {
	p.Missing = s.apids[binary.BigEndian.Uint16(p.Data)&ccsds.IdleAPID].missing(binary.BigEndian.Uint16(p.Data[2:])&0x3fff, p.Origin.Channel)
	s.Output.Packet(p)
}

// apidState follows the sequence count of an APID. An APID may be spread over
// several channels with one count, or sent on each with a count of its own.
type apidState struct {
	last  uint16
	lanes []lane
}

type lane struct {
	channel ccsds.Channel
	last    uint16
}

const maxLanes = 8

// missing returns how many packets were skipped before this one.
func (a *apidState) missing(seq uint16, channel ccsds.Channel) int {
	overall := ccsds.SeqStep(a.last, seq)
	a.last = seq
	for i := range a.lanes {
		if l := &a.lanes[i]; l.channel == channel {
			step := ccsds.SeqStep(l.last, seq)
			if l.last = seq; overall > 0 {
				step = min(step, overall)
			}
			if seq == 0 && step > 64 {
				return 0 // a restart
			}
			return max(step-1, 0)
		}
	}
	if len(a.lanes) < maxLanes {
		a.lanes = append(a.lanes, lane{channel, seq})
	}
	return 0
}
