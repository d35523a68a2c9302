package packets

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/account"
)

// An Express takes runs of packets for a consumer that wants only their bytes. Those
// of which no stage has anything to say are counted here, and passed on in one piece.
type Express struct {
	Assembly *Assembly
	Sequence *account.Sequence
	Gate     *Gate
	Tally    *account.Tally
	Write    func(packets []byte)
}

// Run takes packets that lie back to back.
func (e *Express) Run(packets []byte, from *ccsds.Origin) {
	for len(packets) > 0 {
		n := 0
		if !e.Gate.shut {
			n = e.count(packets, from)
		}
		if n > 0 {
			e.Write(packets[:n])
		} else {
			n = ccsds.Len(packets)
			e.Assembly.OnPacket(packets[:n], from)
		}
		packets = packets[n:]
	}
}

func (e *Express) count(packets []byte, from *ccsds.Origin) (n int) {
	var total int64
	for n < len(packets) {
		packet := packets[n:][:ccsds.Len(packets[n:])]
		apid := binary.BigEndian.Uint16(packet) & ccsds.IdleAPID
		if !e.Tally.Routes.Plain(apid) || !e.Sequence.Onward(packet, from) {
			break
		}
		counts := &e.Tally.APIDs[apid]
		counts.Packets++
		counts.Bytes += int64(len(packet))
		total++
		n += len(packet)
	}
	all := &e.Tally.Ledger.Packets
	all.Total, all.Bytes = all.Total+total, all.Bytes+int64(n)
	return n
}
