// Package detect works out what a recording is from its first bytes.
package detect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/liau"
	"github.com/downlink/downlink/internal/kernel/marker"
)

const (
	maxMarkers  = 1 << 14
	maxSpacing  = 8 << 10
	trialCADUs  = 12        // decoded with each candidate coding, at each end of the sample
	sampleBytes = 800 << 10 // decoded with the winner, to find the frame format: a dozen of the longest packets
)

// sampleOf is how many units of the given length make a sample.
func sampleOf(length int) int { return sampleBytes / max(length, 64) }

// A Link is a coding and a frame format.
type Link struct {
	Coding cadu.Coding
	Format frame.Format
	LIAU   bool // Coding is that of superframes, and Format is not set
	// Sure means that more input would not change the result.
	Sure bool
}

// A Sample is the start of an input.
type Sample struct {
	Head []byte
	// Final means that there will be no more, so the best guess is wanted.
	Final bool
	// Quiet means that a live stream has paused here, most likely between two units.
	Quiet bool
	Known []Link // tried first, and accepted on one good frame
}

// A run is a marker spacing, and where it occurs.
type run struct{ spacing, votes, first, last int }

func byVotes(a, b run) int { return a.votes - b.votes }

// spacings returns the commonest distances between markers, in bytes.
func spacings(head []byte) (runs []run, first int) {
	var bits []int
	for bit := 0; len(bits) < maxMarkers; bit++ {
		var found bool
		if bit, _, found = marker.Find(head, bit); !found {
			break
		}
		bits = append(bits, bit)
	}
	if len(bits) == 0 {
		return nil, -1
	}
	byDistance := map[int]run{}
	for i, from := range bits {
		for _, to := range bits[i+1 : min(i+5, len(bits))] {
			if d := to - from; d%8 == 0 && d/8 <= maxSpacing {
				r, seen := byDistance[d]
				if !seen {
					r = run{spacing: d / 8, first: from / 8}
				}
				r.votes, r.last = r.votes+1, to/8
				byDistance[d] = r
			}
		}
	}
	runs = slices.SortedFunc(maps.Values(byDistance), func(a, b run) int {
		return cmp.Or(byVotes(b, a), a.spacing-b.spacing)
	})
	runs = runs[:min(len(runs), 5)]
	slices.SortFunc(runs, func(a, b run) int { return a.spacing - b.spacing })
	return runs, bits[0] / 8
}

// codings lists the codes that fit between two markers, likeliest first. E=16
// comes before E=8, because each of its words is an E=8 word too.
func codings(spacing int) (all []cadu.Coding) {
	n := spacing - marker.Len
	for _, wrapped := range []bool{false, true} {
		for _, e := range []int{16, 8} {
			for depth := 8; depth >= 1; depth-- {
				c := cadu.Coding{E: e, Depth: depth, Fill: 255 - n/depth}
				if wrapped {
					c.Fill, c.Envelope = 0, n-255*depth
				}
				for variant := range 4 {
					c.Randomised, c.Conventional = variant&1 == 0, variant&2 != 0
					if c.Validate() == nil && c.Len()+c.Envelope == spacing && (!wrapped || c.Envelope > 0) {
						all = append(all, c)
					}
				}
			}
		}
	}
	return all
}

// decode returns the good frames in data, at most limit.
func decode(c cadu.Coding, data []byte, limit int) (frames [][]byte) {
	d, err := cadu.NewDecoder(c, 1, cadu.Handler{
		Block: func(b *cadu.Block) {
			if !b.Uncorrectable {
				frames = append(frames, slices.Clone(b.Data))
			}
		},
		Judge: func(data []byte) cadu.Verdict {
			if data[0]>>7 != 0 { // neither AOS, TM nor LIAU
				return cadu.Refuted
			}
			return cadu.Unknown
		},
	})
	if err != nil {
		return nil
	}
	for chunk := range slices.Chunk(data, 32<<10) {
		if _, _ = d.Write(chunk); len(frames) >= limit {
			return frames
		}
	}
	d.Flush()
	return frames
}

// CADUs looks for a stream of CADUs. If there is none it says what it tried,
// and whether there were regular markers.
func CADUs(s Sample) (link Link, tried string, marked, ok bool) {
	for _, known := range s.Known {
		head, stronger := s.Head[:min(len(s.Head), 1<<20)], known.Coding
		link, ok := formatOf(known.Coding, decode(known.Coding, head, sampleOf(known.Coding.Len())), s)
		if stronger.E = 16; ok && link.Sure && evenlySpaced(known.Coding, head) &&
			(known.Coding.E == 16 || decode(stronger, head[:min(len(head), 64<<10)], 1) == nil) {
			return link, "", true, true
		}
	}
	runs, first := spacings(s.Head)
	if first < 0 {
		return link, "no sync marker at any bit offset", false, false
	}
	if len(runs) == 0 && (s.Final || s.Quiet && first == 0) {
		runs = []run{{spacing: min(len(s.Head)-first, maxSpacing), first: first, last: first}}
	}
	if !s.Final && !s.Quiet { // noise has pairs of markers too, and trying each is slow
		runs = slices.DeleteFunc(runs, func(r run) bool { return r.votes < 2 && r.first > 0 })
	}
	tried = "no sync markers at a regular spacing"
	for _, coded := range []bool{true, false} {
		for _, r := range runs {
			link, ok := r.try(s, coded)
			if ok {
				return link, "", true, true
			}
			// Twice the spacing would check out too, with every second CADU for an envelope.
			if link.Coding.E != 0 && r.votes > trialCADUs && 2*r.votes > slices.MaxFunc(runs, byVotes).votes {
				return link, fmt.Sprintf("%s check out, but hold no AOS or TM frames of packets", link.Coding), true, false
			}
			if r.votes >= 2 && !marked && r.spacing > 16 {
				marked = true
				tried = fmt.Sprintf("markers are %d bytes apart, but no frames of packets check out with E=8, E=16 or no code, at any depth, "+
					"in either basis, randomised or not (if the receiver overwrote the parity, set skip_parity in a profile)", r.spacing)
			}
		}
	}
	return link, tried, marked, false
}

// evenlySpaced reports whether the sample has no envelope between its CADUs.
func evenlySpaced(c cadu.Coding, head []byte) bool {
	runs, first := spacings(head[:min(len(head), 64<<10)])
	if len(runs) == 0 {
		return first == 0 && len(head) <= c.Len()+marker.Len
	}
	return slices.ContainsFunc(runs, func(r run) bool { return r.spacing == c.Len()+c.Envelope })
}

func (r run) try(s Sample, coded bool) (Link, bool) {
	candidates := []cadu.Coding{{FrameLength: r.spacing - marker.Len, Randomised: true}, {FrameLength: r.spacing - marker.Len}}
	if coded {
		candidates = codings(r.spacing)
	}
	data, span := s.Head[r.first:], (trialCADUs+1)*r.spacing
	ends := [][]byte{data[:min(len(data), span)]}
	if from := r.last - span; from > r.first {
		ends = append(ends, s.Head[from:min(r.last+marker.Len+1, len(s.Head))])
	}
	var best cadu.Coding
	most := 0
	for _, c := range candidates {
		good := 0
		for _, end := range ends {
			good += len(decode(c, end, trialCADUs))
		}
		// One word of noise in 50,000 decodes, so a lone success among many markers is none.
		if good > most && (good > 1 || r.votes <= 3) {
			best, most = c, good
		}
	}
	if most == 0 {
		return Link{}, false
	}
	link, ok := formatOf(best, decode(best, data, sampleOf(r.spacing)), s)
	if !link.Sure && len(data) > 2*sampleBytes { // the start may be all idle frames
		if later, laterOK := formatOf(best, decode(best, data[len(data)-sampleBytes:], sampleOf(r.spacing)), s); later.Sure && laterOK {
			return later, true
		}
	}
	return link, ok
}

// Holds says what the sample holds under a coding that the user gave.
func Holds(c cadu.Coding, head []byte) (isLIAU bool, frames Match) {
	found := decode(c, head, trialCADUs)
	switch {
	case superframes(found):
		return true, No
	case len(found) == 0:
		return false, No
	case len(found) >= 4, c.FrameLen() != liau.Len, frame.Format{HeaderCheck: true}.Check(found[0]):
		return false, Clear
	}
	return false, Possible
}

// superframes tells them from frames by the counter in their first byte.
func superframes(frames [][]byte) bool {
	var last [3]*liau.Superframe // idle, channel 1, channel 2
	counted, other := 0, 0
	for _, data := range frames {
		var s liau.Superframe
		if s.DecodeFromBytes(data) != nil || s.Source > liau.Channel2 {
			continue
		}
		previous := &last[max(s.Source, liau.Idle1)-liau.Idle1]
		if p := *previous; p != nil && (s.Count-p.Count)&15 == 1 && s.SCID == p.SCID {
			counted++
		} else if p != nil {
			other++
		}
		*previous = &s
	}
	return counted > other
}
