package detect

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/downlink/downlink/internal/input/container"
)

func (r *Reading) String() string {
	proof := "no proof"
	if r.Proof != Unproved {
		proof = "proof: " + r.Proof.String()
	}
	s := fmt.Sprintf("%s: %s; score %.0f", cmp.Or(r.name, r.Link.String()), proof, max(r.Bits(), 0))
	if events := r.tally.String(); events != "" {
		s += "\n      " + events
	}
	return s
}

// Explain lists for people the reading that is proved, if one is, and those with the highest scores.
func Explain(ranked []Reading, sampleLen int) string {
	const listed = 5
	if len(ranked) == 0 {
		return fmt.Sprintf("Nothing in a sample of %d bytes suggests a reading.", sampleLen)
	}
	var s strings.Builder
	fmt.Fprintf(&s, "The readings of a sample of %d bytes, the best first:", sampleLen)
	best, _ := choose(ranked)
	if best != nil {
		fmt.Fprintf(&s, "\n  - %s", best)
	}
	for i := range ranked[:min(len(ranked), listed)] {
		if &ranked[i] != best {
			fmt.Fprintf(&s, "\n  - %s", &ranked[i])
		}
	}
	return s.String()
}

// diagnose says why a reading has no proof.
func diagnose(r *Reading) string {
	hidesErrors := !r.IsChecked() && mayHideErrors(&r.Link, &r.measures)
	switch {
	case r.caveat != "":
		return r.caveat
	case r.isByTrial && r.Proof != Unproved:
		return fmt.Sprintf("it could be %s, but too few packets show where in a frame they begin and end: check that against the mission's documents", &r.Link)
	case hidesErrors && r.Line.Code.Rate != "":
		return "the convolutional code leaves errors in its frames, and neither parity nor a CRC holds: the signal is too weak, or the link has no check"
	case hidesErrors:
		return "its frames have bit errors, and neither parity nor a CRC holds: it may be a coded link that is too noisy to correct"
	case r.Input.HasFrames() && fitsParity(&r.Link):
		return "its frames are followed by Reed-Solomon parity that does not hold: the receiver has overwritten it, or the link is too noisy"
	case r.chain.breaks > 0:
		return fmt.Sprintf("it holds space packets, but their chain breaks (%d times in %d bytes), no frames were found round them, "+
			"and no CRC shows that those beside a break are whole", r.chain.breaks, r.sampleLen)
	}
	return fmt.Sprintf("it could be %s, but nothing proves that: chance or a table of numbers could give as much", &r.Link)
}

func diagnoseNoise(data []byte) string {
	switch name := container.Other(data); {
	case len(data) == 0:
		return "it is empty"
	case name != "":
		return "it begins as " + name + " does"
	}
	return "it has no sync markers at a regular spacing, no frame headers that count on, and no chain of packets"
}
