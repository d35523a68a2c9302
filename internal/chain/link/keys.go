package link

import "slices"

// Keys is a set of a profile's link keys.
type Keys uint64

// The keys.
const (
	KeyE Keys = 1 << iota
	KeyDepth
	KeyFill
	KeyFrameLength
	KeyConventional
	KeyRandomised
	KeyLongRandomiser
	KeySkipParity
	KeyEnvelope
	KeyMarker
	KeyTM
	KeyUSLP
	KeyVariable
	KeyHeaderCheck
	KeyInsertZone
	KeyOCF
	KeyOCFChannels
	KeyCRC
	KeySecondaryHeader
	KeySecurityHeader
	KeySecurityTrailer
	KeyNoPointer
	KeyRaw
	KeyPacketVersion
	KeySharedCount
	KeyPrefix
	KeySuffix
	KeySymbols
	KeyNRZM
	KeyKISS
	KeyRate
)

// Sets of keys.
const (
	// CodingKeys say where frames lie and how they are protected.
	CodingKeys = KeyTM - 1
	// FramingKeys are those that say what a frame is. When one changes, the bytes must be read again.
	FramingKeys = CodingKeys | KeyTM | KeyUSLP | KeyVariable | KeyRaw | KeyHeaderCheck | KeyCRC
	// LayoutKeys say where the zone lies in a frame.
	LayoutKeys = KeyInsertZone | KeyOCF | KeyOCFChannels | KeySecondaryHeader | KeySecurityHeader | KeySecurityTrailer | KeyNoPointer
	// LineKeys say how the bits were handed over.
	LineKeys = KeySymbols | KeyNRZM | KeyKISS | KeyRate
)

// keyNames are the keys as JSON has them, in order.
var keyNames = []string{
	"rs_errors", "depth", "virtual_fill", "frame_length", "conventional_basis", "randomised", "long_randomiser", "skip_parity", "envelope", "marker",
	"tm_frames", "uslp_frames", "variable_length", "header_check", "insert_zone", "ocf", "ocf_channels", "frame_crc",
	"secondary_header", "security_header", "security_trailer", "no_pointer", "raw_frames", "packet_version", "shared_frame_count",
	"prefix", "suffix", "symbols", "nrzm", "kiss", "convolutional",
}

// Named returns the key that has a name in JSON, or 0.
func Named(name string) Keys {
	if i := slices.Index(keyNames, name); i >= 0 {
		return 1 << i
	}
	return 0
}

// Names returns the names that the keys have in JSON.
func (k Keys) Names() (names []string) {
	for i, name := range keyNames {
		if k>>i&1 != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Differences returns the keys in which two links differ.
func (l *Link) Differences(other *Link) (keys Keys) {
	a, b, f, g := &l.Coding, &other.Coding, &l.Format, &other.Format
	sameLength := a.FrameLength == b.FrameLength || a.FrameLength != 0 && a.FrameLength == b.FrameLen()
	for i, same := range [...]bool{
		a.E == b.E, a.Depth == b.Depth, a.Fill == b.Fill, sameLength, a.Conventional == b.Conventional,
		a.Randomised == b.Randomised, a.LongRandomiser == b.LongRandomiser, a.SkipParity == b.SkipParity,
		a.Envelope == b.Envelope, a.Marker == b.Marker,
		f.TM == g.TM, f.USLP == g.USLP, f.Variable == g.Variable, f.HeaderCheck == g.HeaderCheck, f.InsertZone == g.InsertZone,
		f.OCF == g.OCF, f.OCFChannels == g.OCFChannels, f.CRC == g.CRC,
		f.SecondaryHeader == g.SecondaryHeader, f.SecurityHeader == g.SecurityHeader, f.SecurityTrailer == g.SecurityTrailer,
		f.NoPointer == g.NoPointer, f.Raw == g.Raw, f.PacketVersion == g.PacketVersion, f.SharedCount == g.SharedCount,
		l.Prefix == other.Prefix, l.Suffix == other.Suffix,
		l.Line.Symbols == other.Line.Symbols, l.Line.NRZM == other.Line.NRZM, l.Line.KISS == other.Line.KISS,
		l.Line.Code.Rate == other.Line.Code.Rate,
	} {
		if !same {
			keys |= 1 << i
		}
	}
	return keys
}
