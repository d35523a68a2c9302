package downlink

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/pus"
)

// A TimeCode says where the packets of an APID have their time, and in which form of CCSDS 301.0-B.
type TimeCode struct {
	Format string `json:"format"` // "cuc" or "cds"
	// Offset counts bytes from the start of the packet to the code, after any P-field.
	// By default it follows the primary header, or stands in its place in a PUS-C header.
	Offset int `json:"offset,omitempty"`
	// Coarse counts the bytes of seconds (by default 4) or of days (2).
	Coarse int `json:"coarse,omitempty"`
	// Fine counts those of the binary fraction, or for CDS is 2 for microseconds or 4 for picoseconds.
	Fine int `json:"fine,omitempty"`
	// Epoch is "gps", "tai", "unix" or a time. By default it is the profile's for CUC, and 1958 for CDS.
	Epoch string `json:"epoch,omitempty"`
}

// A clock is a TimeCode that is ready to be read.
type clock struct {
	offset, coarse, fine int
	days                 bool
	epoch                ccsds.GPSTime
	civil                bool  // the count leaves leap seconds out
	unix                 int64 // the epoch, if so
}

func (c TimeCode) clock(profileEpoch ccsds.GPSTime) (*clock, error) {
	format := strings.ToLower(c.Format)
	k := &clock{offset: c.Offset, coarse: cmp.Or(c.Coarse, 4), fine: c.Fine, epoch: profileEpoch}
	if k.days = format == "cds"; k.days {
		k.coarse, c.Epoch = cmp.Or(c.Coarse, 2), cmp.Or(c.Epoch, "tai")
	}
	switch {
	case format != "cuc" && !k.days:
		return nil, fmt.Errorf("the time's format is %q, not cuc or cds", c.Format)
	case c.Offset != 0 && c.Offset < ccsds.HeaderLen || c.Offset > ccsds.MaxLen:
		return nil, fmt.Errorf("the time's offset is %d; it counts from the start of the packet, whose header has 6 bytes", c.Offset)
	case k.days && (k.coarse < 2 || k.coarse > 3 || k.fine != 0 && k.fine != 2 && k.fine != 4):
		return nil, fmt.Errorf("a CDS time has 2 or 3 coarse bytes and 0, 2 or 4 fine ones, not %d and %d", k.coarse, k.fine)
	case k.coarse < 1 || k.coarse > 7 || k.fine < 0 || k.fine > 10:
		return nil, fmt.Errorf("a CUC time has 1 to 7 coarse bytes and 0 to 10 fine ones, not %d and %d", k.coarse, k.fine)
	case strings.EqualFold(c.Epoch, "unix"):
		k.civil = true
		return k, nil
	case c.Epoch != "":
		if err := k.epoch.UnmarshalText([]byte(c.Epoch)); err != nil {
			return nil, err
		}
	}
	k.civil, k.unix = k.days, k.epoch.UTC().Unix()
	return k, nil
}

func bigEndian(data []byte) (n int64) {
	for _, b := range data {
		n = n<<8 | int64(b)
	}
	return n
}

func (k *clock) read(packet []byte, offset int) (t ccsds.GPSTime, ok bool) {
	size := k.coarse + k.fine
	if k.days {
		size += 4
	}
	if offset+size > len(packet) {
		return 0, false
	}
	code := packet[offset : offset+size]
	seconds, fine := bigEndian(code[:k.coarse]), code[size-k.fine:]
	var nanos int64
	if k.days {
		millis, below := bigEndian(code[k.coarse:][:4]), bigEndian(fine)*1000
		if k.fine == 4 {
			below /= 1e6
		}
		if seconds, nanos = 86400*seconds, millis*1e6+below; millis >= 86401000 || below >= 1e6 {
			return 0, false
		}
	} else {
		fine = fine[:min(len(fine), 4)]
		nanos = int64(ccsds.FromCUC(0, uint32(bigEndian(fine)), uint(8*len(fine))))
	}
	if k.civil {
		return ccsds.FromUTC(time.Unix(k.unix+seconds, 0)) + ccsds.GPSTime(nanos), seconds < 6e9
	}
	return k.epoch + ccsds.GPSTime(seconds*1e9+nanos), seconds < 6e9
}

// Clock returns a function that reads the time of a packet, if its APID has a
// time code and the packet a valid one. It is nil if no APID has. p may be nil.
func (p *Profile) Clock() func(packet []byte) (ccsds.GPSTime, bool) {
	var clocks []*clock
	for i := 0; p != nil && i < len(p.APIDs); i++ {
		if k, err := p.APIDs[i].Time.clock(p.Epoch); err == nil {
			if clocks == nil {
				clocks = make([]*clock, ccsds.IdleAPID+1)
			}
			clocks[p.APIDs[i].APID&ccsds.IdleAPID] = k
		}
	}
	if clocks == nil {
		return nil
	}
	pusC := p.PUSTimeLength > 0
	return func(packet []byte) (ccsds.GPSTime, bool) {
		if len(packet) < ccsds.MinLen {
			return 0, false
		}
		k, offset := clocks[binary.BigEndian.Uint16(packet)&ccsds.IdleAPID], ccsds.HeaderLen
		if k == nil {
			return 0, false
		}
		if pusC && pus.IsC(packet) {
			offset = pus.TimeOffsetC
		}
		return k.read(packet, cmp.Or(k.offset, offset))
	}
}
