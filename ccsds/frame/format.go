package frame

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

const maxFieldLen = 4096 // of an insert zone, or a security header or trailer

// A Format says which optional fields the frames of a link have.
type Format struct {
	TM          bool `json:"tm_frames,omitempty"`    // instead of AOS
	HeaderCheck bool `json:"header_check,omitempty"` // AOS: RS(10,6)
	InsertZone  int  `json:"insert_zone,omitempty"`  // AOS and USLP: its length
	// OCF is the operational control field. The own flag of a TM or USLP frame decides when it is read.
	OCF bool `json:"ocf,omitempty"`
	CRC bool `json:"frame_crc,omitempty"`

	USLP     bool `json:"uslp_frames,omitempty"`     // instead of AOS
	Variable bool `json:"variable_length,omitempty"` // USLP: each frame is as long as its header says
	// OCFChannels are the AOS channels that have an OCF, if not all do.
	OCFChannels ChannelSet `json:"ocf_channels,omitempty"`
	// SecondaryHeader overrides the length that the secondary header of a TM frame states.
	SecondaryHeader int `json:"secondary_header,omitempty"`
	// The fields of CCSDS 355.0-B are stepped over; nothing is decrypted or authenticated.
	SecurityHeader  int `json:"security_header,omitempty"`
	SecurityTrailer int `json:"security_trailer,omitempty"`
	// NoPointer means that an AOS frame has no M_PDU header, and that a packet starts each zone.
	NoPointer bool `json:"no_pointer,omitempty"`
	// SharedCount means that one frame count runs through all virtual channels.
	SharedCount bool `json:"shared_frame_count,omitempty"`
	// NoPacketChannels are the virtual channels whose zones hold something other than packets.
	NoPacketChannels ChannelSet `json:"no_packet_channels,omitempty"`
	// NoPacketReplays are the AOS channels of which that is true only in replayed frames.
	NoPacketReplays ChannelSet `json:"no_packet_replays,omitempty"`
	// PacketVersion is the packet version number of a mission that does not use 0.
	PacketVersion int `json:"packet_version,omitempty"`
	// Raw means that the frames have a layout of their own, and are not TM, AOS or USLP. All of such a frame is its zone.
	Raw bool `json:"raw_frames,omitempty"`
	// ShortSCID means that the SCID of an AOS frame has 8 bits, as before issue 5 of the standard.
	// The two bits of the signalling field that now extend it are then spare.
	ShortSCID bool `json:"short_scid,omitempty"`
}

// A ChannelSet has a bit for each VCID. In JSON it is a list of them.
type ChannelSet uint64

// Has reports whether the set holds a virtual channel.
func (s ChannelSet) Has(vcid uint8) bool { return s>>(vcid&63)&1 != 0 }

func (s ChannelSet) list() []int {
	all := []int{}
	for vcid := range 64 {
		if s>>vcid&1 != 0 {
			all = append(all, vcid)
		}
	}
	return all
}

// MarshalJSON writes the list.
func (s ChannelSet) MarshalJSON() ([]byte, error) { return json.Marshal(s.list()) }

// UnmarshalJSON reads the list.
func (s *ChannelSet) UnmarshalJSON(data []byte) error {
	var list []uint8
	if len(data) == 0 || data[0] != '[' || json.Unmarshal(data, &list) != nil {
		return fmt.Errorf("%s is no list of virtual channels", data)
	}
	*s = 0
	for _, vcid := range list {
		if vcid > idleVCID {
			return fmt.Errorf("%d is no virtual channel", vcid)
		}
		*s |= 1 << vcid
	}
	return nil
}

// ZoneLen is the room for packets in a frame of frameLen bytes, as a Packer makes it.
func (f Format) ZoneLen(frameLen int) int {
	extra := f.SecondaryHeader
	if f.USLP {
		extra = packerCountLen + 2 // and the pointer
	}
	return frameLen - f.zoneStart() - extra - f.trailerLen(f.OCF || f.OCFChannels != 0)
}

// zoneStart leaves out the fields whose presence a frame's own header tells.
func (f *Format) zoneStart() int {
	n := headerLen + f.InsertZone + f.SecurityHeader
	if f.HeaderCheck {
		n += 2
	}
	if !f.TM && !f.NoPointer { // for USLP: the seventh byte, and the first of the data field
		n += 2
	}
	return n
}

func (f *Format) trailerLen(ocf bool) int {
	n := f.SecurityTrailer
	if ocf {
		n += ocfLen
	}
	if f.CRC {
		n += 2
	}
	return n
}

func (f *Format) aos() bool { return !f.TM && !f.USLP }

func (f *Format) hasOCF(vcid uint8) bool { return f.OCF || f.OCFChannels.Has(vcid) }

func (f *Format) sane() bool {
	return uint(f.InsertZone|f.SecurityHeader|f.SecurityTrailer|f.SecondaryHeader) < 1<<16
}

// Validate says what is wrong with f for frames of frameLen bytes, if anything.
func (f Format) Validate(frameLen int) error {
	var problem string
	switch zone := f.ZoneLen(frameLen); {
	case f.Raw && f != Format{Raw: true}:
		problem = "raw_frames have no other fields"
	case f.Raw:
		return nil
	case f.PacketVersion < 0 || f.PacketVersion > 7:
		problem = fmt.Sprintf("packet_version is %d, not 0 to 7", f.PacketVersion)
	case f.TM && (f.HeaderCheck || f.InsertZone != 0):
		problem = "TM frames have no header_check or insert_zone"
	case f.TM && f.USLP:
		problem = "tm_frames and uslp_frames exclude each other"
	case !f.aos() && (f.HeaderCheck || f.NoPointer || f.OCFChannels != 0):
		problem = "only AOS frames have header_check, no_pointer or ocf_channels"
	case !f.aos() && f.ShortSCID:
		problem = "only AOS frames have short_scid"
	case f.Variable && !f.USLP:
		problem = "variable_length needs uslp_frames"
	case f.SecondaryHeader != 0 && !f.TM:
		problem = "secondary_header needs tm_frames"
	case f.InsertZone < 0 || f.InsertZone > maxFieldLen:
		problem = fmt.Sprintf("insert_zone is %d", f.InsertZone)
	case !f.sane() || max(f.SecondaryHeader, f.SecurityHeader, f.SecurityTrailer) > maxFieldLen:
		problem = fmt.Sprintf("secondary_header, security_header and security_trailer have 0 to %d bytes", maxFieldLen)
	case f.Variable:
		return nil
	case zone < 1:
		problem = fmt.Sprintf("a frame of %d bytes leaves no room for packets", frameLen)
	case f.TM && zone > IdleOnly:
		problem = fmt.Sprintf("a TM frame of %d bytes leaves %d for packets, not 1 to %d", frameLen, zone, IdleOnly)
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrFormat, problem)
}

func (f Format) String() string {
	s := "AOS frames"
	switch {
	case f.TM:
		s = "TM frames"
	case f.USLP:
		s = "USLP frames"
	case f.Raw:
		s = "frames of a layout of their own"
	}
	for _, part := range []struct {
		has  bool
		text string
	}{
		{f.Variable, "of variable length"},
		{f.HeaderCheck, "header check"},
		{f.InsertZone > 0, fmt.Sprintf("%d-byte insert zone", f.InsertZone)},
		{f.SecondaryHeader > 0, fmt.Sprintf("%d-byte secondary header", f.SecondaryHeader)},
		{f.SecurityHeader > 0, fmt.Sprintf("%d-byte security header", f.SecurityHeader)},
		{f.NoPointer, "no pointer"},
		{f.SecurityTrailer > 0, fmt.Sprintf("%d-byte security trailer", f.SecurityTrailer)},
		{f.OCF, "OCF"},
		{f.OCFChannels != 0, fmt.Sprint("OCF on channels ", f.OCFChannels.list())},
		{f.CRC, "frame CRC"},
		{f.SharedCount, "one count for all channels"},
		{f.PacketVersion != 0, fmt.Sprint("packets of version ", f.PacketVersion)},
	} {
		if part.has {
			s += ", " + part.text
		}
	}
	return s
}

// CountModulus is the number at which a channel's frame count wraps. USLP
// frames each say how long their count is; those of a Packer wrap here.
func (f Format) CountModulus() uint32 {
	if f.TM {
		return 1 << 8
	}
	return 1 << 24
}

// Check reports whether data passes the checks that the format has: version,
// length, header check and CRC. It corrects nothing and does not allocate.
func (f Format) Check(data []byte) bool {
	return f.Raw || f.sane() && len(data) >= max(8, f.zoneStart()+f.trailerLen(false)+1) && f.hasVersion(data[0]) &&
		(!f.USLP || uslpLen(data) == len(data)) && (!f.HeaderCheck || headerSyndrome(data) == 0) && (!f.CRC || crc16.Sum(data) == 0)
}

func (f *Format) hasVersion(first byte) bool {
	switch {
	case f.TM:
		return first>>6 == 0
	case f.USLP:
		return first>>4 == uslpVersion
	}
	return first>>6 == 1
}

// Identify reads the channel from the header of a frame that may be damaged.
// The header check, if the format has one, corrects up to two nibbles.
func (f Format) Identify(data []byte) (ch ccsds.Channel, ok bool) {
	if len(data) < 8 || f.Raw {
		return ch, f.Raw
	}
	h := [8]byte(data)
	if f.HeaderCheck && !correctHeader(&h) || !f.hasVersion(h[0]) {
		return ch, false
	}
	return f.channel(&h), true
}

func (f *Format) channel(h *[8]byte) ccsds.Channel {
	id := binary.BigEndian.Uint32(h[:])
	switch {
	case f.TM:
		return ccsds.Channel{SCID: uint16(id >> 20 & 0x3ff), VCID: uint8(id >> 17 & 7)}
	case f.USLP:
		return ccsds.Channel{SCID: uint16(id >> 12), VCID: uint8(id >> 5 & 63)}
	}
	scid := uint16(id >> 22 & 0xff)
	if !f.ShortSCID {
		scid |= uint16(h[5]&aosHighSCID) << 4
	}
	return ccsds.Channel{SCID: scid, VCID: uint8(id >> 16 & 63), Replay: h[5]&aosReplay != 0}
}
