package account

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/codec/catalog"
)

// APIDCounts count the packets of an APID.
type APIDCounts struct {
	Packets, Bytes int64
	// Skipped counts the sequence counts that are missing if the APID has a count of its own.
	Skipped, SkippedIfShared int64
	Late, Restarts           int64
}

// Missing returns how many packets are known to be missing, given the way in which the APID counts.
func (a *APIDCounts) Missing(habit Habit) int64 {
	switch habit {
	case Regular:
		return max(a.Skipped, 0)
	case Shared:
		return max(a.SkippedIfShared, 0)
	}
	return 0
}

// A Tally counts packets and losses, and checks CRCs.
type Tally struct {
	stage.Output
	Ledger *stage.Ledger
	Routes *catalog.Routes
	Dedupe bool // drop exact repeats
	APIDs  [ccsds.IdleAPID + 1]APIDCounts
}

// Loss counts a loss, and passes it on.
func (t *Tally) Loss(l ccsds.Loss) {
	t.Ledger.Losses++
	t.Output.Loss(l)
}

// Packet counts a packet, and passes it on.
func (t *Tally) Packet(p *stage.Packet) {
	all, size := &t.Ledger.Packets, int64(len(p.Data))
	if p.Encapsulated {
		all.Encapsulated++
		t.Ledger.Usage.Delivered += size
		t.Output.Packet(p)
		return
	}
	a := &t.APIDs[binary.BigEndian.Uint16(p.Data)&ccsds.IdleAPID]
	if p.Order != stage.Onward || p.Missing != 0 || p.MissingIfShared != 0 {
		t.countMarks(a, p)
		if t.Dedupe && p.Exact {
			t.Ledger.Usage.Duplicate += size
			return
		}
	}
	a.Packets++
	a.Bytes += size
	all.Total++
	all.Bytes += size
	if in := t.Routes.Resolve(p.Data); in != nil {
		p.Instrument = in.Name
	}
	p.BadCRC = !p.GoodCRC && t.Routes.FailsCRC(p.Data)
	if p.BadCRC {
		all.CRCErrors++
		t.Loss(p.Loss(ccsds.BadCRC, "the packet fails its CRC"))
	}
	t.Output.Packet(p)
}

func (t *Tally) countMarks(a *APIDCounts, p *stage.Packet) {
	a.Skipped += int64(p.Missing)
	a.SkippedIfShared += int64(p.MissingIfShared)
	switch p.Order {
	case stage.Repeated:
		t.Ledger.Packets.Repeated++
	case stage.Late:
		a.Late++
	case stage.Restarted, stage.SteppedBack:
		a.Restarts++
	}
}
