package table

import (
	"bytes"
	"io"
)

// A sink is where a table goes. If that is a file, a write that fails can be taken back.
type sink struct {
	w      io.Writer
	size   int64 // of what is whole
	broken bool
}

type truncater interface {
	io.Seeker
	Truncate(size int64) error
}

func (s *sink) write(data []byte) error {
	_, err := s.w.Write(data)
	s.broken = err != nil
	if !s.broken {
		s.size += int64(len(data))
	}
	return err
}

// writeRows writes text. If that fails, it keeps the rows that are whole, and says how many there are.
func (s *sink) writeRows(text []byte, rows int, quotes bool) (written int, err error) {
	n, err := s.w.Write(text)
	s.broken = err != nil
	if !s.broken {
		s.size += int64(len(text))
		return rows, nil
	}
	quoted, at := false, s.size
	for line := range bytes.Lines(text[:n]) {
		at, quoted = at+int64(len(line)), quotes && quoted != (bytes.Count(line, []byte{'"'})%2 == 1)
		if !quoted && line[len(line)-1] == '\n' {
			s.size, written = at, written+1
		}
	}
	s.mend()
	return written, err
}

// mend cuts off what a failed write left. It reports whether the sink can be written to.
func (s *sink) mend() bool {
	if file, ok := s.w.(truncater); ok && s.broken && file.Truncate(s.size) == nil {
		_, err := file.Seek(s.size, io.SeekStart)
		s.broken = err != nil
	}
	return !s.broken
}
