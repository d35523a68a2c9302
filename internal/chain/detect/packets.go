package detect

import (
	"bytes"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/dds"
	"github.com/downlink/downlink/internal/input/packetfile"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// A Match says how well a reading explains a sample.
type Match uint8

// The degrees of a match.
const (
	No       Match = iota
	Possible       // it would do if nothing else does
	Clear          // from the first byte on
)

// Packets looks for space packets with the given surroundings. If another
// reading is clear already, only as clear a match matters, and that is quick to rule out.
func Packets(s Sample, layout packetfile.Layout, rivalled bool) Match {
	const enough = 2 << 20
	head := s.Head[:min(len(s.Head), enough)]
	scanner := packetfile.NewScanner(stream.New(bytes.NewReader(head), 0), layout)
	scanner.Hasty = rivalled
	var (
		seq                     [ccsds.IdleAPID + 1]uint16
		packets, proofs, breaks int
		covered, garbage        int64
	)
	for item := scanner.Next(); item.Kind != packetfile.End; item = scanner.Next() {
		var p ccsds.Packet
		if item.Kind == packetfile.Packet && isPattern(item.Data) {
			item.Kind = packetfile.Garbage
		}
		switch {
		case rivalled && item.Kind != packetfile.Packet:
			return No
		case item.Kind == packetfile.Garbage:
			breaks++
			if packets > 0 {
				garbage += item.Size
			}
		case item.Kind == packetfile.Packet && p.DecodeFromBytes(item.Data) == nil:
			packets, covered = packets+1, covered+item.Size
			if layout.Annotated || len(p.Data) > 12 && crc16.Sum(p.Data) == 0 || hasSARSync(p.Data) ||
				seq[p.APID] != 0 && ccsds.SeqStep(seq[p.APID], p.Seq) == 1 {
				proofs++
			}
			seq[p.APID] = p.Seq | 0x8000
			// A few bytes may parse by chance, and frames hold packets too, though never more than 2 KiB on end.
			likely, all := proofs > 0 || packets >= 12, covered == int64(len(head))
			if breaks == 0 && (likely && (covered > 4096 || all) || s.Quiet && all) {
				return Clear
			}
		}
	}
	switch {
	case packets > 0 && s.Final && covered == int64(len(head)):
		return Possible
	case proofs > 0 && int64(breaks)*4096 <= covered+4096*2 && garbage <= 4*covered+4096:
		return Possible
	}
	return No
}

// isPattern tells a receiver's idle pattern, such as 0x0F over and over, from a packet.
func isPattern(packet []byte) bool {
	const period = 8
	return len(packet) > 2*period && bytes.Equal(packet[period:], packet[:len(packet)-period])
}

func hasSARSync(packet []byte) bool {
	return len(packet) > 16 && string(packet[12:16]) == "\x35\x2e\xf8\x53"
}

// DDS looks for DDS records. It takes rivalled as Packets does.
func DDS(s Sample, rivalled bool) Match {
	switch {
	case dds.Starts(s.Head):
		return Clear
	case !rivalled && dds.Holds(s.Head):
		return Possible
	}
	return No
}
