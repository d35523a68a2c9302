package definitions

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined/xtce"
	"github.com/downlink/downlink/internal/input/text"
)

// maxXTCE bounds a file with all that it includes, and a folder.
const maxXTCE = 256 << 20

var errTooLarge = errors.New("it is over 256 MiB")

// AddFile adds FILE, which is XTCE; FOLDER, which means the XTCE files in and below it; or APID=FILE, which
// is a field list whose table is named after the file. An xi:include may name files below the folder, or below that of FILE.
func (s *Set) AddFile(argument string) error {
	number, name, hasAPID := strings.Cut(argument, "=")
	if apid, isNumber := text.Whole(number); hasAPID && isNumber {
		if apid < 0 || apid >= ccsds.IdleAPID {
			return fmt.Errorf("%w: %s is no APID", ErrDefinition, number)
		}
		return s.addList(uint16(apid), name)
	}
	info, err := os.Stat(argument)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return s.addFolder(argument)
	}
	f := newFolder(filepath.Dir(argument))
	file, err := f.parse(filepath.Base(argument))
	if err == nil {
		s.files = append(s.files, file)
		s.changed()
	}
	return err
}

func (s *Set) addList(apid uint16, name string) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	base := filepath.Base(name)
	if err := s.AddCSV(apid, strings.TrimSuffix(base, filepath.Ext(base)), file); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func isXML(name string) bool {
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
	return extension == ".xml" || extension == ".xtce"
}

func (s *Set) addFolder(dir string) error {
	var names, included, foreign []string
	f, files := newFolder(dir), map[string]*xtce.File{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return fmt.Errorf("%s: %w", dir, err)
		case name != "." && strings.HasPrefix(entry.Name(), ".") && entry.IsDir():
			return fs.SkipDir
		case entry.IsDir() || !isXML(name) || strings.HasPrefix(entry.Name(), "."):
			return nil
		}
		file, err := f.parse(name)
		if errors.Is(err, xtce.ErrNotXTCE) {
			foreign = append(foreign, name)
			return nil
		}
		if err == nil {
			names, files[name], included = append(names, name), file, append(included, file.Included...)
		}
		return err
	})
	if err != nil {
		return err
	}
	if len(names) == 0 {
		return fmt.Errorf("%s: %w: the folder has no XTCE file that ends in .xml or .xtce", dir, ErrDefinition)
	}
	for _, name := range slices.Concat(names, foreign) {
		switch {
		case slices.Contains(included, name):
		case files[name] == nil:
			s.warnings = append(s.warnings, fmt.Errorf("%s is not XTCE, and is left out", filepath.Join(dir, name)))
		default:
			s.files = append(s.files, files[name])
		}
	}
	s.changed()
	return nil
}

// A folder reads XTCE files, up to a size in all.
type folder struct {
	dir  string
	left int
}

func newFolder(dir string) *folder { return &folder{dir, maxXTCE} }

func (f *folder) parse(name string) (*xtce.File, error) {
	path := filepath.Join(f.dir, name)
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := f.read(file)
	var parsed *xtce.File
	if err == nil {
		parsed, err = xtce.Parse(data, xtce.Folder{Name: filepath.ToSlash(f.dir), Read: f.include}, name)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %w", path, ErrDefinition, err)
	}
	return parsed, nil
}

// include follows no link out of the folder.
func (f *folder) include(name string) ([]byte, error) {
	file, err := os.OpenInRoot(f.dir, filepath.FromSlash(name))
	if err != nil {
		return nil, err
	}
	return f.read(file)
}

func (f *folder) read(file *os.File) ([]byte, error) {
	defer file.Close()
	data, err := readXML(file)
	if f.left -= len(data); f.left < 0 {
		return nil, errTooLarge
	}
	return data, err
}

func readXML(r io.Reader) (data []byte, err error) {
	buffered := bufio.NewReader(r)
	r = buffered
	if magic, _ := buffered.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		if r, err = gzip.NewReader(r); err != nil {
			return nil, err
		}
	}
	data, err = io.ReadAll(io.LimitReader(r, maxXTCE+1))
	if len(data) > maxXTCE {
		return nil, errTooLarge
	}
	return data, err
}
