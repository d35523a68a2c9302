package detect

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/dds"
	"github.com/downlink/downlink/internal/input/encapsulation"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/zone"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

const maxAffix = 256 // found without a flag

func versionCaveat(version int) string {
	return fmt.Sprintf("its packets have the version number %d, where the standard has 0", version)
}

func (v *view) mayHoldRecords() bool { return !v.Running && !v.isGuessed() }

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
		if v.wants(input) && len(v.Data) > start && zone.Version(l.Format.PacketVersion).Starts(v.Data[start]) && chains(v.Data, start, start+l.Suffix) {
			all = append(all, v.measureFile(l, true)...)
		}
	}
	return all
}

// chains reports whether the first few packets lead to each other, if each has the version of the first.
func chains(data []byte, at, between int) bool {
	version := data[at] >> 5
	for range 4 {
		if at+ccsds.HeaderLen > len(data) {
			return true
		}
		if data[at]>>5 != version && data[at]>>5 != 0 {
			return false
		}
		at += ccsds.Len(data[at:]) + between
	}
	return true
}

// brokenRecords tries those in which there are other bytes too, and the rarer kinds.
func (v *view) brokenRecords() (all []Reading) {
	if !v.mayHoldRecords() {
		return nil
	}
	if v.wants(link.DDS) && dds.Holds(v.Data) {
		all = v.measureDDS()
	}
	if v.wants(link.Annotated) {
		all = append(all, v.measureFile(v.packetLink(link.Annotated), false)...)
	}
	if !v.wants(link.Packets) {
		return all
	}
	plain := v.packetLink(link.Packets)
	all = append(all, v.measureFile(plain, false)...)
	if v.Input != link.Auto {
		return all
	}
	if version := int(v.Data[0] >> 5); version != 0 && chains(v.Data, 0, 0) {
		plain.Format.PacketVersion = version
		all = append(all, v.measureFile(plain, true)...)
	}
	for _, l := range v.affixes() {
		all = append(all, v.measureFile(l, false)...)
	}
	return slices.Concat(all, v.measureEncapsulated(), v.measureTelecommands(5), v.measureTelecommands(6))
}

// affixes returns the lengths of prefix and suffix under which most headers are like one before.
func (v *view) affixes() (links []link.Link) {
	const most = 4
	best, data := 2, v.Data[:min(len(v.Data), recordSample)]
	for prefix := range min(maxAffix, len(data)-ccsds.HeaderLen) {
		for between := max(prefix, 1); between <= maxAffix && data[prefix]>>5 == 0; between++ {
			l := v.packetLink(link.Packets)
			l.Prefix, l.Suffix = prefix, between-prefix
			switch votes := chainVotes(data, prefix, between); {
			case votes > best:
				best, links = votes, []link.Link{l}
			case votes == best && best > 2 && len(links) < most:
				links = append(links, l)
			}
		}
	}
	return links
}

func chainVotes(data []byte, at, between int) (votes int) {
	var last [64]uint32
	var before uint32
	for n := 0; at+ccsds.HeaderLen <= len(data) && data[at]>>5 == 0 && n < 256; n++ {
		id := be.Uint32(data[at:])
		slot := &last[id>>16*37%uint32(len(last))]
		switch {
		case id>>16 == 0:
		case id&^0xc000 == *slot&^0xc000+1, n > 0 && uint16(id) == uint16(before)+1:
			votes += 4
		case id>>14 == *slot>>14 && id>>14&3 == 3:
			votes += 2
		case id>>14&3 == 3:
			votes++
		}
		*slot, before = id, id
		at += ccsds.Len(data[at:]) + between
	}
	return votes
}

func (v *view) measureDDS() []Reading {
	const headerBits = 80 // its time, source, length and spacecraft are all in range
	r := Reading{Link: link.Link{Input: link.DDS, Line: v.line}}
	r.add(recordHeader, headerBits)
	w := stream.New(bytes.NewReader(v.Data), 0)
	for record, _, _ := dds.Next(w); record != nil; record, _, _ = dds.Next(w) {
		r.add(recordHeader, headerBits)
		r.packets.add(record)
		r.covered += float64(len(record)) / float64(len(v.Data))
	}
	return []Reading{r}
}

// measureEncapsulated reads the sample as nothing but encapsulation packets.
func (v *view) measureEncapsulated() []Reading {
	r := Reading{Link: link.Link{Input: link.Packets, Line: v.line, Encapsulated: true}, covered: 1}
	at := 0
	for at < len(v.Data) {
		n := encapsulation.Len(v.Data[at:])
		if n == 0 || at+n > len(v.Data) {
			break
		}
		if n < 0 || encapsulation.Idle(v.Data[at]) || n >= ccsds.HeaderLen && isPattern(v.Data[at:at+n]) {
			return nil
		}
		r.add(recordHeader, max(v.null.standalone-0.5, 0)) // bright images are full of bytes that could start one
		r.packets.add(v.Data[at : at+n])
		at += n
	}
	if at == len(v.Data) && v.AtStart && v.AtEnd && (r.packets.count < 8 || r.novel > float64(r.packets.count)) {
		r.add(endsWithInput, wholeFileBits-math.Log2(float64(r.packets.count)))
	} else {
		r.novel -= patience
	}
	return []Reading{r}
}

// measureTelecommands reads the sample as TC transfer frames (CCSDS 232.0-B), whose packets begin at start.
func (v *view) measureTelecommands(start int) []Reading {
	const minLen = 8
	m := packetMeter{null: v.null}
	var previous []byte
	data := v.Data
	for len(data) >= minLen {
		n := int(be.Uint16(data[2:])&0x3ff) + 1
		if data[0]&0xcc != 0 || n < minLen || previous != nil && (be.Uint16(data)^be.Uint16(previous))&0x3ff != 0 {
			return nil
		}
		if n > len(data) {
			break
		}
		inRow := n == len(previous)
		if previous != nil {
			m.addRow(knownChannel, v.null.pair(data), inRow)
			m.addRow(frameLengthFits, v.null.pair(data[2:]), inRow)
		}
		if previous != nil && data[4] == previous[4]+1 {
			m.addRow(frameCountSteps, v.null.of[data[4]], inRow)
		}
		if crc16.Sum(data[:n]) == 0 {
			m.add(crcHolds, checkBits)
		}
		for at := start; at+ccsds.HeaderLen <= n && data[at]>>5 == 0 && be.Uint32(data[at:]) != 0; at += ccsds.Len(data[at:]) {
			m.header(data[at:n], inRow)
		}
		previous, data = data[:n], data[n:]
	}
	if m.counts[knownChannel] == 0 || m.counts[frameCountSteps]+m.counts[crcHolds] == 0 {
		return nil
	}
	m.add(lengthLeadsOn, exactBits)
	return []Reading{{tally: m.tally, name: "telecommand frames", Caveat: "it holds telecommand (TC) transfer frames, and only telemetry frames are read"}}
}
