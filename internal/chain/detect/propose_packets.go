package detect

import (
	"bytes"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/input/dds"
	"github.com/downlink/downlink/internal/input/encapsulation"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/zone"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

func (v *view) mayHoldRecords() bool { return !v.Running && !v.OnlyChecked && !v.isGuessed() }

// packetLink is a file of packets as far as the hints describe one.
func (v *view) packetLink(input link.Input) link.Link {
	return link.Link{Input: input, Prefix: v.Prefix, Suffix: v.Suffix, Format: frame.Format{PacketVersion: v.Format.PacketVersion}}
}

// unbrokenRecords tries the readings in which records follow each other from the first byte on.
func (v *view) unbrokenRecords() (all []Reading) {
	if !v.mayHoldRecords() {
		return nil
	}
	if v.wants(link.DDS) && dds.Starts(v.Data) {
		all = v.measureDDS()
	}
	for _, input := range []link.Input{link.Packets, link.Annotated} {
		l := v.packetLink(input)
		start := l.Layout(nil).Prefix
		if v.wants(input) && len(v.Data) > start && zone.Version(l.Format.PacketVersion).Starts(v.Data[start]) && propose.Chains(v.Data, start, start+l.Suffix) {
			all = append(all, v.measureFile(l, true)...)
		}
	}
	return all
}

// brokenRecords tries those in which there are other bytes too, and the rarer kinds.
func (v *view) brokenRecords() (all []Reading) {
	if !v.mayHoldRecords() {
		return nil
	}
	if v.wants(link.DDS) && dds.Holds(v.Data) {
		all = v.measureDDS()
	}
	start, annotated := *v, v.packetLink(link.Annotated)
	start.Data = v.Data[:min(len(v.Data), propose.SearchLen)] // annotations are soon seen, if there are any
	if v.wants(link.Annotated) && len(start.measureFile(annotated, false)) > 0 {
		all = append(all, v.measureFile(annotated, false)...)
	}
	if !v.wants(link.Packets) {
		return all
	}
	plain := v.packetLink(link.Packets)
	all = append(all, v.measureFile(plain, false)...)
	if v.Input != link.Auto {
		return all
	}
	if version := int(v.Data[0] >> 5); version != 0 && !linecode.LooksLikeKISS(v.Data) && propose.Chains(v.Data, 0, 0) {
		plain.Format.PacketVersion = version
		all = append(all, v.measureFile(plain, true)...)
	}
	for _, affix := range propose.Affixes(v.Data) {
		l := v.packetLink(link.Packets)
		l.Prefix, l.Suffix = affix.Prefix, affix.Suffix
		all = append(all, v.measureFile(l, false)...)
	}
	return slices.Concat(all, v.measureEncapsulated(), v.measureMiscounted(), v.measureTelecommands())
}

func (v *view) measureDDS() []Reading {
	const headerBits = 80 // its time, source, length and spacecraft are all in range
	r := Reading{Link: link.Link{Input: link.DDS, Line: v.line}}
	r.add(recordHeader, headerBits)
	w := stream.New(bytes.NewReader(v.Data), 0)
	for record, _, _ := dds.Next(w); record != nil; record, _, _ = dds.Next(w) {
		r.add(recordHeader, headerBits)
		r.packets.add(record)
		r.covered += len(record)
	}
	r.sampleLen, r.chain.packets = len(v.Data), max(r.packets.count, 1)
	v.finish(&r)
	return []Reading{r}
}

// measureUnits follows units that lie back to back from the first byte on. size returns the length of
// the one that some bytes start with and whether it is regular; 0 if they are too few to tell, and -1 if it is none.
func (v *view) measureUnits(r Reading, size func(data []byte) (n int, isRegular bool)) []Reading {
	c := &r.chain
	for r.covered < len(v.Data) {
		n, isRegular := size(v.Data[r.covered:])
		if n < 0 {
			return nil
		}
		if n == 0 || r.covered+n > len(v.Data) {
			break
		}
		r.add(recordHeader, v.null.Standalone)
		r.packets.add(v.Data[r.covered:][:n])
		r.covered += n
		c.packets++
		c.odd += count(!isRegular)
	}
	r.sampleLen, c.longestRun = len(v.Data), r.covered
	c.exact = v.AtStart && v.AtEnd && r.covered == len(v.Data)
	if c.exact {
		r.add(endsWithInput, wholeFileBits)
	}
	r.Proof = prove(&r.Link, &r.measures, false)
	if r.Proof == Unproved || r.isExplanation() && c.packets < leastLandings {
		return nil
	}
	return []Reading{r}
}

// measureEncapsulated reads the sample as nothing but encapsulation packets.
func (v *view) measureEncapsulated() []Reading {
	isBright := v.null.Standalone < 1 && len(v.Data) > 256 // most bytes of such an image could start one
	return v.measureUnits(Reading{Link: link.Link{Input: link.Packets, Line: v.line, Encapsulated: true}}, func(data []byte) (int, bool) {
		n := encapsulation.Len(data)
		if encapsulation.Idle(data[0]) || n >= ccsds.HeaderLen && n <= len(data) && propose.IsPattern(data[:n]) {
			return -1, false
		}
		return n, !isBright
	})
}

// measureMiscounted reads the sample as packets whose length fields are not what the standard says.
func (v *view) measureMiscounted() (all []Reading) {
	for _, mistake := range []struct {
		excess int
		text   string
	}{{1, "the bytes after the header, without the minus one"}, {6, "the whole packet less one"}, {7, "the whole packet"}} {
		r := Reading{Link: link.Link{Input: link.Packets}, name: "packets whose length field counts " + mistake.text}
		r.caveat = "it holds space packets, but each length field counts " + mistake.text + ", where the standard has the bytes after the header less one"
		all = append(all, v.measureUnits(r, func(data []byte) (int, bool) {
			if len(data) < ccsds.HeaderLen {
				return 0, false
			}
			if n := ccsds.Len(data) - mistake.excess; data[0]>>5 == 0 && n > ccsds.HeaderLen {
				return n, ccsds.HeaderOf(data).Flags == ccsds.Standalone
			}
			return -1, false
		})...)
	}
	return all
}

// measureTelecommands reads the sample as the TC transfer frames (CCSDS 232.0-B) of one spacecraft.
func (v *view) measureTelecommands() []Reading {
	const minLen = 8
	var previous []byte
	r := Reading{Link: link.Link{Input: link.Packets}, name: "telecommand frames"}
	r.caveat = "it holds telecommand (TC) transfer frames, and only telemetry frames are read"
	return v.measureUnits(r, func(data []byte) (int, bool) {
		if len(data) < minLen {
			return 0, false
		}
		n := int(be.Uint16(data[2:])&0x3ff) + 1
		if data[0]&0xcc != 0 || n < minLen || (be.Uint16(data)^be.Uint16(v.Data))&0x3ff != 0 {
			return -1, false
		}
		countsOn := previous == nil || data[4] == previous[4]+1
		previous = data
		return n, countsOn || n <= len(data) && crc16.Sum(data[:n]) == 0
	})
}
