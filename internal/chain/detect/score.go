package detect

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
)

// An event is something that a reading foretells, or that speaks against it.
type event uint8

const (
	markerInPlace event = iota
	standardMarker
	parityHolds
	crcHolds
	headerCheckHolds
	frameIsDamaged
	codedButNoFrame
	frameIsRepeated
	knownChannel
	newChannel
	strangeSpacecraft
	frameCountSteps
	frameCountStands
	frameCountSkips
	frameCountJumps
	counterInPlace
	usualFlags
	unusualFlags
	frameLengthFits
	bytesHaveOrder
	notRandomised
	startsWithInput
	endsWithInput

	pointerAgrees
	pointerDisagrees
	zoneIsFilled
	zoneIsBroken
	looksLikeCLCW
	unlikeCLCW
	channelIsLost

	knownAPID
	newAPID
	idlePacket
	segmentFlags
	sequenceSteps
	sequenceKeepsStride
	sequenceIsNear
	sequenceJumps
	sameLength
	shortLength
	longLength
	lengthLeadsOn
	packetCheckHolds
	recordHeader
	leadIn
	padding
	garbage
	events
)

// table says, for each event, how unlikely it is if the reading is right, in bits. An event's worth is how
// unlikely it would be by chance (its surprise, which the measurement supplies) less this cost.
var table = [events]struct {
	cost float64
	text string // after its count; empty if it is not worth telling
}{
	markerInPlace:     {0, "markers in place"},
	standardMarker:    {0, ""},
	parityHolds:       {0, "codeblocks whose parity holds"},
	crcHolds:          {0, "frames whose CRC holds"},
	headerCheckHolds:  {0, "frames whose header check holds"},
	frameIsDamaged:    {6, "damaged frames"},
	codedButNoFrame:   {64, "codeblocks that are no such frame"},
	frameIsRepeated:   {0, "repeated frames"},
	knownChannel:      {0, ""},
	newChannel:        {4, ""},
	strangeSpacecraft: {12, "frames of stray spacecraft"},
	frameCountSteps:   {0.5, "frame counts that step by one"},
	frameCountStands:  {2, ""},
	frameCountSkips:   {6, ""},
	frameCountJumps:   {6, "frame counts that jump"},
	counterInPlace:    {0, ""},
	usualFlags:        {0, ""},
	unusualFlags:      {4, "frames with unusual flags"},
	frameLengthFits:   {0, ""},
	bytesHaveOrder:    {flagsBits, ""},
	notRandomised:     {1, ""},
	startsWithInput:   {0, ""},
	endsWithInput:     {0, "exact fit to the end of the input"},

	pointerAgrees:    {0, "first header pointers that agree with the packets"},
	pointerDisagrees: {16, "first header pointers that disagree with them"},
	zoneIsFilled:     {0, ""},
	zoneIsBroken:     {8, "zones in which the chain of packets breaks"},
	looksLikeCLCW:    {0, ""},
	unlikeCLCW:       {2, ""},
	channelIsLost:    {changeCost, ""},

	knownAPID:           {0.5, "packets of an APID seen before"},
	newAPID:             {0.5, ""},
	idlePacket:          {4, "idle packets"},
	segmentFlags:        {3, ""},
	sequenceSteps:       {1, "sequence counts that step by one"},
	sequenceKeepsStride: {3, ""},
	sequenceIsNear:      {3, ""},
	sequenceJumps:       {3, ""},
	sameLength:          {1, ""},
	shortLength:         {1, ""},
	longLength:          {3, ""},
	lengthLeadsOn:       {0, ""},
	packetCheckHolds:    {1, "packets whose CRC, sync word or annotation holds"},
	recordHeader:        {0, "record headers"},
	leadIn:              {8, ""},
	padding:             {8, "stretches of zeros"},
	garbage:             {24, "places where the chain of packets breaks"},
}

// Surprises that do not depend on the sample's bytes.
const (
	markerBits    = 16 // with the wrong bits that are allowed
	checkBits     = 16
	exactBits     = 20 // a length field that leads just to the next row of a table
	counterBits   = 10 // a table's counter that lies just where the standard has one
	flagsBits     = 5
	boundaryBits  = 8
	wholeFileBits = 26 // a chain of packets that ends just where the input does
)

const (
	// noteworthy is the score below which a reading is not worth a word in a refusal.
	noteworthy = 10
	// margin is the difference in score that tells two layouts apart.
	margin = 8
)

// A tally counts events, and adds up their worth against two kinds of chance.
type tally struct {
	counts [events]int
	// Both sums are against bytes drawn at random with the sample's own frequencies. Rows of any
	// table have constant fields and counters too, so what a table would also give is kept apart.
	unrepeated, tabular float64
}

func (t *tally) add(e event, surprise float64) { t.addRow(e, surprise, false) }

// addRow adds an event, which the rows of a table would give as well if tabular.
func (t *tally) addRow(e event, surprise float64, tabular bool) {
	t.counts[e]++
	if tabular {
		t.tabular += surprise - table[e].cost
	} else {
		t.unrepeated += surprise - table[e].cost
	}
}

func (t *tally) merge(other *tally) {
	for e, n := range other.counts {
		t.counts[e] += n
	}
	t.unrepeated += other.unrepeated
	t.tabular += other.tabular
}

// Bits is all the evidence. It ranks readings. Constant bytes can be read as
// headers in many ways, so rows count only if something else speaks for the reading.
func (t *tally) Bits() float64 {
	if t.unrepeated < noteworthy {
		return t.Lead()
	}
	return t.unrepeated + t.tabular
}

// Lead is the evidence against the likeliest kind of chance.
func (t *tally) Lead() float64 { return t.unrepeated + min(t.tabular, 0) }

func (t *tally) String() string {
	var parts []string
	for e, n := range t.counts {
		if n > 0 && table[e].text != "" {
			parts = append(parts, fmt.Sprint(n, " ", table[e].text))
		}
	}
	return strings.Join(parts, "; ")
}

// Costs of what a reading assumes, in bits.
const (
	changeCost   = 48 // of a link in mid-pass
	strangerCost = 16 // of frames that are of no spacecraft that the user has named
	bareCost     = 8
	statedCredit = 16 // for the link that the user has described
)

// keyCosts is what it costs to find a key that is open. Those that a check proves cost nothing.
var keyCosts = []struct {
	key  link.Keys
	cost float64
	size func(*link.Link) int // if set, a larger field costs more
}{
	{link.KeySkipParity, 4, nil},
	{link.KeyEnvelope, 5, func(l *link.Link) int { return l.Coding.Envelope }},
	{link.KeyLongRandomiser, 3, nil},
	{link.KeyVariable, 4, nil},
	{link.KeyInsertZone, 4, func(l *link.Link) int { return l.Format.InsertZone }},
	{link.KeyOCF, 3, nil},
	{link.KeyOCFChannels, 6, nil},
	{link.KeySecondaryHeader, 5, func(l *link.Link) int { return l.Format.SecondaryHeader }},
	{link.KeySecurityHeader, 6, func(l *link.Link) int { return l.Format.SecurityHeader }},
	{link.KeySecurityTrailer, 6, func(l *link.Link) int { return l.Format.SecurityTrailer }},
	{link.KeyNoPointer, 8, nil},
	{link.KeyRaw, 8, nil},
	{link.KeyPacketVersion, 12, nil},
	{link.KeySharedCount, 10, nil},
	{link.KeyPrefix, 4, func(l *link.Link) int { return l.Prefix }},
	{link.KeySuffix, 4, func(l *link.Link) int { return l.Suffix }},
	{link.KeySymbols, 4, nil},
	{link.KeyNRZM, 4, nil},
	{link.KeyKISS, 4, nil},
	{link.KeyRate, 4, nil},
}

// finish charges a reading for what it assumes, and gives it its proof.
func (h *Hints) finish(r *Reading) {
	r.unrepeated -= h.cost(&r.Link)
	r.Proof = prove(&r.Link, &r.measures, h.States(&r.Link))
	if h.keepsProof(r) {
		r.Proof = max(r.Proof, Pointers)
	}
	if version := r.Format.PacketVersion; version != h.Format.PacketVersion {
		r.caveat = fmt.Sprintf("its packets have the version number %d, where the standard has 0", version)
	}
}

// worth is what a channel adds to the score of a layout. One that holds something else adds nothing.
func (h *Hints) worth(vcid uint8, m *zoneMeter) float64 {
	if m == nil {
		return 0
	}
	if holds, _ := h.holdsPackets(vcid, m); holds {
		return m.unrepeated + m.tabular
	}
	return 0
}

// cost charges for all that a link assumes beyond the hints.
func (h *Hints) cost(l *link.Link) (bits float64) {
	found := h.differences(l)
	if l.Format.TM || l.Format.USLP {
		found &^= link.KeyOCF // their headers say it
	}
	for _, k := range keyCosts {
		if found&k.key == 0 {
			continue
		}
		bits += k.cost
		if k.size != nil && k.size(l)%4 == 0 { // whole words are the most common
			bits += 2 * math.Log2(1+float64(k.size(l))/4)
		} else if k.size != nil {
			bits += 2 * math.Log2(1+float64(k.size(l))/2)
		}
	}
	if len(h.Spacecraft) > 0 && len(l.Spacecraft) > 0 && !slices.Contains(h.Spacecraft, l.Spacecraft[0]) {
		bits += strangerCost
	}
	switch {
	case h.Running && found&(link.FramingKeys|zoneKeys) != 0 && h.PacketChannels != 0:
		bits += changeCost
	case h.Running:
	case h.Input != link.Auto || h.IsWhole() && l.Input.HasFrames() && found&link.KeyFrameLength == 0 && h.Coding.FrameLen() == l.Coding.FrameLen():
		bits -= statedCredit
	case l.Coding.Marker == cadu.NoMarker && l.Coding.Randomised:
		bits += bareCost + 4
	case l.Coding.Marker != "":
		bits += bareCost
	}
	return bits
}
