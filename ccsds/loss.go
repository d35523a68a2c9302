package ccsds

import (
	"fmt"
	"strings"
)

// A Channel names a virtual channel.
type Channel struct {
	Link uint8 // the LIAU channel, 1 or 2; otherwise 0
	SCID uint16
	VCID uint8
	// Replay marks AOS frames that were stored on board. They have counts of their own.
	Replay bool
}

func (c Channel) String() string {
	s := fmt.Sprintf("SCID %#x VC %d", c.SCID, c.VCID)
	if c.Link != 0 {
		s = fmt.Sprintf("LIAU %d %s", c.Link, s)
	}
	if c.Replay {
		s += " replay"
	}
	return s
}

// An Origin says where a packet came from. In a file of packets only Offset and Received are set.
type Origin struct {
	Offset     int64 // in the input, of the frame where the packet begins
	Channel    Channel
	FrameCount uint32 // of that frame
	Frames     int    // how many frames it touches
	Corrected  int    // symbols corrected in those frames
	MAP        uint8  // of a USLP frame
	// Received is when its first frame, or the packet itself, reached the ground. It is 0 if the input does not say.
	Received GPSTime
}

// A Cause is a kind of loss.
type Cause uint8

// The causes.
const (
	NoSync        Cause = iota + 1 // bytes in which no frame or packet was found
	CutOff                         // the input ends inside a frame or record
	Uncorrectable                  // a frame with more errors than its code corrects
	BadFrame                       // a frame that fails its header check or CRC
	FrameGap                       // a gap in a frame counter
	Incomplete                     // part of a packet whose other parts are lost
	PacketGap                      // a gap in a sequence count
	BadCRC                         // a whole packet that fails its CRC
	Undecodable                    // a whole packet or record that its decoder refuses
	NoDecoder                      // a whole packet that nothing decodes
	OverLimit                      // data beyond a documented limit
	NoPackets                      // the zones of a channel that holds something else
)

var causeNames = [...]string{
	NoSync: "no_sync", CutOff: "cut_off", Uncorrectable: "uncorrectable", BadFrame: "bad_frame",
	FrameGap: "frame_gap", Incomplete: "incomplete_packet", PacketGap: "packet_gap", BadCRC: "bad_crc",
	Undecodable: "undecodable", NoDecoder: "no_decoder", OverLimit: "over_limit", NoPackets: "no_packets",
}

func (c Cause) String() string {
	if c == 0 || int(c) >= len(causeNames) {
		return fmt.Sprintf("cause %d", uint8(c))
	}
	return causeNames[c]
}

// A Loss is something that could not be used, or that never arrived.
type Loss struct {
	Cause   Cause
	Detail  string
	Offset  int64 // in the input
	Bytes   int64 // dropped
	Missing int64 // frames or packets that a gap skips

	Channel    Channel
	HasChannel bool
	APID       uint16
	HasAPID    bool

	// File names the input that Offset is in, where there are several. Time is that of a packet beside the loss, or 0 if it is not known.
	File string
	Time GPSTime

	Data []byte // the packet, if it is whole; valid during the call only
}

func (l Loss) String() string {
	var s strings.Builder
	fmt.Fprintf(&s, "offset %d", l.Offset)
	if l.File != "" {
		fmt.Fprintf(&s, " (%s)", l.File)
	}
	fmt.Fprintf(&s, ": %s", l.Detail)
	if l.HasChannel {
		fmt.Fprintf(&s, ", %s", l.Channel)
	}
	if l.HasAPID {
		fmt.Fprintf(&s, ", APID %#x", l.APID)
	}
	if l.Missing > 0 {
		fmt.Fprintf(&s, ", %d missing", l.Missing)
	}
	if l.Bytes > 0 {
		fmt.Fprintf(&s, ", %d bytes", l.Bytes)
	}
	return s.String()
}
