package container

import (
	"errors"
	"io"

	"github.com/downlink/downlink/internal/input/stream"
)

// A stretch reads a window as far as its next hole, which it shows as a cut-off
// end. Decompressors and scanners repeat their first error for good, so a gap
// that reached one would be reported without end.
type stretch struct {
	w    *stream.Window
	hole *stream.Gap
}

func (s *stretch) Read(p []byte) (int, error) {
	if s.hole != nil {
		return 0, io.ErrUnexpectedEOF
	}
	n, err := s.w.Read(p)
	s.hole, _ = errors.AsType[*stream.Gap](err)
	if s.hole != nil {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// cross returns the hole and starts the stretch after it.
func (s *stretch) cross() *stream.Gap {
	hole := s.hole
	s.hole = nil
	return hole
}
