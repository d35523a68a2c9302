package detect

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/kernel/marker"
)

// A rank orders readings by what they leave unexplained. One of a higher rank
// accounts for the evidence of those below: packets inside frames look like loose ones too.
type rank uint8

const (
	refused    rank = iota
	scattered       // records with other bytes between them
	framesOnly      // bare frames that hold no packets
	affixed         // packets with fixed bytes round each
	framed          // bare frames of packets
	complete        // markers and checks, or records that fill the input
)

// A reading is one way to take the input.
type reading struct {
	Description
	name            string
	rank            rank
	bits            float64
	holds           bool // its frames hold packets
	counts          bool // and have counts that step
	sure            bool // more input would not change it
	steps           int  // of those counts
	undisputed      bool // no pointer is at odds with them
	seamless        bool // packets run from frame to frame without a conflict
	mayHideEnvelope bool
	spans           bool   // some packets do run from frame to frame
	agrees          bool   // its pointers lead to packets, with no far-fetched field to help
	firstID         uint16 // of the first packet in its frames

	// Of loose packets:
	chained bool // they follow each other through nearly all of the sample
	proofs  int
	ids     map[uint16]uint16

	// structure means that there are frames here, understood or not, so no packets are loose.
	structure bool

	pro, contra []string
	remedy      string
}

func (r *reading) credit(bits float64, format string, args ...any) {
	r.bits, r.pro = r.bits+bits, append(r.pro, fmt.Sprintf(format, args...))
}

func (r *reading) refuse(format string, args ...any) {
	r.rank, r.sure, r.contra = refused, false, append(r.contra, fmt.Sprintf(format, args...))
}

func (r *reading) String() string {
	s := r.name
	for _, code := range slices.Backward(r.Line) {
		s += ", in " + string(code)
	}
	s += fmt.Sprintf(": %.0f bits of evidence", max(r.bits, 0))
	for _, part := range [][2]string{{"for", strings.Join(r.pro, "; ")}, {"against", strings.Join(r.contra, "; ")}, {"to settle it", r.remedy}} {
		if part[1] != "" {
			s += "\n      " + part[0] + ": " + part[1]
		}
	}
	return s
}

func byMerit(a, b reading) int {
	return cmp.Or(cmp.Compare(b.rank, a.rank), cmp.Compare(b.bits, a.bits))
}

func bestRank(readings []reading) (best rank) {
	for _, r := range readings {
		best = max(best, r.rank)
	}
	return best
}

func bestBits(readings []reading) (best float64) {
	for _, r := range readings {
		if r.rank > refused {
			best = max(best, r.bits)
		}
	}
	return best
}

// overruled refuses the readings that fit only because of the frames of others.
func overruled(all []reading) []reading {
	for _, frames := range all {
		for i := range all {
			if frames.structure || frames.agrees && all[i].rank == scattered && 2*frames.bits > all[i].bits {
				frames.overrule(&all[i])
			}
		}
	}
	return all
}

// outweighs reports whether some reading, or frames that are not understood, have so many bits.
func outweighs(all []reading, bits float64) bool {
	return slices.ContainsFunc(all, func(r reading) bool { return (r.rank > refused || r.structure) && r.bits >= bits })
}

// overrule refuses another reading that fits only because of these frames, whether they are understood or not.
func (r *reading) overrule(other *reading) {
	switch unchecked := other.unchecked(); {
	case other.rank == scattered && !other.chained:
		other.refuse("there are frames round them")
	case other.rank == framesOnly && r.rank == refused && r.bits > other.bits, unchecked && r.counts && r.rank < other.rank && r.bits > 2*other.bits:
		other.refuse("other frames explain more")
	case unchecked && r.counts && r.hasMarkers() && !other.hasMarkers() && other.Coding.FrameLen() == r.Coding.Len()+r.Coding.Envelope:
		other.refuse("they would have a sync marker inside")
	}
}

func (r *reading) hasMarkers() bool { return r.Input == InputCADU && r.Coding.Marker != cadu.NoMarker }

func (r *reading) unchecked() bool {
	return r.rank > refused && r.Coding.FrameLen() > 0 && r.Coding.E == 0 && !r.Format.CRC && !r.Format.HeaderCheck
}

// inDoubt reports whether the best reading has too little behind it to go without a look at loose packets.
func inDoubt(all []reading) bool {
	if bestRank(all) == refused {
		return false
	}
	best := slices.MinFunc(all, byMerit)
	return best.unchecked() && (!best.spans || !best.hasMarkers() || best.Format.SecurityHeader > 0) || best.Input == InputPackets && best.rank == complete && best.proofs == 0
}

// unmask refuses a reading that fits only because of these packets. Those of one length, with
// their counts, pass for frames; and the bytes before each may pass for short packets.
func (r *reading) unmask(other *reading) {
	if !r.chained {
		return
	}
	_, known := r.ids[other.firstID]
	switch hasAffix := r.Layout.Prefix+r.Layout.Suffix > 0; {
	case other.unchecked() && other.hasMarkers() && r.Layout.Prefix == marker.Len:
		other.refuse("a packet follows each marker")
	case other.unchecked() && (!hasAffix || !other.spans && (!other.holds || !other.undisputed && other.Format.TM || !known)):
		other.refuse("packets run through them from end to end")
	case other.Input == InputPackets && other.proofs == 0 && 2*other.bits < r.bits && other.rank > r.rank:
		other.refuse("other packets have counts that step")
	}
}
