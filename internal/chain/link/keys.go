package link

import (
	"iter"

	"github.com/downlink/downlink/ccsds/frame"
)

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
	KeyShortSCID
	KeyPrefix
	KeySuffix
	KeySymbols
	KeyNRZM
	KeyKISS
	KeyRate
	KeyTurbo
	KeyLDPC
	KeySliced
	KeySliceLength
)

// Sets of keys.
const (
	// SoftKeys are those of turbo and LDPC codes.
	SoftKeys = KeyTurbo | KeyLDPC | KeySliced | KeySliceLength
	// CodingKeys say where frames lie and how they are protected.
	CodingKeys = KeyE | KeyDepth | KeyFill | KeyFrameLength | KeyConventional | KeyRandomised | KeyLongRandomiser |
		KeySkipParity | KeyEnvelope | KeyMarker | SoftKeys
	// FramingKeys are those that say what a frame is. When one changes, the bytes must be read again.
	FramingKeys = CodingKeys | KeyTM | KeyUSLP | KeyVariable | KeyRaw | KeyHeaderCheck | KeyCRC
	// LayoutKeys say where the zone lies in a frame.
	LayoutKeys = KeyInsertZone | KeyOCF | KeyOCFChannels | KeySecondaryHeader | KeySecurityHeader | KeySecurityTrailer | KeyNoPointer
	// LineKeys say how the bits were handed over.
	LineKeys = KeySymbols | KeyNRZM | KeyKISS | KeyRate
)

// A row is all that is known of a key.
type row struct {
	key        Keys
	name, zero string // as JSON has them
	same       func(a, b *Link) bool
}

func rowOf[T comparable](key Keys, name, zero string, value func(*Link) T) row {
	return row{key, name, zero, func(a, b *Link) bool { return value(a) == value(b) }}
}

func number(key Keys, name string, value func(*Link) int) row  { return rowOf(key, name, "0", value) }
func flag(key Keys, name string, value func(*Link) bool) row   { return rowOf(key, name, "false", value) }
func text(key Keys, name string, value func(*Link) string) row { return rowOf(key, name, `""`, value) }

// sameFrameLength allows for a length that is stated, and that the other link's code implies.
func sameFrameLength(a, b *Link) bool {
	stated := a.Coding.FrameLength
	return stated == b.Coding.FrameLength || stated != 0 && stated == b.Coding.FrameLen()
}

var rows = []row{
	number(KeyE, "rs_errors", func(l *Link) int { return l.Coding.E }),
	number(KeyDepth, "depth", func(l *Link) int { return l.Coding.Depth }),
	number(KeyFill, "virtual_fill", func(l *Link) int { return l.Coding.Fill }),
	{KeyFrameLength, "frame_length", "0", sameFrameLength},
	flag(KeyConventional, "conventional_basis", func(l *Link) bool { return l.Coding.Conventional }),
	flag(KeyRandomised, "randomised", func(l *Link) bool { return l.Coding.Randomised }),
	flag(KeyLongRandomiser, "long_randomiser", func(l *Link) bool { return l.Coding.LongRandomiser }),
	flag(KeySkipParity, "skip_parity", func(l *Link) bool { return l.Coding.SkipParity }),
	number(KeyEnvelope, "envelope", func(l *Link) int { return l.Coding.Envelope }),
	text(KeyMarker, "marker", func(l *Link) string { return l.Coding.Marker }),
	text(KeyTurbo, "turbo", func(l *Link) string { return l.Coding.Turbo }),
	text(KeyLDPC, "ldpc", func(l *Link) string { return l.Coding.LDPC }),
	number(KeySliced, "sliced", func(l *Link) int { return l.Coding.Sliced }),
	number(KeySliceLength, "slice_length", func(l *Link) int { return l.Coding.SliceLength }),
	flag(KeyTM, "tm_frames", func(l *Link) bool { return l.Format.TM }),
	flag(KeyUSLP, "uslp_frames", func(l *Link) bool { return l.Format.USLP }),
	flag(KeyVariable, "variable_length", func(l *Link) bool { return l.Format.Variable }),
	flag(KeyHeaderCheck, "header_check", func(l *Link) bool { return l.Format.HeaderCheck }),
	number(KeyInsertZone, "insert_zone", func(l *Link) int { return l.Format.InsertZone }),
	flag(KeyOCF, "ocf", func(l *Link) bool { return l.Format.OCF }),
	rowOf(KeyOCFChannels, "ocf_channels", "[]", func(l *Link) frame.ChannelSet { return l.Format.OCFChannels }),
	flag(KeyCRC, "frame_crc", func(l *Link) bool { return l.Format.CRC }),
	number(KeySecondaryHeader, "secondary_header", func(l *Link) int { return l.Format.SecondaryHeader }),
	number(KeySecurityHeader, "security_header", func(l *Link) int { return l.Format.SecurityHeader }),
	number(KeySecurityTrailer, "security_trailer", func(l *Link) int { return l.Format.SecurityTrailer }),
	flag(KeyNoPointer, "no_pointer", func(l *Link) bool { return l.Format.NoPointer }),
	flag(KeyRaw, "raw_frames", func(l *Link) bool { return l.Format.Raw }),
	number(KeyPacketVersion, "packet_version", func(l *Link) int { return l.Format.PacketVersion }),
	flag(KeySharedCount, "shared_frame_count", func(l *Link) bool { return l.Format.SharedCount }),
	flag(KeyShortSCID, "short_scid", func(l *Link) bool { return l.Format.ShortSCID }),
	number(KeyPrefix, "prefix", func(l *Link) int { return l.Prefix }),
	number(KeySuffix, "suffix", func(l *Link) int { return l.Suffix }),
	text(KeySymbols, "symbols", func(l *Link) string { return string(l.Line.Symbols) }),
	flag(KeyNRZM, "nrzm", func(l *Link) bool { return l.Line.NRZM }),
	flag(KeyKISS, "kiss", func(l *Link) bool { return l.Line.KISS }),
	text(KeyRate, "convolutional", func(l *Link) string { return string(l.Line.Code.Rate) }),
}

// Named returns the key that has a name in JSON, or 0.
func Named(name string) Keys {
	for _, r := range rows {
		if r.name == name {
			return r.key
		}
	}
	return 0
}

// Names returns the names that the keys have in JSON.
func (k Keys) Names() (names []string) {
	for name := range k.Zeros() {
		names = append(names, name)
	}
	return names
}

// Zeros yields the name of each key, and the JSON of its zero value.
func (k Keys) Zeros() iter.Seq2[string, string] {
	return func(yield func(name, zero string) bool) {
		for _, r := range rows {
			if k&r.key != 0 && !yield(r.name, r.zero) {
				return
			}
		}
	}
}

// Differences returns the keys in which two links differ.
func (l *Link) Differences(other *Link) (keys Keys) {
	for _, r := range rows {
		if !r.same(l, other) {
			keys |= r.key
		}
	}
	return keys
}
