package detect

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
)

const (
	floor  = 20 // bits by which a reading must beat chance
	margin = 8  // and any other that gives other packets
	// patience is added to the floor while little has come, and the next bytes may say more.
	patience = 40
)

// The refusals.
var (
	ErrUnrecognised = errors.New("the input is not recognised")
	ErrAmbiguous    = errors.New("the input can be read in two ways")
)

// A Reading is one way to take a sample, with its evidence.
type Reading struct {
	link.Link
	tally
	// Caveat, if set, says why this explanation of the sample is no reason to decode it so.
	Caveat string
	// OnRequest means that it can be decoded, if the user asks for it.
	OnRequest bool

	Frames  int // good ones
	packets packetSet
	unsure  frame.ChannelSet // channels of which the sample says too little
	covered float64          // the share of the sample
	fits    bool             // it ends just where the input does, or pauses
	name    string           // of an explanation that is no link
}

// A packetSet stands for the packets that a reading gives.
type packetSet struct {
	count int
	sum   uint64
}

func (r *Reading) conflicts() int {
	return r.counts[pointerDisagrees] + r.counts[zoneIsBroken] + r.counts[garbage]
}

// isFlawless reports whether the packets bear the frames out, and nothing shows a wrong bit.
func (r *Reading) isFlawless() bool {
	return r.counts[pointerAgrees] > 0 && r.conflicts()+r.counts[strangeSpacecraft]+r.counts[frameIsDamaged] == 0
}

// isOdd reports whether most headers have unusual flags, and pointers do not make up for that.
func (r *Reading) isOdd() bool {
	return 2*r.counts[unusualFlags] > r.Frames && (r.Format.NoPointer || 8*r.conflicts() > r.counts[pointerAgrees])
}

// isConclusive reports whether the reading accounts for nearly all of the sample, beyond doubt.
func (r *Reading) isConclusive() bool {
	const ample = 256
	if r.Caveat != "" || r.Lead() < floor || r.Bits() < ample || r.covered < 0.75 {
		return false
	}
	if r.Input.HasFrames() {
		// The parity cannot tell whether blocks are randomised, and no marker has shown where the headers are.
		hasHeaders := !r.IsBare() || r.counts[pointerAgrees] > 0
		flaws := r.conflicts() + r.counts[frameIsDamaged]
		return r.IsCoded() && hasHeaders || r.counts[pointerAgrees] > 8*(1+flaws) && r.covered > 0.9
	}
	return r.conflicts() == 0 && r.Prefix+r.Suffix == 0 && r.covered > 0.9 && r.packets.count > 16 || r.Input == link.DDS
}

// IsThin reports whether a reading of frames rests on so few pointers,
// or on so little else, that more of the input could well show another layout or link.
func (r *Reading) IsThin() bool {
	const agreements, ample, steps = 8, 32, 16
	switch {
	case !r.Input.HasFrames():
		return false
	case r.IsChecked():
		return r.PacketChannels != 0 && r.counts[pointerAgrees] < min(agreements*(1+r.conflicts()), ample)
	}
	// Without a check to end the search early, another look takes long.
	return !r.isConclusive() && (r.conflicts() > 0 || r.counts[frameCountSteps] < steps)
}

func (r *Reading) isPlausible() bool {
	return r.Caveat == "" && r.Lead() >= floor+patience && r.covered > 0.5
}

// instead returns an explanation of the same bytes that cannot be decoded, and is so many bits better.
func (r *Reading) instead(name, caveat string, bits float64) Reading {
	other := Reading{tally: r.tally, name: name, Caveat: caveat}
	other.novel += bits
	return other
}

func (r *Reading) String() string {
	name := r.name
	if name == "" {
		name = r.Link.String()
	}
	s := fmt.Sprintf("%s: %.0f bits of evidence, %.0f of them beyond what a table of numbers would give", name, max(r.Bits(), 0), max(r.Lead(), 0))
	if events := r.tally.String(); events != "" {
		s += "\n      " + events
	}
	return s
}

// Explain lists the best readings for people.
func Explain(ranked []Reading, sampleLen int) string {
	if len(ranked) == 0 {
		return fmt.Sprintf("Nothing in a sample of %d bytes suggests a reading.", sampleLen)
	}
	var s strings.Builder
	fmt.Fprintf(&s, "The readings of a sample of %d bytes, the best first:", sampleLen)
	for i := range ranked[:min(len(ranked), 5)] {
		fmt.Fprintf(&s, "\n  - %s", &ranked[i])
	}
	return s.String()
}

// A Refusal says why no reading was taken.
type Refusal struct {
	Kind      error // ErrUnrecognised or ErrAmbiguous
	Diagnosis string
	// Suggestions are readings that decode the sample without a conflict.
	Suggestions []link.Link
	// Firm means that the sample is understood, so that another would be refused too.
	Firm bool
	// Weak means that the signal may be the cause, so that a later sample may be read after all.
	Weak bool
	Bits float64
}

// Decide takes the best of the ranked readings of a sample, or says why not.
func Decide(ranked []Reading, s Sample) (*Reading, *Refusal) {
	if len(ranked) == 0 || ranked[0].Bits() < floor/2 {
		return nil, &Refusal{Kind: ErrUnrecognised, Diagnosis: diagnoseNoise(s.Data)}
	}
	best := &ranked[0]
	refusal := &Refusal{Kind: ErrUnrecognised, Diagnosis: best.Caveat, Firm: best.Lead() >= floor, Bits: best.Bits()}
	refusal.Weak = best.OnRequest && best.Input == link.CADU && !best.IsChecked()
	rival := rivalOf(ranked)
	switch {
	case best.Caveat != "":
	case best.Lead() < floor && fileType(s.Data) != "":
		refusal.Diagnosis = diagnoseNoise(s.Data)
	case best.Lead() < floor, s.Early && !best.fits && best.Lead() < floor+patience:
		refusal.Diagnosis = fmt.Sprintf("it could be %s, but chance or a table of numbers could give as much", &best.Link)
	case s.Early && !s.Paused && (!best.isConclusive() || unsureChannels(ranked) != 0 || best.packets.count == 0 && best.Input.HasFrames()):
		refusal.Diagnosis = "too little has come"
	case rival == nil:
		return best, nil
	default:
		refusal.Kind = ErrAmbiguous
		refusal.Diagnosis = fmt.Sprintf("as %s, and as %s", &best.Link, &rival.Link)
		refusal.suggest(best)
		refusal.suggest(rival)
		return nil, refusal
	}
	if rival == nil {
		refusal.suggest(best)
	}
	return nil, refusal
}

func (r *Refusal) suggest(reading *Reading) {
	const tolerated = 50 // agreements for each conflict, as bit errors would cause
	decodable := reading.Caveat == "" || reading.OnRequest
	if decodable && reading.Lead() >= floor/2 && tolerated*reading.conflicts() <= reading.counts[pointerAgrees] {
		r.Suggestions = append(r.Suggestions, reading.Link)
	}
}

// rivalOf returns a reading that gives other packets than the best, and that the best does not clearly beat.
func rivalOf(ranked []Reading) *Reading {
	best := &ranked[0]
	for i := range ranked[1:] {
		r := &ranked[i+1]
		// Frames that are carried in packets: neither reading accounts for the evidence of the other.
		carries := r.Input == link.Packets && best.Input.HasFrames() && r.Prefix+r.Suffix == 0 && r.conflicts() == 0 && r.covered > 0.9 && r.packets.count >= 4
		if r.name == "" && r.packets != best.packets && (r.Bits() > best.Bits()-margin || carries || r.mends(best)) {
			return r
		}
	}
	return nil
}

// mends reports whether r reads the whole sample as frames with no conflict, where a reading of other units, which
// no check vouches for, breaks. Idle frames and repeats give r little evidence, so that the other may have more.
func (r *Reading) mends(other *Reading) bool {
	isSound := r.Input.HasFrames() && r.isPlausible() && r.conflicts() == 0 && r.packets.count > 0 && r.covered > 0.9
	isUnchecked := other.Input == link.Packets || other.IsBare() && !other.IsChecked()
	otherUnits := other.Input == link.Packets || other.Format.TM != r.Format.TM || other.Format.USLP != r.Format.USLP
	return isSound && isUnchecked && otherUnits && other.conflicts() > 0
}

func diagnoseNoise(data []byte) string {
	switch name := fileType(data); {
	case len(data) == 0:
		return "it is empty"
	case name != "":
		return "it begins as " + name + " does"
	}
	return "it has no sync markers at a regular spacing, no frame headers that count on, and no chain of packets"
}

// fileType names an archive, an image or the like by its magic number.
func fileType(head []byte) string {
	for _, t := range []struct {
		at          int
		magic, name string
	}{
		{0, "PK\x03\x04", "a zip archive"}, {257, "ustar", "a tar archive"}, {0, "7z\xbc\xaf\x27\x1c", "a 7z archive"}, {0, "\xfd7zXZ\x00", "an xz file"},
		{0, "BZh", "a bzip2 file"}, {0, "!<arch>\n", "an ar archive"}, {0, "\x89PNG", "a PNG image"}, {0, "\xff\xd8\xff", "a JPEG image"}, {0, "GIF8", "a GIF image"},
		{0, "II*\x00", "a TIFF image"}, {0, "MM\x00*", "a TIFF image"}, {0, "%PDF-", "a PDF file"}, {0, "\x7fELF", "a program"}, {0, "\x93NUMPY", "a NumPy array"},
		{0, "RIFF", "a WAV or other RIFF file"}, {0, "\x89HDF", "an HDF5 file"}, {0, "PAR1", "a Parquet file"}, {0, "SQLite format", "a database"},
	} {
		if len(head) > t.at && bytes.HasPrefix(head[t.at:], []byte(t.magic)) {
			return t.name
		}
	}
	return ""
}
