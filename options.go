package downlink

import "github.com/downlink/downlink/ccsds"

// Options tune a Reader. The zero value finds everything out.
//
// Each field says which functions use it. "The readers" are [NewReader], [NewReaderContext], [NewRangeReader] and [Decoder].
type Options struct {
	// Input says what kind of recording it is, so that this need not be detected. The readers use it.
	Input Input
	// Profile says what is known of the link, the APIDs and the clock. The readers, Merge and Sort use it.
	Profile *Profile
	// Jobs is the number of goroutines that correct errors; 0 means 1. The readers use it.
	Jobs int
	// Pace says whether the input is stored or live, if its type does not show that. The readers use it.
	Pace Pace
	// Prefix and Suffix count the bytes before and after each packet of a packet file. The readers use them, except NewRangeReader.
	Prefix, Suffix int
	// OnLoss is called for everything that could not be used, in order with the packets. The readers, Merge and Sort use it.
	OnLoss func(ccsds.Loss)
	// OnFrame is called for each good frame, and with Frames 0 for each good superframe. The readers and Merge use it.
	OnFrame func(ccsds.Origin)
	// OnTransferFrame is called for each good frame with its contents, ahead of the packets that end in it.
	// The frame is valid during the call only. The readers and Merge use it.
	OnTransferFrame func(*Frame)
	// OnEncapsulated is called for each encapsulation packet but idle ones. The packet is valid during the call only.
	// The readers and Merge use it.
	OnEncapsulated func(packet []byte, from ccsds.Origin)
	// Dedupe drops a packet if the last one with its APID and sequence count had the same bytes. The readers and Merge use it.
	Dedupe bool
	// Flow chooses among the flows of a capture: PORT, HOST:PORT, or FROM-TO with either at each end.
	// The readers use it, except NewRangeReader.
	Flow string
	// InOrder says that the stations are listed in the order in which they began. Only Merge uses it.
	InOrder bool
	// TempDir is the folder for temporary files; by default, os.TempDir. Only Sort uses it.
	TempDir string
}

// A Pace says how an input delivers its bytes.
//
// A stored input is read in large pieces, so soft symbols are decoded on all of Options.Jobs, and it is refused if its first 8 MiB hold nothing.
// A live one is decoded as it comes, and is searched for any length. Any other gets the caution of both: one core for symbols, and a limited search.
type Pace uint8

// The paces.
const (
	// PaceAuto takes a regular file, a [Recording] and the readers of packages bytes and strings for stored, and a connection
	// with SetReadDeadline for live. It cannot see through a wrapper such as a bufio.Reader.
	PaceAuto Pace = iota
	PaceStored
	PaceLive
)
