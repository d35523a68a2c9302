package sar

import (
	"iter"

	"github.com/downlink/downlink/ccsds"
)

// maxHeldLines bounds a Burst of a mode that has no bursts.
const maxHeldLines = 4096

// A Burst is a run of like lines, as one array of the command has them: in the TOPS modes, one sweep of the beam.
type Burst struct {
	Header     // of the first line
	Number int // from 0 in each data take and receive polarisation
	Lines  []Line
	// Continued marks a further piece of a run of over 4096 lines.
	Continued bool
}

// A Line is a packet in its burst.
type Line struct {
	Packet
	Row int // from the start of the run; lost lines leave their rows out
}

// Span returns the times of the first line and the last.
func (b *Burst) Span() (first, last ccsds.GPSTime) {
	if len(b.Lines) == 0 {
		return 0, 0
	}
	return b.GPSTime(), b.Lines[len(b.Lines)-1].GPSTime()
}

// Bursts groups lines, and leaves out those that are repeated. It copies them, so a
// burst stays valid. An error is passed on at once, and ends no burst.
func Bursts(packets iter.Seq2[*Packet, error]) iter.Seq2[*Burst, error] {
	return func(yield func(*Burst, error) bool) {
		var tracker Tracker
		var open [16]*Burst // by receive polarisation
		for p, err := range packets {
			if err != nil {
				if !yield(nil, err) {
					return
				}
				continue
			}
			step, b, row := tracker.Add(&p.Header), &open[p.Receive()&15], 0
			if step.Repeated {
				continue
			} else if !step.Starts {
				row = (*b).Lines[len((*b).Lines)-1].Row + 1 + step.Lost
			}
			if step.Starts || len((*b).Lines) == maxHeldLines {
				if *b != nil && !yield(*b, nil) {
					return
				}
				*b = &Burst{Header: p.Header, Number: step.Burst, Continued: !step.Starts}
			}
			(*b).Lines = append((*b).Lines, Line{*p.Clone(), row})
		}
		for _, b := range open {
			if b != nil && !yield(b, nil) {
				return
			}
		}
	}
}
