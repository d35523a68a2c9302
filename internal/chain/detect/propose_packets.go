package detect

import (
	"bytes"

	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/input/dds"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/zone"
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
	return append(all, v.measureOthers()...)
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

// measureUnits follows units that lie back to back from the first byte on.
func (v *view) measureUnits(r Reading, size propose.Unit) []Reading {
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

// measureOthers reads the sample as units that are no space packets of the standard.
func (v *view) measureOthers() []Reading {
	all := v.measureUnits(Reading{Link: link.Link{Input: link.Packets, Line: v.line, Encapsulated: true}}, propose.Encapsulated(v.Data, v.null))
	explain := func(name, caveat string, size propose.Unit) {
		all = append(all, v.measureUnits(Reading{Link: link.Link{Input: link.Packets}, name: name, caveat: caveat}, size)...)
	}
	for _, mistake := range []struct {
		excess int
		text   string
	}{{1, "the bytes after the header, without the minus one"}, {6, "the whole packet less one"}, {7, "the whole packet"}} {
		caveat := "it holds space packets, but each length field counts " + mistake.text + ", where the standard has the bytes after the header less one"
		explain("packets whose length field counts "+mistake.text, caveat, propose.Miscounted(mistake.excess))
	}
	explain("telecommand frames", "it holds telecommand (TC) transfer frames, and only telemetry frames are read", propose.Telecommands(v.Data))
	return all
}
