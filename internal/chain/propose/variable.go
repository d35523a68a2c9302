package propose

import (
	"bytes"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
)

// VariableFrames looks for USLP frames that each start where the one before ends, with or without the usual marker.
// Those of one length count only if mayBeAlike.
func VariableFrames(data []byte, mayBeAlike bool) (all []link.Link) {
	sync := cadu.Coding{}.MarkerBytes()
	for _, randomiser := range Randomisers {
		best, most, mask := link.Link{}, 1, be.Uint64(randomiser.Mask(8))
		for start := 0; start+8 <= min(len(data), 1<<16) && most < 16; start++ {
			first := be.Uint64(data[start:]) ^ mask
			if first>>60 != 0xc {
				continue
			}
			l := link.Link{Input: link.CADU, Coding: randomiser, Format: frame.Format{USLP: true, Variable: true}, Spacecraft: []uint16{uint16(first >> 44)}}
			gap := len(sync)
			if !bytes.HasSuffix(data[:start], sync) {
				gap, l.Coding.Marker = 0, cadu.NoMarker
			}
			if gap == 0 && !randomiser.Randomised {
				l.Input = link.Frames
			}
			if n, varies := variableChain(data, start, gap, mask); n > most && (varies || mayBeAlike) {
				best, most = l, n
			}
		}
		if most > 1 {
			all = append(all, best)
		}
	}
	return all
}

// variableChain counts the USLP frames of one spacecraft that follow each other from start on.
func variableChain(data []byte, start, gap int, mask uint64) (frames int, varies bool) {
	first := be.Uint64(data[start:]) ^ mask
	for at := start; at+8 <= len(data) && frames < 1<<12; frames++ {
		word := be.Uint64(data[at:]) ^ mask
		length := uint16(word >> 16)
		if word>>44 != first>>44 || length < 8 || word>>32&1 != 0 {
			break
		}
		at += int(length) + 1 + gap
		varies = varies || length != uint16(first>>16)
	}
	return frames, varies
}
