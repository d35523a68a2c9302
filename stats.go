package downlink

import (
	"cmp"
	"slices"

	"github.com/downlink/downlink/fgm"
)

// Stats count what a Reader has read.
type Stats struct {
	Input      Input    `json:"input"`
	Containers []string `json:"containers,omitempty"` // outermost first; sizes and offsets are of their contents
	Profile    *Profile `json:"profile,omitempty"`    // as given or as worked out

	// Once the input is read, Bytes is SkippedBytes plus the sum of Usage.
	Bytes        int64 `json:"bytes"`
	SkippedBytes int64 `json:"skipped_bytes"` // that held no frame, packet or record
	Usage        Usage `json:"usage"`

	Frames   FrameStats     `json:"frames"`
	Packets  PacketStats    `json:"packets"`
	Channels []ChannelStats `json:"channels"`
	APIDs    []APIDStats    `json:"apids"`
	Losses   int64          `json:"losses"` // calls of OnLoss

	LIAU     *LIAUStats     `json:"liau,omitempty"`
	DDS      *fgm.Totals    `json:"dds,omitempty"`
	Stations []StationStats `json:"stations,omitempty"` // of a merge
}

// Usage says where the bytes of frames, packets and records went.
type Usage struct {
	Delivered int64 `json:"delivered"` // packets, or magnetometer formats
	Framing   int64 `json:"framing"`   // markers, headers, parity, annotations
	Idle      int64 `json:"idle"`      // fill, padding, and other instruments' DDS records
	Duplicate int64 `json:"duplicate"` // repeated frames, and the packets of other ranges
	Dropped   int64 `json:"dropped"`   // bad frames and parts of packets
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
	Recovered        int64 `json:"recovered"` // that only decoding their words together, or several stations' copies, could correct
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
}

// LIAUStats count the outer layer of a LIAU recording.
type LIAUStats struct {
	Superframes FrameStats `json:"superframes"`
	Channel1    int64      `json:"channel_1"`
	Channel2    int64      `json:"channel_2"`
	Redundant   int64      `json:"redundant"` // data superframes from the redundant mass memory
}

// Stats returns the counts so far. Any goroutine may call it, at any time.
func (r *Reader) Stats() Stats {
	s := Stats{Input: r.Input(), Containers: r.containers, Profile: r.profile, Channels: []ChannelStats{}, APIDs: []APIDStats{}}
	c := r.chain
	if c == nil {
		return s
	}
	r.lock.Lock()
	defer r.lock.Unlock()
	s.Bytes, s.SkippedBytes, s.Losses = c.Size(), c.Skipped, c.Losses
	s.Usage, s.Frames, s.Packets = Usage(c.Usage), FrameStats(c.Frames), PacketStats(c.Packets)
	switch {
	case r.merger != nil:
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
		stats := ChannelStats{
			Link: ch.Channel.Link, SCID: ch.Channel.SCID, VCID: ch.Channel.VCID, Replay: ch.Channel.Replay,
			Frames: ch.Frames, Missing: ch.Missing, Uncorrectable: ch.Uncorrectable, NoPackets: ch.NoPackets,
		}
		if sentinel1 := &builtinProfiles[0]; c.Format == sentinel1.Format && c.Coding.FrameLen() == sentinel1.FrameLen() {
			if spacecraft, name := sentinel1Names(ch.Channel); spacecraft != "" || r.opts.Profile != nil && r.opts.Profile.Name == sentinel1.Name {
				stats.Spacecraft, stats.Name = spacecraft, name
			}
		}
		s.Channels = append(s.Channels, stats)
	}
	slices.SortStableFunc(s.Channels, func(a, b ChannelStats) int {
		return cmp.Or(cmp.Compare(a.Link, b.Link), cmp.Compare(a.SCID, b.SCID), cmp.Compare(a.VCID, b.VCID))
	})
	for apid, a := range &c.Tally.APIDs {
		if a.Packets > 0 {
			s.APIDs = append(s.APIDs, APIDStats{uint16(apid), nameOf(r.routes.Certain(uint16(apid))), a.Packets, a.Bytes, a.Missing})
		}
	}
	return s
}
