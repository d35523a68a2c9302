package container

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
)

const (
	maxSorted = 128 << 20 // bytes
	lineCost  = 64        // that are counted for each line, beside its own
)

// A timeOrder gives the lines of hex text in the order of their times, if they have any. A SatNOGS export has the newest first.
// A stream is held back only until its times have shown that they rise.
type timeOrder struct {
	lines    *hexReader
	isStored bool

	isPassing bool // the lines come as they are
	held      []timedLine
	time      ccsds.GPSTime
}

// A timedLine has data, or else is a gap or the end.
type timedLine struct {
	time ccsds.GPSTime
	data []byte
	err  error
}

func (o *timeOrder) Received() ccsds.GPSTime { return o.time }

func (o *timeOrder) Read(p []byte) (n int, err error) {
	if len(o.held) == 0 && o.isPassing {
		n, err = o.lines.Read(p)
		o.time = o.lines.Received()
		return n, err
	}
	if len(o.held) == 0 {
		o.gather(p)
	}
	line := &o.held[0]
	n, err, o.time = copy(p, line.data), line.err, line.time
	line.data = line.data[n:]
	if len(line.data) == 0 {
		o.held = o.held[1:]
	}
	return n, err
}

// gather holds the next lines in order. buf is scratch space.
func (o *timeOrder) gather(buf []byte) {
	var end error
	var latest ccsds.GPSTime
	size, rises, falls, lastNumber := 0, 0, 0, -1
	for !o.isPassing {
		n, err := o.lines.Read(buf)
		if _, isGap := errors.AsType[*stream.Gap](err); err != nil && !isGap {
			end = err
			break
		}
		t := cmp.Or(o.lines.Received(), latest)
		if latest != 0 && t > latest {
			rises++
		} else if t < latest {
			falls++
		}
		if last := len(o.held) - 1; err == nil && o.lines.number == lastNumber && o.held[last].err == nil {
			o.held[last].data = append(o.held[last].data, buf[:n]...)
		} else {
			o.held = append(o.held, timedLine{t, slices.Clone(buf[:n]), err})
		}
		latest, lastNumber = t, o.lines.number
		o.isPassing = t == 0 && n > 0 || !o.isStored && rises > 0 && falls == 0
		size += n + lineCost
		if size > maxSorted {
			if falls > 0 {
				end = &stream.Gap{Detail: fmt.Sprintf("line %d: only %d MiB of lines are put in the order of their times at once", lastNumber, maxSorted>>20)}
			}
			break
		}
	}
	if falls > rises { // lines of one second are then backwards too
		slices.Reverse(o.held)
	}
	slices.SortStableFunc(o.held, func(a, b timedLine) int { return cmp.Compare(a.time, b.time) })
	if end != nil {
		o.held = append(o.held, timedLine{err: end})
	}
}
