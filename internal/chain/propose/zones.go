package propose

import (
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/input/zone"
)

// A Survey is what the pointers show if the zone starts where a format says.
type Survey struct {
	Format   frame.Format
	Steps    int   // headers that are like one before
	Votes    int   // for the commonest trailer
	Trailers []int // distances from where the zone must end to where the format ends it
	length   int   // of the latest packet that counted on
}

// BusyFrames leaves out repeats and the idle channel, and takes only so many of each other channel.
func BusyFrames(format frame.Format, frames [][]byte) (busy [][]byte) {
	const enough = 160 << 10 // for two of the longest packets
	var taken [64]int
	for i, data := range frames {
		ch, _ := format.Identify(data)
		idle := !format.TM && ch.VCID == 63 || format.TM && be.Uint16(data[4:])&frame.NoStart == frame.IdleOnly
		if !idle && taken[ch.VCID] < enough && (i == 0 || string(data) != string(frames[i-1])) {
			taken[ch.VCID] += len(data)
			busy = append(busy, data)
		}
	}
	return busy
}

// SurveyOf follows the chain of packets from each pointer. A packet that ends at
// byte e of its first zone, and at the pointer p of the kth zone after, says that those k zones have e-p bytes.
func SurveyOf(format frame.Format, frames [][]byte) Survey {
	type open struct {
		ends          []int // of the packets that may be the zone's last
		frames, zones int   // since then, and the sum of their lengths
	}
	s := Survey{Format: format}
	var votes [MaxSurveyed + 1]int
	var headers [64]uint32
	var channels [128]open
	f := frame.Frame{Format: format}
	f.Format.OCF, f.Format.OCFChannels = false, 0
	if f.Format.CRC { // it has been checked
		f.Format.CRC, f.Format.SecurityTrailer = false, f.Format.SecurityTrailer+2
	}
	for _, data := range frames {
		if f.DecodeFromBytes(data) != nil || f.Idle() {
			continue
		}
		c := &channels[(f.VCID+7*f.MAP)&63]
		if f.Channel().Replay {
			c = &channels[64+f.VCID&63]
		}
		c.frames++
		at, starts := f.First()
		if !starts {
			if n := len(c.ends); n > 0 && c.ends[n-1] > c.zones { // a length has foretold it
				s.Steps++
			}
			c.zones += len(f.Zone)
			continue
		}
		for _, end := range c.ends {
			spare := c.zones - (end - at)
			if spare >= 0 && spare%c.frames == 0 && spare/c.frames <= MaxSurveyed && at < len(f.Zone) {
				votes[spare/c.frames]++
			}
		}
		c.ends, c.frames, c.zones = s.walk(&f, at, &headers, c.ends[:0]), 0, len(f.Zone)
	}
	// Packets of one length vote for longer trailers too, and the true one has no vote where it cuts a header.
	s.Votes = slices.Max(votes[:])
	if s.Votes > 0 {
		s.Trailers = slices.Compact([]int{
			slices.IndexFunc(votes[:], func(n int) bool { return 3*n >= s.Votes }),
			slices.IndexFunc(votes[:], func(n int) bool { return 4*n >= 3*s.Votes }),
		})
		if s.length > 0 && s.Trailers[0] >= s.length {
			s.Trailers = append(s.Trailers, s.Trailers[0]%s.length)
		}
	}
	return s
}

// walk appends where the packets end that could be the last of a zone. headers has the latest of each APID, by a hash.
func (s *Survey) walk(f *frame.Frame, at int, headers *[64]uint32, ends []int) []int {
	version := zone.Version(f.Format.PacketVersion)
	for at+ccsds.HeaderLen <= len(f.Zone) {
		packet := f.Zone[at:]
		n := version.Len(packet)
		if n <= 1 {
			break
		}
		if header := be.Uint32(packet); version.Starts(packet[0]) && header != 0 {
			last := &headers[header>>16*37%uint32(len(headers))]
			switch {
			case header == *last+1:
				s.Steps += 4
				s.length = n
			case header>>14 == *last>>14 && header>>14&3 == 3:
				s.Steps += 2
			case header>>14&3 == 3 && packet[4] < 0x10:
				s.Steps++
			}
			*last = header
		}
		at += n
		if at >= len(f.Zone)-MaxSurveyed {
			ends = append(ends, at)
		}
	}
	return ends
}
