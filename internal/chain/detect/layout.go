package detect

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/input/encapsulation"
)

const (
	maxExtra    = 64  // bytes before or after the zone that are found without a profile
	maxSurveyed = 320 // bytes after it that are noticed: the longest parity, and some
	ocfLen      = 4
)

// A fit says how well packets run through frames under a format.
type fit struct {
	format                frame.Format
	channels              []frame.ChannelTotals
	agreements, conflicts int64 // of the channels that hold packets, or of all if none does
	busy                  int64 // frames that are not idle
	continued             int64 // frames whose pointer follows the end of a packet, in channels that may give packets
	prior                 int64 // what its oddities cost
	score, lead           int64
	firstID               uint16 // the first two bytes of the first packet
	// trailer is the length of a field after the zone that the pointers show, but that may not be taken on trust.
	trailer int
}

func channelScore(c frame.ChannelTotals) int64 { return max(c.Evidence-16*c.Conflicts, -32) }

func fitOf(format frame.Format, prior int64, frames [][]byte) fit {
	var a frame.Assembler
	var continued [64]int64
	var firstID uint16
	a.OnPacket = func(packet []byte, _ *ccsds.Origin) { firstID = cmp.Or(firstID, binary.BigEndian.Uint16(packet)) }
	f := frame.Frame{Format: format}
	for _, data := range frames {
		if f.DecodeFromBytes(data) == nil {
			a.Add(&f, ccsds.Origin{})
			if at, starts := f.First(); starts && at > 0 && !f.Idle() {
				continued[f.VCID%64]++
			}
		}
	}
	result := fit{format: format, channels: a.Channels(), prior: prior, score: -prior, busy: -a.Totals().IdleFrames, firstID: firstID}
	holds := slices.ContainsFunc(result.channels, func(c frame.ChannelTotals) bool { return channelScore(c) > 16 })
	for _, c := range result.channels {
		// A channel of something else counts against every format alike.
		if result.busy += c.Frames; channelScore(c) > 16 || !holds || c.Evidence > 8*c.Conflicts {
			result.agreements, result.conflicts = result.agreements+c.Agreements, result.conflicts+c.Conflicts
			result.score += channelScore(c)
		}
		if c.Evidence > 8*c.Conflicts {
			result.continued += continued[c.Channel.VCID%64]
		}
	}
	return result
}

// contradicted means that there are packets, but that those which span frames do not fit.
func (f *fit) contradicted() bool { return f.conflicts > 0 && 4*f.agreements < f.continued }

func (f *fit) report(r *reading) {
	if f.score > 0 {
		r.credit(float64(f.score), "%s end just where a pointer or a zone does", counted(int(f.agreements), "packet"))
	}
	if f.conflicts > 0 {
		r.contra = append(r.contra, "pointers and packet lengths disagree in "+counted(int(f.conflicts), "place"))
	}
}

// fitLayout finds what lies round the zone of frames, in the keys that are open.
func (s sample) fitLayout(base frame.Format, frames [][]byte) fit {
	fits := []fit{fitOf(base, 0, frames)}
	if plain := &fits[0]; plain.agreements >= 3 && plain.conflicts == 0 || s.Stated == AllKeys {
		plain.lead = plain.score
		return *plain
	}
	aos := !base.TM && !base.USLP
	mayHaveOCF := aos && s.open(KeyOCF|KeyOCFChannels)
	try := func(f frame.Format, prior int64) {
		if !slices.ContainsFunc(fits, func(done fit) bool { return done.format == f }) {
			fits = append(fits, fitOf(f, prior, frames))
		}
	}
	var suspect survey
	for _, v := range s.surveys(base, frames) {
		try(v.format, v.prior)
		if withOCF := v.format; mayHaveOCF {
			withOCF.OCF = true
			try(withOCF, v.prior+2)
		}
		switch {
		case v.trailer == 0 || v.trailer == ocfLen && mayHaveOCF:
		case v.trailer <= maxExtra && s.open(KeySecurityTrailer):
			for _, v.format.SecurityTrailer = range []int{v.shorter, v.trailer} {
				try(v.format, v.prior+12)
			}
		case v.votes > suspect.votes && 8*v.steps >= v.votes: // or it is only some field that stays the same
			suspect = v
		}
	}
	slices.SortStableFunc(fits, func(a, b fit) int { return cmp.Compare(b.score, a.score) })
	best := fits[0]
	if best.score < 24 && best.prior > 0 { // no packets to go by
		best = fits[slices.IndexFunc(fits, func(f fit) bool { return f.format == base })]
	}
	if best.lead = best.score; len(fits) > 1 {
		best.lead -= fits[1].score
	}
	if mayHaveOCF && best.agreements > 0 {
		best = mixOCF(best, frames, s.open(KeySecurityTrailer))
	}
	if suspect.votes >= 3 && int64(suspect.votes) > 2*best.agreements {
		best.trailer = suspect.trailer
	}
	return best
}

// mixOCF gives an OCF to just the channels that need one, if that fits better.
func mixOCF(best fit, frames [][]byte, trailerOpen bool) fit {
	trailers := []int{best.format.SecurityTrailer}
	if trailerOpen && trailers[0] >= ocfLen {
		trailers = append(trailers, trailers[0]-ocfLen)
	}
	for _, trailer := range trailers {
		mixed := best.format
		mixed.SecurityTrailer, mixed.OCF = trailer, true
		with := fitOf(mixed, 0, frames)
		mixed.OCF = false
		without := fitOf(mixed, 0, frames)
		for i, c := range with.channels[:min(len(with.channels), len(without.channels))] {
			if gain := channelScore(c) - channelScore(without.channels[i]); gain > 0 && channelScore(c) > 0 || gain == 0 && best.format.OCF {
				mixed.OCFChannels |= 1 << c.Channel.VCID
			}
		}
		if f := fitOf(mixed, best.prior+6, frames); f.score > best.score {
			f.lead = max(best.lead, f.score-best.score)
			best = f
		}
	}
	return best
}

// A survey is what the pointers show if the zone starts where a format says.
type survey struct {
	format         frame.Format
	prior          int64
	steps          int // sequence counts that step by one
	trailer, votes int // the commonest distance from where the zone must end to where the format ends it
	shorter        int // the least such distance that is fairly common
}

// surveys tries every place for the start of the zone, and returns the best.
func (s sample) surveys(base frame.Format, frames [][]byte) (best []survey) {
	var fields []func(*frame.Format) *int
	if !base.TM && s.open(KeyInsertZone) {
		fields = append(fields, func(f *frame.Format) *int { return &f.InsertZone })
	} else if s.open(KeySecurityHeader) {
		fields = append(fields, func(f *frame.Format) *int { return &f.SecurityHeader })
	}
	if base.TM && s.open(KeySecondaryHeader) && slices.ContainsFunc(frames, func(data []byte) bool { return data[4]&0x80 != 0 }) {
		fields = append(fields, func(f *frame.Format) *int { return &f.SecondaryHeader })
	}
	starts := []survey{{format: base}}
	if !base.TM && !base.USLP && s.open(KeyNoPointer) {
		starts = append(starts, survey{format: base, prior: 8})
		starts[1].format.NoPointer = true
	}
	for i, start := range starts { // each has its own best, since constant bytes vote for a zone without a pointer
		all := []survey{start.of(frames)}
		for _, field := range fields {
			for v, n := start, 1; n <= maxExtra; n++ {
				*field(&v.format), v.prior = n, start.prior+10
				all = append(all, v.of(frames))
			}
		}
		if i == 0 {
			best = append(best, all[0])
		}
		slices.SortStableFunc(all, func(a, b survey) int { return (b.steps + b.votes) - (a.steps + a.votes) })
		best = append(best, slices.DeleteFunc(all[:min(len(all), 4-2*i)], func(v survey) bool { return v.steps+v.votes == 0 })...)
	}
	return best
}

// of follows the chain of packets from each pointer. A packet that ends at
// byte e of its first zone, and at the pointer p of the kth zone after, says that those k zones have e-p bytes.
func (v survey) of(frames [][]byte) survey {
	type open struct {
		ends          []int // of the packets that may be the zone's last
		frames, zones int   // since then, and the sum of their lengths
	}
	var votes [maxSurveyed + 1]int
	var seq [ccsds.IdleAPID + 1]uint16
	var channels [128]open
	f := frame.Frame{Format: v.format}
	if f.Format.CRC { // it has been checked
		f.Format.CRC, f.Format.SecurityTrailer = false, f.Format.SecurityTrailer+2
	}
	var previous []byte
	for _, data := range frames[:min(len(frames), 4096)] {
		if string(data) == string(previous) || f.DecodeFromBytes(data) != nil || f.Idle() {
			continue
		}
		previous = data
		c := &channels[(f.VCID+7*f.MAP)&63]
		if f.Channel().Replay {
			c = &channels[64+f.VCID&63]
		}
		c.frames++
		at, starts := f.First()
		if !starts {
			c.zones += len(f.Zone)
			continue
		}
		for _, end := range c.ends {
			if trailer := (c.zones - (end - at)) / c.frames; (c.zones-(end-at))%c.frames == 0 && trailer >= 0 && trailer <= maxSurveyed && at < len(f.Zone) {
				votes[trailer]++
			}
		}
		for c.ends, c.frames, c.zones = c.ends[:0], 0, len(f.Zone); at+ccsds.HeaderLen <= len(f.Zone); {
			packet := f.Zone[at:]
			if packet[0]>>5 == 0 && binary.BigEndian.Uint32(packet) != 0 {
				apid, count := binary.BigEndian.Uint16(packet)&ccsds.IdleAPID, binary.BigEndian.Uint16(packet[2:])
				if seq[apid] != 0 && ccsds.SeqStep(seq[apid], count) == 1 {
					v.steps++
				}
				seq[apid], at = count|0x8000, at+ccsds.Len(packet)
			} else if n := encapsulation.Len(packet); n > 1 {
				at += n
			} else {
				break
			}
			if at >= len(f.Zone)-maxSurveyed {
				c.ends = append(c.ends, at)
			}
		}
	}
	// Packets of one length vote for longer trailers too.
	most := slices.Max(votes[:])
	v.trailer = slices.IndexFunc(votes[:], func(n int) bool { return 4*n >= 3*most })
	v.votes = votes[v.trailer]
	// The true one has no vote where it cuts a header, as it often does if packets are short.
	v.shorter = slices.IndexFunc(votes[:], func(n int) bool { return 3*n >= most })
	return v
}
