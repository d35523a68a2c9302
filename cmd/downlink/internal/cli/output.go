package cli

import (
	"bufio"
	"cmp"
	"errors"
	"io"

	"github.com/downlink/downlink/cmd/downlink/internal/write/safefile"
)

// create returns a buffered writer to the output that -o names.
func (s *session) create() (io.Writer, error) {
	if s.output == "-" {
		return s.buffered(s.stdout, 256<<10), nil
	}
	file, err := s.batch.Create(s.output)
	if err != nil {
		return nil, err
	}
	return s.buffered(file, 256<<10), nil
}

// createIn makes a file in the folder that -o names.
func (s *session) createIn(name string) (*safefile.File, error) {
	if s.output == "-" {
		return nil, usageError{errors.New("this writes several files, so -o must be a folder")}
	}
	return s.batch.CreateIn(s.output, name)
}

func (s *session) buffered(w io.Writer, size int) *bufio.Writer {
	s.buffers = append(s.buffers, bufio.NewWriterSize(w, size))
	return s.buffers[len(s.buffers)-1]
}

func (s *session) flush() (err error) {
	for _, b := range s.buffers {
		err = cmp.Or(err, b.Flush())
	}
	return err
}
