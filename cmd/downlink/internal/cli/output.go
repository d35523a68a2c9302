package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/write/manifest"
	"github.com/downlink/downlink/cmd/downlink/internal/write/safefile"
)

// textOutput is the kind of an output that is no recording.
const textOutput downlink.Input = ""

// guard refuses an output of some kind where it would do harm. It is called before any input is read.
func (s *session) guard(kind downlink.Input, containers ...string) error {
	if s.output == "-" && kind != textOutput && isTerminal(s.stdout) {
		return usageError{errors.New("the output is binary, and would go to a terminal; name a file, or redirect it")}
	}
	info, err := os.Stat(s.output)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 || s.force || s.output == "-" {
		return nil // there is nothing to replace
	}
	file, err := os.Open(s.output)
	if err != nil {
		return nil // if it cannot be written either, that is said then
	}
	defer file.Close()
	for _, name := range s.watch.files {
		if input, err := os.Stat(name); err == nil && os.SameFile(input, info) {
			return fmt.Errorf("%w: %s", safefile.ErrIsInput, s.output)
		}
	}
	head, what := make([]byte, 4096), ""
	n, _ := file.ReadAt(head, 0) // a short file is no fault
	if r, err := downlink.NewReaderContext(s.ctx, file, downlink.Options{Profile: s.options.Profile}); err == nil {
		if r.Input() != kind || !slices.Equal(r.Stats().Containers, containers) {
			what = "is a recording (" + string(r.Input()) + ")"
		}
	} else if kind == textOutput && bytes.ContainsFunc(head[:n], func(r rune) bool { return r < '\t' }) {
		what = "may be a recording"
	}
	if what != "" {
		return usageError{fmt.Errorf("%s %s, and this output is of another kind; give --force to replace it", s.output, what)}
	}
	return nil
}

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
	if s.folder = true; s.output == "-" {
		return nil, usageError{errors.New("this writes several files, so -o must be a folder")}
	}
	return s.batch.CreateIn(s.output, name)
}

func (s *session) buffered(w io.Writer, size int) *safefile.Buffer {
	s.buffers = append(s.buffers, safefile.NewBuffer(w, size))
	return s.buffers[len(s.buffers)-1]
}

func (s *session) flush() (err error) {
	for _, b := range s.buffers {
		err = cmp.Or(err, b.Flush())
	}
	return err
}

// commit gives the outputs their names. A folder of tables gets a manifest, and one whose run was served gets the last report.
func (s *session) commit() error {
	if s.folder && s.server != nil {
		file, err := s.createIn("report.html")
		if err == nil {
			err = s.watch.WriteReport(file, nil)
		}
		if err != nil {
			return err
		}
	}
	if s.folder && (s.tables != nil || s.packetFiles != nil) {
		names, rows := s.batch.Names(), map[string]int64{}
		if s.tables != nil {
			rows = s.tables.Rows()
		}
		maps.Copy(rows, s.rows)
		file, err := s.createIn(manifest.Name)
		if err != nil {
			return err
		}
		m := manifest.Manifest{Version: version(), Inputs: s.watch.files, Profile: cmp.Or(s.reader.Stats().Profile, s.options.Profile), Definitions: s.definitionFiles}
		if err := m.Write(file, names, rows, s.packetFiles); err != nil {
			return err
		}
	}
	names := s.batch.Names()
	err := s.batch.Commit()
	if err == nil && s.folder {
		if others := manifest.Leftovers(s.output, names); others != nil {
			s.warn("%s also holds files that this run did not write: %s", s.output, some(others))
		}
	}
	return err
}
