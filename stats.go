package downlink

import (
	"cmp"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/chain/account"
)

// Stats count what a Reader has read.
type Stats struct {
	Input      Input    `json:"input"`
	Containers []string `json:"containers,omitempty"` // outermost first; sizes and offsets are of their contents
	// Profile is the given one, with all that has been worked out. It is nil if the input has no frames and needs no key.
	Profile *Profile `json:"profile,omitempty"`
	// Proof says why the input is read as it is. It is empty for a merge or a sort, whose recordings each have their own.
	Proof Proof `json:"proof,omitempty"`
	// Unchecked means that nothing in the recording would reveal a wrong bit: neither parity nor an FECF, nor a CRC in every packet.
	Unchecked bool `json:"unchecked,omitempty"`
	// Changes are the first 64 changes of the link in mid-pass.
	Changes []LinkChange `json:"changes,omitempty"`

	// Once the input is read, Bytes is SkippedBytes plus the sum of Usage.
	Bytes        int64 `json:"bytes"`
	SkippedBytes int64 `json:"skipped_bytes"` // that held no frame, packet or record
	Usage        Usage `json:"usage"`

	Frames   FrameStats     `json:"frames"`
	Packets  PacketStats    `json:"packets"`
	Channels []ChannelStats `json:"channels"`
	APIDs    []APIDStats    `json:"apids"`
	Losses   int64          `json:"losses"` // calls of OnLoss

	Signal   *SignalStats   `json:"signal,omitempty"` // of symbols of the convolutional code
	LIAU     *LIAUStats     `json:"liau,omitempty"`
	DDS      *fgm.Totals    `json:"dds,omitempty"`
	Stations []StationStats `json:"stations,omitempty"` // of a merge
	// Files names the recordings of Files.Merge, in the order of Stations.
	Files []string `json:"files,omitempty"`
	// Undecoded counts the packets for which Reader.Decode gave no record.
	Undecoded int64      `json:"undecoded,omitempty"`
	Sort      *SortStats `json:"sort,omitempty"`
}

// A Proof is a reason to read an input in one way and no other.
type Proof string

// The proofs, the strongest first.
const (
	ProofParity   Proof = "parity"   // the checks of a Reed-Solomon, turbo or LDPC code hold
	ProofCRC      Proof = "crc"      // the frames' FECF holds
	ProofLengths  Proof = "lengths"  // the lengths of packets or records lead from each to the next
	ProofPointers Proof = "pointers" // frames have no check, but their first header pointers agree with the packets
	ProofCounts   Proof = "counts"   // frames have no check and no packets, but their counts step by one
	ProofStated   Proof = "stated"   // the options say what the input is, which needs no proof
)

// A LinkChange is a link that holds from some offset on.
type LinkChange struct {
	Offset  int64    `json:"offset"`
	Profile *Profile `json:"profile"`
}

// Usage says where the bytes of frames, packets and records went.
type Usage struct {
	Delivered int64 `json:"delivered"` // packets, or magnetometer formats
	Framing   int64 `json:"framing"`   // markers, headers, parity, annotations
	Idle      int64 `json:"idle"`      // fill, padding, and other instruments' DDS records
	Duplicate int64 `json:"duplicate"` // repeated frames, and the packets of other ranges
	Dropped   int64 `json:"dropped"`   // bad frames and parts of packets
}

// Stands reports whether losses of a cause that were reported are still losses. Gaps may have been filled since, or their count may have proved irregular.
func (s *Stats) Stands(cause ccsds.Cause) bool {
	switch {
	case cause == ccsds.PacketGap:
		return s.Packets.Missing+s.Packets.Restarts > 0
	case cause == ccsds.FrameGap && s.LIAU == nil && s.DDS == nil: // or the gaps may be in superframes or formats
		return s.Frames.Missing+s.Frames.Resets > 0
	}
	return true
}

// Total is the sum of the fields.
func (u Usage) Total() int64 { return u.Delivered + u.Framing + u.Idle + u.Duplicate + u.Dropped }

// FrameStats count frames or superframes.
type FrameStats struct {
	Total            int64 `json:"total"` // idle and uncorrectable ones too
	Idle             int64 `json:"idle"`
	Corrected        int64 `json:"corrected"`
	CorrectedSymbols int64 `json:"corrected_symbols"`
	Uncorrectable    int64 `json:"uncorrectable"` // also those that fail a header check or CRC
	Missing          int64 `json:"missing"`       // gaps in the counters, which uncorrectable frames leave too
	Duplicate        int64 `json:"duplicate"`
	Resets           int64 `json:"resets"`    // of a counter
	Recovered        int64 `json:"recovered"` // by decoding their words together or their symbols again, or from several stations' copies
}

// PacketStats count packets, idle ones left out.
type PacketStats struct {
	Total      int64 `json:"total"`
	Bytes      int64 `json:"bytes"`
	Missing    int64 `json:"missing"`
	Incomplete int64 `json:"incomplete"`
	CRCErrors  int64 `json:"crc_errors"`

	Encapsulated int64 `json:"encapsulated"` // they are in none of the other counts
	Repeated     int64 `json:"repeated"`     // they are in Total too, unless Options.Dedupe drops them
	OutOfOrder   int64 `json:"out_of_order"` // they came late, and are no longer in Missing
	Restarts     int64 `json:"restarts"`     // of a sequence count
	// MissingShared is the part of Missing that is charged to no one APID, since several share the count that skips.
	MissingShared int64 `json:"missing_shared,omitempty"`
}

// ChannelStats count the frames of a virtual channel.
type ChannelStats struct {
	Link          uint8  `json:"liau_channel,omitempty"`
	SCID          uint16 `json:"scid"`
	VCID          uint8  `json:"vcid"`
	Frames        int64  `json:"frames"` // good ones
	Missing       int64  `json:"missing"`
	Uncorrectable int64  `json:"uncorrectable"` // whose header could still be read

	Replay    bool `json:"replay,omitempty"`
	NoPackets bool `json:"no_packets,omitempty"` // it holds something else
	// On Sentinel-1's link, the spacecraft and what the channel carries by default.
	Spacecraft string `json:"spacecraft,omitempty"`
	Name       string `json:"name,omitempty"`
}

// APIDStats count the packets of an APID.
type APIDStats struct {
	APID       uint16     `json:"apid"`
	Instrument Instrument `json:"instrument"`
	Packets    int64      `json:"packets"`
	Bytes      int64      `json:"bytes"`
	Missing    int64      `json:"missing"`
	// Count is CountIrregular or CountShared, or empty if the APID's sequence count steps by one.
	Count SequenceCount `json:"count,omitempty"`
	// Skipped is how many values an irregular count has skipped. They are not in Missing.
	Skipped int64 `json:"skipped,omitempty"`
}

// A SequenceCount is a way in which an APID's sequence count departs from the standard.
type SequenceCount string

// The ways.
const (
	// CountIrregular does not step by one where no frame was lost, so its gaps say nothing.
	CountIrregular SequenceCount = "irregular"
	// CountShared steps by one for each packet of several APIDs. Its gaps are in PacketStats.MissingShared.
	CountShared SequenceCount = "shared"
)

// LIAUStats count the outer layer of a LIAU recording.
type LIAUStats struct {
	Superframes FrameStats `json:"superframes"`
	Channel1    int64      `json:"channel_1"`
	Channel2    int64      `json:"channel_2"`
	Redundant   int64      `json:"redundant"` // data superframes from the redundant mass memory
}

// Stats returns the counts so far. Any goroutine may call it, at any time.
func (r *Reader) Stats() Stats {
	s := Stats{Input: r.Input(), Containers: r.containers, Channels: []ChannelStats{}, APIDs: []APIDStats{}}
	c := r.chain
	if c == nil {
		return s
	}
	r.lock.Lock()
	defer r.lock.Unlock()
	s.Profile, s.Signal = r.learntProfile(), signalOf(c.Quality)
	s.Proof = Proof(c.Proof.String())
	for _, change := range c.Changes {
		s.Changes = append(s.Changes, LinkChange{change.Offset, r.opts.Profile.withLink(change.Link, 0)})
	}
	s.Bytes, s.SkippedBytes, s.Losses, s.Undecoded = c.Size(), c.Skipped, c.Losses, r.undecoded
	s.Usage, s.Frames, s.Packets = Usage(c.Usage), FrameStats(c.Frames), PacketStats(c.Packets)
	switch {
	case r.sorter != nil:
		r.addSort(&s)
	case r.merger != nil:
		s.Files = slices.Clone(r.names)
		for _, counts := range r.merger.Counts {
			s.Stations = append(s.Stations, StationStats(counts))
		}
	case s.Input == InputLIAU:
		s.LIAU = &LIAUStats{FrameStats(c.LIAU.Superframes), c.LIAU.Channel1, c.LIAU.Channel2, c.LIAU.Redundant}
	case s.Input == InputDDS:
		t := c.DDS.Totals()
		s.DDS, s.SkippedBytes = &t, t.SkippedBytes
		s.Usage = Usage{Delivered: t.FormatBytes, Framing: t.HeaderBytes, Idle: t.ForeignBytes}
	}

	t := c.Assembly.Totals()
	s.Frames.Idle, s.Frames.Missing, s.Frames.Duplicate, s.Frames.Resets = t.IdleFrames, t.Missing, t.Duplicates, t.Resets
	s.Packets.Incomplete += t.Incomplete
	s.Usage.Delivered += s.Packets.Bytes
	s.Usage.Idle += t.IdleBytes
	s.Usage.Duplicate += t.DuplicateBytes
	s.Usage.Dropped += t.DroppedBytes
	for _, ch := range c.Assembly.Channels() {
		if c.Link.Format.Raw {
			break
		}
		stats := ChannelStats{
			Link: ch.Channel.Link, SCID: ch.Channel.SCID, VCID: ch.Channel.VCID, Replay: ch.Channel.Replay,
			Frames: ch.Frames, Missing: ch.Missing, Uncorrectable: ch.Uncorrectable, NoPackets: ch.NoPackets,
		}
		if sentinel1 := &builtinProfiles[0]; c.Link.Format.HeaderCheck && c.Link.Coding.FrameLen() == sentinel1.FrameLen() {
			if spacecraft, name := sentinel1Names(ch.Channel); spacecraft != "" || r.opts.Profile != nil && r.opts.Profile.Name == sentinel1.Name {
				stats.Spacecraft, stats.Name = spacecraft, name
			}
		}
		s.Channels = append(s.Channels, stats)
	}
	slices.SortStableFunc(s.Channels, func(a, b ChannelStats) int {
		return cmp.Or(cmp.Compare(a.Link, b.Link), cmp.Compare(a.SCID, b.SCID), cmp.Compare(a.VCID, b.VCID))
	})
	r.addAPIDs(&s)
	s.Unchecked = s.Proof != "" && !r.isChecked(s.APIDs)
	return s
}

func (r *Reader) isChecked(apids []APIDStats) bool {
	if l := r.chain.Learnt(); l.IsChecked() {
		return true
	}
	return len(apids) > 0 && !slices.ContainsFunc(apids, func(a APIDStats) bool { return !r.routes.HasCRC(a.APID) })
}

func (r *Reader) addAPIDs(s *Stats) {
	for i := range r.chain.Tally.APIDs {
		apid, a := uint16(i), &r.chain.Tally.APIDs[i]
		if a.Packets == 0 {
			continue
		}
		habit := r.chain.Sequence.Habit(apid)
		stats := APIDStats{APID: apid, Instrument: nameOf(r.routes.Certain(apid)), Packets: a.Packets, Bytes: a.Bytes, Missing: a.Missing(habit)}
		switch habit {
		case account.Irregular:
			stats.Count, stats.Skipped = CountIrregular, max(a.Skipped, 0)
		case account.Shared:
			s.Packets.Missing += stats.Missing
			s.Packets.MissingShared += stats.Missing
			stats.Count, stats.Missing = CountShared, 0
			fallthrough
		default:
			s.Packets.OutOfOrder += a.Late
			s.Packets.Restarts += a.Restarts
		}
		s.Packets.Missing += stats.Missing
		s.APIDs = append(s.APIDs, stats)
	}
}

func (r *Reader) learntProfile() *Profile {
	given, l := r.opts.Profile, r.chain.Learnt()
	if r.firstStation != nil && l.Input.HasFrames() {
		given, l = r.firstStation.opts.Profile, r.firstStation.chain.Link
	}
	needsKey := l.Prefix+l.Suffix > 0 && r.opts.Prefix+r.opts.Suffix == 0 || l.Format.PacketVersion != 0
	if !l.Input.HasFrames() && !needsKey {
		return nil
	}
	return given.withLink(l, r.chain.Changed)
}
