package detect

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/dds"
	"github.com/downlink/downlink/internal/input/encapsulation"
	"github.com/downlink/downlink/internal/input/packetfile"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

const (
	recordSample = 2 << 20
	maxAffix     = 256 // found without a flag
	breakBits    = 6   // what a break costs: the packet after it was picked for looking like one
)

// unbroken tries the readings in which records follow each other from the first byte on.
func (s sample) unbroken() (all []reading) {
	if dds.Starts(s.head) {
		return []reading{{Description: Description{Input: InputDDS}, name: "DDS records", rank: complete, sure: true, bits: 64, pro: []string{"it begins with one"}}}
	}
	for _, layout := range []packetfile.Layout{s.annotated(), s.Layout} {
		if len(s.head) > layout.Prefix && s.head[layout.Prefix]>>5 == 0 {
			if r := s.packets(layout, true); r.rank > scattered && (all == nil || byMerit(r, all[0]) < 0) {
				all = []reading{r}
			}
		}
	}
	if all != nil {
		return all
	}
	return s.encapsulated()
}

// broken tries those in which there are other bytes too.
func (s sample) broken() (all []reading) {
	if dds.Holds(s.head) {
		all = append(all, reading{Description: Description{Input: InputDDS}, name: "DDS records", rank: scattered, bits: 1 << 20, pro: []string{"there are some"}})
	}
	if s.Stated == 0 {
		for _, layout := range s.affixes() {
			if r := s.packets(layout, false); r.rank > refused {
				all = append(all, r)
			}
		}
	}
	if s.final && (bestRank(all) < affixed || bestBits(all) < 8*beyondChance) {
		r := s.packets(s.Layout, false)
		all = slices.DeleteFunc(all, func(other reading) bool { return r.chained && other.rank == affixed && 2*other.bits < r.bits })
		if annotated := s.packets(s.annotated(), false); annotated.rank > refused && (annotated.chained || byMerit(annotated, r) < 0) {
			r = annotated
		}
		all = append(all, r)
	}
	return all
}

// affixes returns the lengths of prefix and suffix under which most counts step.
func (s sample) affixes() (layouts []packetfile.Layout) {
	best := 1
	s.head = s.head[:min(len(s.head), 512<<10)]
	for prefix := range min(maxAffix, len(s.head)-ccsds.HeaderLen) {
		for between := max(prefix, 1); between <= maxAffix && s.head[prefix]>>5 == 0; between++ {
			var last [64]uint32
			steps, before := 0, uint32(0)
			for at, n := prefix, 0; at+ccsds.HeaderLen <= len(s.head) && s.head[at]>>5 == 0 && n < 256; n++ {
				id := binary.BigEndian.Uint32(s.head[at:]) &^ 0xc000
				slot := &last[id>>16*37%uint32(len(last))]
				if id>>16 != 0 && (id == *slot+1 || n > 0 && uint16(id) == uint16(before)+1) {
					steps++
				}
				*slot, before, at = id, id, at+ccsds.Len(s.head[at:])+between
			}
			if layout := s.Layout; steps > best {
				layout.Prefix, layout.Suffix = prefix, between-prefix
				best, layouts = steps, []packetfile.Layout{layout}
			} else if layout.Prefix, layout.Suffix = prefix, between-prefix; steps == best && best > 1 && len(layouts) < 4 {
				layouts = append(layouts, layout)
			}
		}
	}
	return layouts
}

// chance says how common each pair of bytes is in the sample. Images and tables
// are full of what looks like headers, so evidence is weighed against that, not against noise.
type chance struct {
	pairs [1 << 16]uint32
	total float64
}

func chanceIn(head []byte) *chance {
	head = head[:min(len(head), 256<<10)]
	c := &chance{total: float64(len(head)) + 1<<10}
	for i := range len(head) - 1 {
		c.pairs[binary.BigEndian.Uint16(head[i:])]++
	}
	return c
}

func (c *chance) of(pair []byte) float64 {
	return float64(c.pairs[binary.BigEndian.Uint16(pair)]+1) / c.total
}

// A packetTally is what the scanner found.
type packetTally struct {
	packets, proofs, breaks, ids, standalone int
	checked                                  int // packets with a CRC that holds, or a sync word
	adjacent                                 int // packets whose suffix and the next prefix are just one more of them
	covered, payload, garbage                int64
	bits                                     float64
	interrupted                              bool // by more than the padding of blocks, as by the headers of frames

	breaksAt []int64
	chance   *chance
	known    float64 // the chance that two bytes are an ID that was seen
	last     map[uint16]uint16
	before   uint16
}

// weigh takes a header, and the packet if it is whole.
func (t *packetTally) weigh(packet []byte, whole, annotated bool) {
	id, seq := binary.BigEndian.Uint16(packet), binary.BigEndian.Uint16(packet[2:])
	last, seen := t.last[id]
	bits := -3.0
	if seen {
		bits = max(-math.Log2(t.known), 0) - 2
	} else {
		t.known, t.ids = t.known+t.chance.of(packet), t.ids+1
	}
	steps := seen && ccsds.SeqStep(last, seq) == 1 || t.packets > 0 && ccsds.SeqStep(t.before, seq) == 1
	if steps {
		bits += 2 - math.Log2(t.chance.of(packet[2:]))
	}
	if ccsds.SeqFlags(seq>>14) == ccsds.Standalone {
		bits, t.standalone = bits+2, t.standalone+1
	}
	proven := steps && bits >= 6
	if whole && len(packet) > 8 && crc16.Sum(packet) == 0 {
		bits, proven, t.checked = bits+19, true, t.checked+1
	} else if annotated { // the annotation repeats the length, which says little if that is as common as zeros are
		rarity := -math.Log2(t.chance.of(packet[4:]))
		bits, proven = bits+rarity+3, proven || rarity >= 10
	}
	if len(packet) > 16 && string(packet[12:16]) == "\x35\x2e\xf8\x53" { // Sentinel-1's SAR
		bits, proven, t.checked = bits+35, true, t.checked+1
	}
	if t.bits, t.last[id], t.before = t.bits+bits, seq, seq; proven {
		t.proofs++
	}
}

// packets weighs the reading of the sample as space packets. If hasty, it gives up at the first break.
func (s sample) packets(layout packetfile.Layout, hasty bool) reading {
	head := s.head[:min(len(s.head), recordSample)]
	ends := len(head) == len(s.head) && (s.whole || s.quiet)
	scanner := packetfile.NewScanner(stream.New(bytes.NewReader(head), 0), layout)
	scanner.Hasty = hasty
	t := packetTally{chance: chanceIn(head), last: map[uint16]uint16{}}
	for item := scanner.Next(); item.Kind != packetfile.End && (!hasty || t.breaks == 0); item = scanner.Next() {
		if !ends && item.Offset > 2*searchLen && t.packets > 128 && t.bits < 2*float64(t.packets) {
			break // so far it is no better than chance, and such chains are slow to follow
		}
		last := item.Offset+item.Size == int64(len(head))
		if hasty && ends && item.Kind == packetfile.Zeros && len(bytes.TrimRight(head, "\x00")) <= int(item.Offset) {
			break // the rest is padding
		}
		switch {
		case item.Kind == packetfile.Packet && !isPattern(item.Data):
			t.weigh(item.Data, true, layout.Annotated)
			if after := head[int(item.Offset)+layout.Prefix+len(item.Data):]; len(after) >= ccsds.HeaderLen && ccsds.Len(after) == layout.Prefix+layout.Suffix {
				if _, seen := t.last[binary.BigEndian.Uint16(after)]; seen {
					t.adjacent++
				}
			}
			t.packets, t.covered, t.payload = t.packets+1, t.covered+item.Size, t.payload+int64(len(item.Data))
		case item.Kind == packetfile.Partial && last && len(item.Data) >= ccsds.HeaderLen:
			t.weigh(item.Data, false, layout.Annotated)
		case last && (item.Kind == packetfile.Partial || item.Kind == packetfile.Zeros):
		case !s.whole && item.Offset > int64(len(head)-ccsds.MaxLen) && t.covered > ccsds.MaxLen: // the sample may cut what would vouch for it
			if hasty {
				return s.packetReading(layout, &t, false)
			}
		default:
			if t.breaks++; t.packets > 0 {
				t.garbage, t.breaksAt = t.garbage+item.Size, append(t.breaksAt, item.Offset)
				t.interrupted = t.interrupted || !last && (item.Kind != packetfile.Zeros || (item.Offset+item.Size)%256 != 0)
			}
		}
	}
	return s.packetReading(layout, &t, ends && t.covered == int64(len(head)))
}

func (s sample) packetReading(layout packetfile.Layout, t *packetTally, fills bool) reading {
	r := reading{Description: Description{Input: InputPackets, Layout: layout}, name: "space packets", rank: complete, remedy: "--input packets, with --prefix or --suffix if need be"}
	hasAffix := !layout.Annotated && layout.Prefix+layout.Suffix > 0
	if layout.Annotated {
		r.Input, r.name = InputAnnotated, "annotated packets"
	} else if hasAffix {
		r.name, r.rank = fmt.Sprintf("space packets with %d bytes before each and %d after", layout.Prefix, layout.Suffix), affixed
	}
	if t.packets > 0 {
		r.credit(t.bits, "%s, %d of them with a count that steps or a CRC that holds", counted(t.packets, "packet"), t.proofs)
	}
	if fills {
		r.credit(16, "they fill the input to its last byte")
	}
	if t.breaks > 0 {
		if r.contra = []string{"the chain of headers breaks in " + counted(t.breaks, "place")}; !hasAffix || t.breaks > 1+t.packets/16 {
			r.rank = scattered
		}
	}
	switch name, spacing := fileType(s.head), spacingOf(t.breaksAt); {
	case t.packets == 0:
		r.contra = nil
		r.refuse("no chain of headers")
	case fills && !hasAffix && (t.packets <= 3 || t.ids == 1 || t.bits >= float64(t.packets)) && !fewValues(s.head, t.packets):
		r.sure = true
	case name != "":
		r.refuse("it begins as %s does", name)
	case fewValues(s.head, t.packets):
		r.refuse("its bytes have too few values")
	case r.bits < 32 || t.bits < 2*float64(t.packets):
		r.refuse("chance could give as much")
	case hasAffix && 2*t.adjacent > t.packets:
		r.refuse("what lies between them is packets too")
	case hasAffix && (4*t.proofs < t.packets || t.bits < 6*float64(t.packets) || 2*t.covered < int64(min(len(s.head), recordSample)) || 2*t.payload < t.covered || 2*t.standalone < t.packets && t.payload < int64(64*t.packets) || isRamp(s.head, int(t.covered)/t.packets)):
		r.refuse("a table of any kind could count so")
	case (t.interrupted || t.breaks > 1) && !layout.Annotated && 2*t.checked < t.packets && (t.packets < 12 || hasAffix && 4*t.garbage > t.covered):
		r.refuse("they could be in frames, with a header in the middle of some")
	case t.interrupted && 2*t.checked < t.packets && spacing > 0:
		r.refuse("it breaks about every %d bytes, as it would at the headers of frames", spacing)
	case t.breaks > 1 && 2*t.standalone < t.packets && 4*t.proofs < 3*t.packets:
		r.refuse("they are segments whose counts do not step, as small numbers of any kind would be")
	case t.breaks > 0 && (4*t.proofs < t.packets || t.breaks > 2+t.packets/4 || r.bits < beyondChance+breakBits*float64(t.breaks-1) || int64(t.breaks)*4096 > t.covered+2*4096 || t.garbage > 4*t.covered+4096):
		r.refuse("too little of it is packets")
	default:
		// Frames hold packets too, though hardly more than this on end.
		r.sure = t.breaks == 0 && (t.covered > maxPeriod || s.slow && t.covered > 4096 || fills) && r.bits >= 64 && (!hasAffix || !s.early || s.slow)
	}
	if r.rank > refused {
		r.remedy = ""
	}
	r.proofs, r.ids = t.proofs, t.last
	r.chained = (r.rank > refused || !hasAffix && t.breaks <= 1 && t.bits >= max(2*beyondChance, 3*float64(t.packets))) &&
		t.packets >= 4 && !t.interrupted && 4*t.garbage < t.covered && 2*t.covered > int64(min(len(s.head), recordSample))
	return r
}

// encapsulated takes a file of nothing but encapsulation packets.
func (s sample) encapsulated() []reading {
	at, packets, bits := 0, 0, 0
	for at < len(s.head) {
		n := encapsulation.Len(s.head[at:])
		if n < 0 || encapsulation.Idle(s.head[at]) || n > 0 && at+n <= len(s.head) && isPattern(s.head[at:at+n]) {
			return nil
		} else if n == 0 {
			break
		}
		at, packets, bits = at+n, packets+1, bits+3
	}
	// Bright images are full of bytes that could start one.
	if starters := len(s.head) - len(slices.DeleteFunc(slices.Clone(s.head), encapsulation.Starts)); 2*starters > len(s.head) || s.whole && at != len(s.head) || !s.whole && bits < beyondChance {
		return nil
	}
	r := reading{Description: Description{Input: InputPackets, Layout: s.Layout}, name: "encapsulation packets", rank: complete, sure: true}
	r.Layout.Encapsulated = true
	r.credit(float64(bits+16), "%s follow each other", counted(packets, "packet"))
	return []reading{r}
}
