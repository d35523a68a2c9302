package detect

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/liau"
)

const (
	channelSample = 400 << 10 // of each channel: six of the longest packets
	totalSample   = 2 << 20

	beyondChance = 48 // bits
)

// A collection gathers good frames. A busy channel, or a long run of idle frames, does not crowd the others out.
type collection struct {
	frames                  [][]byte
	blocks, good, corrected int
	start, end, size        int64 // of the input that the blocks cover
	kept                    int
	byChannel               map[uint32]int
}

func (c *collection) full() bool { return c.kept >= totalSample }

func (c *collection) Block(b *cadu.Block) {
	if c.blocks++; c.byChannel == nil {
		c.byChannel, c.start = map[uint32]int{}, b.Offset
	}
	if c.end, c.size = b.Offset+int64(b.Size), c.size+int64(b.Size); b.Uncorrectable {
		return
	}
	c.good, c.corrected = c.good+1, c.corrected+b.Corrected
	key := binary.BigEndian.Uint32(b.Data)
	if key>>28 != 0xc {
		key &^= 0xffff
	}
	if key>>30 == 0 && binary.BigEndian.Uint16(b.Data[4:])&frame.NoStart == frame.IdleOnly {
		key++
	}
	if c.byChannel[key] < channelSample && !c.full() {
		c.frames, c.kept = append(c.frames, slices.Clone(b.Data)), c.kept+len(b.Data)
		c.byChannel[key] += len(b.Data)
	}
}

func (*collection) Skip(cadu.Skip) {}

func (*collection) Judge(data []byte) cadu.Verdict {
	if data[0]>>7 != 0 && data[0]>>4 != 0xc { // neither AOS, TM, USLP nor LIAU
		return cadu.Refuted
	}
	return cadu.Unknown
}

func countPassing(f frame.Format, frames [][]byte) (n int) {
	for _, data := range frames {
		if f.Check(data) {
			n++
		}
	}
	return n
}

// weighFrames works out the format of frames, and completes their reading. top is its rank if they hold packets.
func (s sample) weighFrames(r *reading, frames [][]byte, top rank) {
	coded := r.Coding.E != 0 && !r.Coding.SkipParity
	switch {
	case len(frames) == 0:
		r.refuse("no frame checks out")
		return
	case top == complete && s.weighSuperframes(r, frames):
		return
	}
	literal := s.isWhole() && (r.Coding == s.Coding || r.Input == InputFrames && r.Coding.FrameLen() == s.Coding.FrameLen())
	some := frames[:min(len(frames), 512)]
	base, ok := s.kindOf(some, r.Format.Variable)
	if !ok {
		r.refuse("they do not begin as AOS, TM or USLP frames do, or as those of the profile")
		return
	}
	steps, spacecraft, counting := weighHeaders(r, base, some)
	checked := s.weighChecks(r, base, some)
	best := s.fitLayout(checked, frames)
	// A profile may have counted a check as part of another field.
	if s.Stated != 0 && checked != base {
		if other := s.fitLayout(base, frames); other.score > best.score {
			best = other
		}
	}
	r.Format, r.name = best.format, r.name+"; "+best.format.String()
	protected := coded || best.format.CRC
	r.structure = r.structure || steps >= 8 && 2*steps >= counting || best.agreements > 0 && best.conflicts == 0 && spacecraft > 2 && int(best.agreements)+spacecraft > 4
	r.steps, r.seamless = steps, best.agreements > 0 && best.conflicts == 0 && best.format.SecurityTrailer == 0 && (best.format.TM || !best.format.OCF)
	r.undisputed = best.conflicts == 0 && best.prior == 0
	r.spans, r.firstID = best.agreements >= 3 && 2*best.continued >= best.agreements && 4*best.conflicts <= best.agreements, best.firstID
	r.agrees = (best.agreements > 0 || best.score >= 24) && best.format.SecurityHeader == s.Format.SecurityHeader && !best.format.NoPointer
	best.report(r)

	holds := best.score >= 24 && (best.agreements > 0 || 4*best.conflicts <= best.busy || best.score >= 2*best.busy) || best.conflicts == 0 && best.agreements > 0 && best.prior == 0
	counts := 2*steps >= counting-1 && steps >= 3
	if r.rank, r.holds, r.counts = top, holds, counts; !holds && !literal && (!coded || r.Coding.Marker != "") {
		r.rank = framesOnly
	}
	// Unknown bytes on an unchecked link may be a check, which the frames may fail.
	if !protected && s.open(KeySecurityTrailer) {
		best.trailer = cmp.Or(best.trailer, best.format.SecurityTrailer)
	}
	switch err := best.format.Validate(r.Coding.FrameLen()); {
	case err != nil:
		r.refuse("%v", err)
	case literal && s.Stated == AllKeys && (coded || spacecraft > 1 || best.format.HeaderCheck):
		r.sure = coded && (len(frames) > 3 || best.format.HeaderCheck || r.Coding.FrameLen() != liau.Len) || !coded && holds
	case best.trailer > 0:
		r.refuse("the pointers agree only if the last %d bytes of each frame hold no packets, and no check says what those are", best.trailer)
		r.remedy = fmt.Sprintf(`if they are parity that the receiver overwrote, set skip_parity in a profile; if not, {"security_trailer": %d}, or envelope`, best.trailer)
	case !protected && !literal && (best.contradicted() || holds && !counts && best.agreements == 0 && best.conflicts > 0):
		r.refuse("packets do not end where the pointers say, and no check vouches for the frames")
		r.remedy = "if they end in a CRC that fails, in parity, or in a receiver's envelope, say so in a profile"
	case !protected && !literal && !best.format.HeaderCheck && holds && !counts && best.agreements == 0 && best.prior > 0:
		r.refuse("their counts do not step, no packet ends where a zone does, and no check vouches for them")
	case r.bits < beyondChance && (!holds || !literal && !best.format.HeaderCheck):
		r.refuse("chance could give as much")
	case !counts && !holds && !best.format.CRC && !best.format.HeaderCheck && (!coded || r.Coding.Marker != ""):
		r.refuse("their counts do not step, and they hold no packets")
	case !counts && top < complete && !protected && !literal && !best.format.HeaderCheck && (len(frames[0]) < 128 || best.score < 96 || best.agreements < max(3, best.conflicts) || s.recoded || best.format.SecurityHeader != s.Format.SecurityHeader):
		r.refuse("their counts do not step, and too few packets make up for that")
	case !protected && !literal && r.Coding.FrameLen()%255 == 0 && !r.Format.Variable && best.agreements < 2:
		r.refuse("they are as long as codeblocks, whose parity does not hold")
	case r.rank == framesOnly && top < complete && !coded && !best.format.CRC && !best.format.HeaderCheck && (r.Coding.Randomised || !plausibleAlone(best.format, some)):
		r.refuse("a table of any kind could count so")
	default:
		r.sure = s.isSure(r, &best) || s.slow && best.busy >= 64 && best.agreements == 0 && best.conflicts >= 16
	}
	if r.rank > refused && s.Input == InputLIAU {
		r.refuse("they are no LIAU superframes")
	}
}

// isSure reports whether more frames could hardly change a layout.
func (s sample) isSure(r *reading, best *fit) bool {
	if r.Format == s.LIAU.Format && r.Coding.FrameLen() == liau.Len { // Sentinel-1, whose header check vouches for it too
		return best.agreements > 0 && 4*best.conflicts <= best.agreements
	}
	// An AOS channel that has not yet been seen may differ from the others by an OCF.
	if s.early && !s.slow && !r.Format.TM && !r.Format.USLP && s.open(KeyOCF|KeyOCFChannels) && !s.isWhole() {
		return false
	}
	if best.prior == 0 && s.isWhole() && r.Coding == s.Coding {
		return best.agreements > 0 && best.conflicts == 0 || best.agreements >= 3 && 4*best.conflicts <= best.agreements
	}
	return best.agreements >= 3 && best.score >= 64 && 4*best.conflicts <= best.agreements && best.lead >= 16
}

// kindOf says whether frames are AOS, TM or USLP, and returns the format that has that and all that was stated.
func (s sample) kindOf(frames [][]byte, variable bool) (base frame.Format, ok bool) {
	for _, kind := range []frame.Format{{}, {TM: true}, {USLP: true}} {
		base = s.Format
		base.TM, base.USLP, base.Variable = kind.TM, kind.USLP, variable
		if (Link{Format: base}).Differences(Link{Format: s.Format})&s.Stated == 0 && 2*countPassing(kind, frames) > len(frames) {
			if (kind.TM || kind.USLP) && s.open(KeyOCF) {
				base.OCF = kind.TM && frames[0][1]&1 != 0 || kind.USLP && frames[0][6]&8 != 0
			}
			return base, true
		}
	}
	return base, false
}

// weighHeaders credits the frames that are of the commonest spacecraft, and those whose count steps by one.
// counting leaves out the idle frames that do not, since many missions give those no count.
func weighHeaders(r *reading, format frame.Format, frames [][]byte) (steps, spacecraft, counting int) {
	f := frame.Frame{Format: frame.Format{TM: format.TM, USLP: format.USLP, SecondaryHeader: format.SecondaryHeader}}
	counts, scids, mask := map[ccsds.Channel]uint32{}, map[uint16]int{}, uint32(0xff)
	var previous frame.Frame
	stepBits, counting := 7, len(frames)
	if !format.TM && !format.USLP {
		mask, stepBits = 1<<24-1, 16
	}
	for i, data := range frames {
		if f.DecodeFromBytes(data) != nil {
			continue
		}
		idle := f.Idle() && (format.TM || format.USLP || f.VCID == 63) // an AOS pointer may lie elsewhere
		if i > 0 && bytes.Equal(data, frames[i-1]) && steps > 0 && !idle {
			steps++ // a repeat speaks neither way
			r.bits -= float64(stepBits)
			continue
		}
		last, seen := counts[f.Channel()]
		if seen && (f.Count-last)&mask == 1 || i > 0 && f.SCID == previous.SCID && (f.Count-previous.Count)&mask == 1 {
			steps++
		} else if idle {
			counting--
		}
		scids[f.SCID]++
		counts[f.Channel()], previous, spacecraft = f.Count, f, max(spacecraft, scids[f.SCID])
	}
	r.credit(float64(6*max(spacecraft-1, 0)+stepBits*steps), "%d of %s are of one spacecraft, and %d count on", spacecraft, counted(len(frames), "frame"), steps)
	return steps, spacecraft, counting
}

// weighChecks adds to a format the checks that hold. On a bad link few frames pass, but still far more than by chance.
func (s sample) weighChecks(r *reading, base frame.Format, frames [][]byte) frame.Format {
	kind := frame.Format{TM: base.TM, USLP: base.USLP}
	holds := func(f frame.Format, name string, mayBe bool) bool {
		n := countPassing(f, frames)
		if mayBe = mayBe && (n > 1 || 2*n > len(frames)); mayBe {
			r.credit(float64(16*n), "the %s holds in %d", name, n)
		}
		return mayBe
	}
	withCRC := kind
	withCRC.CRC = true
	base.CRC = holds(withCRC, "CRC", base.CRC || s.open(KeyCRC)) || base.CRC
	if kind == (frame.Format{}) {
		base.HeaderCheck = holds(frame.Format{HeaderCheck: true}, "header check", base.HeaderCheck || s.open(KeyHeaderCheck)) || base.HeaderCheck
	}
	return base
}

// plausibleAlone asks more of headers that nothing else vouches for. A TM header has only eight bits that count.
func plausibleAlone(format frame.Format, frames [][]byte) bool {
	usual := 0
	for i, data := range frames[1:] {
		if masterSteps := data[2]-frames[i][2] <= 1; !format.TM || masterSteps && (data[4]&0x38 == 0x18 || data[4]&0x40 != 0) {
			usual++
		}
	}
	return len(frames[0]) >= 32 && 2*usual > len(frames)
}

// weighSuperframes tells them from frames by the counter in their first byte, and completes their reading.
func (s sample) weighSuperframes(r *reading, frames [][]byte) bool {
	var last [3]*liau.Superframe // idle, channel 1, channel 2
	steps, other := 0, 0
	for _, data := range frames {
		var f liau.Superframe
		if f.DecodeFromBytes(data) != nil || f.Source > liau.Channel2 {
			continue
		}
		previous := &last[max(f.Source, liau.Idle1)-liau.Idle1]
		if p := *previous; p != nil && (f.Count-p.Count)&15 == 1 && f.SCID == p.SCID {
			steps++
		} else if p != nil {
			other++
		}
		*previous = &f
	}
	if steps <= other {
		return false
	}
	outer := r.Coding
	r.Description = s.literal(InputLIAU)
	r.Outer, r.name, r.rank, r.sure = outer, r.name+"; LIAU superframes", complete, steps > 2 || s.slow
	if r.credit(float64(12*steps), "%d superframes count on", steps); s.Input == InputCADU {
		r.refuse("CADUs were asked for")
	}
	return true
}
