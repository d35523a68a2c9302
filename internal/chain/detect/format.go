package detect

import (
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
)

const maxInsertZone = 64

// formatOf works out the format of frames that were decoded with c.
func formatOf(c cadu.Coding, frames [][]byte, s Sample) (Link, bool) {
	link := Link{Coding: c}
	if superframes(frames) {
		link.LIAU, link.Sure = true, true
		return link, true
	}
	mostPass := func(f frame.Format) bool {
		passing := slices.DeleteFunc(slices.Clone(frames), func(data []byte) bool { return !f.Check(data) })
		return 2*len(passing) > len(frames)
	}
	f := &link.Format
	if f.TM = !mostPass(*f); !mostPass(*f) {
		return link, false
	}
	f.HeaderCheck = !f.TM && mostPass(frame.Format{HeaderCheck: true})
	f.CRC = mostPass(frame.Format{TM: f.TM, CRC: true})
	f.OCF = f.TM && frames[0][1]&1 != 0
	if f.Validate(c.FrameLen()) != nil {
		return link, false
	}

	best := fitOf(*f, frames)
	plain := *f
	for insert := 0; !f.TM && insert <= maxInsertZone && (insert == 0 || !best.proven()); insert++ {
		for _, ocf := range []bool{false, true} {
			other := plain
			other.InsertZone, other.OCF = insert, ocf
			if fit := fitOf(other, frames); fit.bytes > 0 && fit.score() > best.score() {
				best, *f = fit, other
			}
		}
	}
	link.Sure = best.proven() || f.TM && (f.CRC || c.E != 0 && c.FrameLen() != 1912)
	for _, known := range s.Known {
		sameLink := known.Format == *f && known.Coding.FrameLen() == c.FrameLen()
		link.Sure = link.Sure || sameLink && (f.HeaderCheck || c.E != 0) && best.conflicts <= 0
	}
	if c.E != 0 || f.CRC {
		return link, link.Sure || best.score() >= -2
	}
	// Without a code, only the packets can show that these are frames at all.
	return link, link.Sure || best.conflicts <= 0 && best.bytes > 0 && c.FrameLen()%255 != 0 && len(frames) > 1
}

// A fit says how well packets run from frame to frame under some format.
type fit struct {
	spanning  int64 // packets that end just where a later frame's pointer says
	conflicts int64 // broken packets that no gap explains
	bytes     int64
}

func (f fit) proven() bool { return f.spanning > 0 && 4*f.conflicts <= f.spanning }

func (f fit) score() int64 { return 4*f.spanning - max(f.conflicts, 0) }

func fitOf(format frame.Format, frames [][]byte) (result fit) {
	a := frame.Assembler{
		OnPacket: func(_ []byte, from *ccsds.Origin) {
			if from.Frames > 1 {
				result.spanning++
			}
		},
		OnLoss: func(l ccsds.Loss) {
			if l.Cause == ccsds.FrameGap {
				result.conflicts--
			}
		},
	}
	f := frame.Frame{Format: format}
	for _, data := range frames {
		if f.DecodeFromBytes(data) == nil {
			a.Add(&f, ccsds.Origin{})
		}
	}
	totals := a.Totals()
	result.conflicts += totals.Incomplete - totals.Resets - int64(len(a.Channels())) // each may start in mid-packet
	result.bytes = totals.PacketBytes
	return result
}

// Frames looks for frames back to back, with no marker and no parity.
func Frames(s Sample) (Link, bool) {
	const minLen, maxLen, maxTrials = 16, 2200, 8
	head, trials := s.Head, 0
	for n := minLen; n <= min(maxLen, len(head)) && trials < maxTrials; n++ {
		alone := len(head) == n && slices.ContainsFunc(s.Known, func(k Link) bool { return k.Coding.FrameLen() == n })
		if !alone && !headersRepeat(head, n) {
			continue
		}
		trials++
		frames := slices.Collect(slices.Chunk(head[:min(len(head)/n, sampleOf(n))*n], n))
		if link, ok := formatOf(cadu.Coding{FrameLength: n}, frames, s); ok && !link.LIAU {
			return link, true
		}
	}
	return Link{}, false
}

// headersRepeat reports whether the version and spacecraft of the first frame recur every n bytes.
func headersRepeat(head []byte, n int) bool {
	id := binary.BigEndian.Uint16(head) >> 6
	same, seen, unbroken := 0, 0, 0
	for at := n; at+n <= len(head) && seen < 16; at += n {
		if seen++; binary.BigEndian.Uint16(head[at:])>>6 == id && string(head[at:at+6]) != string(head[at-n:][:6]) {
			if same++; same == seen {
				unbroken = same
			}
		}
	}
	return head[0]>>7 == 0 && same > 0 && (unbroken >= 3 || 4*same >= 3*seen)
}
