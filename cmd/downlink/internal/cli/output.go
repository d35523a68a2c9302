package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/output/safefile"
	"github.com/downlink/downlink/products"
)

// outputs are the files that a run writes.
type outputs struct {
	output   string // the path that -o names
	force    bool
	standard io.Writer

	batch   safefile.Batch
	buffers []*safefile.Buffer
	// flushers hand what a writer holds to its files, a few times a second in a live run.
	flushers []func() error
	folder   bool // the output is one
	// listed are the files that its manifest describes. It has none if this is nil.
	listed []products.File
}

// textOutput is the kind of an output that is no recording.
const textOutput downlink.Input = ""

// guard refuses an output of some kind where it would do harm. It is called before any input is read.
func (s *session) guard(kind downlink.Input, containers ...string) error {
	if s.output == "-" && kind != textOutput && isTerminal(s.stdout) {
		return usageError{errors.New("the output is binary, and would go to a terminal; name a file, or redirect it")}
	}
	if s.output == "-" {
		return nil
	}
	if err := s.batch.Check(s.output); err != nil {
		return err
	}
	info, err := os.Stat(s.output)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 || s.force {
		return nil // there is nothing to replace
	}
	file, err := os.Open(s.output)
	if err != nil {
		return nil // if it cannot be written either, that is said then
	}
	defer file.Close()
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
		return s.buffered(s.standard, 256<<10), nil
	}
	file, err := s.batch.Create(s.output)
	if err != nil {
		return nil, err
	}
	buffer := s.buffered(file, 256<<10)
	buffer.Behind = s.options.Jobs > 1
	return buffer, nil
}

// createIn makes a file in the folder that -o names.
func (s *outputs) createIn(name string) (io.WriteCloser, error) {
	s.folder = true
	if s.output == "-" {
		return nil, usageError{errors.New("this writes several files, so -o must be a folder")}
	}
	return s.batch.CreateIn(s.output, name)
}

// list has the manifest describe files by their numbers of rows.
func (s *outputs) list(rows map[string]int64) {
	var m products.Manifest
	m.AddRows(rows)
	s.listed = append(s.listed, m.Files...)
}

func (s *outputs) buffered(w io.Writer, size int) *safefile.Buffer {
	s.buffers = append(s.buffers, safefile.NewBuffer(w, size))
	return s.buffers[len(s.buffers)-1]
}

func (s *outputs) flush() (err error) {
	for _, flush := range s.flushers {
		err = cmp.Or(err, flush())
	}
	for _, b := range s.buffers {
		err = cmp.Or(err, b.Flush())
	}
	return err
}

// discard removes what has not been committed.
func (s *outputs) discard() {
	for _, b := range s.buffers {
		_ = b.Wait() // the run has its error already
	}
	s.batch.Discard()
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
	if s.folder && s.listed != nil {
		if err := s.writeManifest(); err != nil {
			return err
		}
	}
	names := s.batch.Names()
	for _, f := range s.listed {
		names = append(names, f.Name)
	}
	err := s.batch.Commit()
	if others := leftovers(s.output, names); err == nil && s.folder && others != nil {
		s.warn("%s also holds files that this run did not write: %s", s.output, some(others))
	}
	return err
}

func (s *session) writeManifest() error {
	m := products.NewManifest(s.reader, s.watch.files...)
	m.Definitions, m.Files = s.definitionFiles, s.listed
	for _, name := range s.batch.Names() {
		m.Files = append(m.Files, products.File{Name: name})
	}
	// Hashing takes longer than decoding, so a lone recording's tables go without.
	if s.watch.identified == nil && len(s.watch.files) > 1 {
		s.watch.identified = s.watch.files
	}
	if err := m.Identify(s.watch.identified...); err != nil {
		return err
	}
	file, err := s.createIn(products.ManifestName)
	if err != nil {
		return err
	}
	return m.Write(file)
}

// leftovers lists the files in a folder that are none of these.
func leftovers(dir string, own []string) (others []string) {
	entries, _ := os.ReadDir(dir) // what cannot be listed cannot be named
	slices.Sort(own)
	for _, entry := range entries {
		if _, ours := slices.BinarySearch(own, entry.Name()); !ours && !entry.IsDir() && entry.Name()[0] != '.' {
			others = append(others, entry.Name())
		}
	}
	return others
}
