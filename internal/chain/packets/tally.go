package packets

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/codec/catalog"
)

// APIDCounts count the packets of an APID.
type APIDCounts struct{ Packets, Bytes, Missing int64 }

// A Tally counts packets and losses, checks CRCs, and reports what a packet's marks show.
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
	if p.Order != stage.Onward || p.Missing != 0 {
		if t.irregular(a, p); t.Dedupe && p.Exact {
			t.Ledger.Usage.Duplicate += size
			return
		}
	}
	a.Packets, a.Bytes, all.Total, all.Bytes = a.Packets+1, a.Bytes+size, all.Total+1, all.Bytes+size
	if in := t.Routes.Resolve(p.Data); in != nil {
		p.Instrument = in.Name
	}
	if p.BadCRC = !p.GoodCRC && t.Routes.FailsCRC(p.Data); p.BadCRC {
		all.CRCErrors++
		t.Loss(p.Loss(ccsds.BadCRC, "the packet fails its CRC"))
	}
	t.Output.Packet(p)
}

func (t *Tally) irregular(a *APIDCounts, p *stage.Packet) {
	all, gap := &t.Ledger.Packets, p.Loss(ccsds.PacketGap, "gap in the sequence count")
	gap.Missing, gap.Bytes, gap.Data = int64(p.Missing), 0, nil
	switch p.Order {
	case stage.Repeated:
		all.Repeated++
	case stage.Late:
		all.OutOfOrder++
	case stage.Restarted:
		all.Restarts++
	case stage.SteppedBack:
		all.Restarts++
		gap.Detail = "the sequence count steps back, or has come nearly full circle"
	}
	if a.Missing, all.Missing = max(a.Missing+gap.Missing, 0), max(all.Missing+gap.Missing, 0); gap.Missing > 0 || p.Order == stage.SteppedBack {
		t.Loss(gap)
	}
}
