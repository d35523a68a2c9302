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
	"github.com/downlink/downlink/internal/defined/mib"
	"github.com/downlink/downlink/internal/defined/xtce"
	"github.com/downlink/downlink/internal/input/text"
)

// maxXTCE bounds a file with all that it includes, and a folder.
const maxXTCE = 256 << 20

var errTooLarge = errors.New("it is over 256 MiB")

// AddFile adds FILE, which is XTCE; FOLDER, which is a MIB if it has pid.dat, and else means the XTCE files in and below it; or APID=FILE, which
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
	case info.IsDir() && mib.Holds(os.DirFS(argument)):
		return s.addMIB(argument)
	case info.IsDir():
		return s.addFolder(argument)
	case strings.EqualFold(filepath.Ext(argument), ".dat") && (len(filepath.Base(argument)) <= len("tpcf.dat") || mib.Holds(os.DirFS(filepath.Dir(argument)))):
		return fmt.Errorf("%s: %w: a MIB is a whole folder of such tables, so give its folder, %s", argument, ErrDefinition, filepath.Dir(argument))
	}
	f := s.newFolder(filepath.Dir(argument))
	file, err := f.parse(filepath.Base(argument))
	if err == nil {
		s.files = append(s.files, file)
		s.changed()
	}
	return err
}

func (s *Set) addMIB(dir string) error {
	if err := s.AddMIB(os.DirFS(dir)); err != nil {
		return fmt.Errorf("%s: %w", dir, err)
	}
	for _, name := range s.mibs[len(s.mibs)-1].Files {
		s.paths = append(s.paths, filepath.Join(dir, name))
	}
	return nil
}

func (s *Set) addList(apid uint16, name string) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	s.paths = append(s.paths, name)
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
	var names, foreign []string
	isIncluded := map[string]bool{}
	f, files := s.newFolder(dir), map[string]*xtce.File{}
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
		if err != nil {
			return err
		}
		names, files[name] = append(names, name), file
		for _, included := range file.Included {
			isIncluded[included] = true
		}
		return nil
	})
	if err != nil {
		return err
	}
	if len(names) == 0 {
		return fmt.Errorf("%s: %w: the folder has no XTCE file that ends in .xml or .xtce, and no pid.dat of a MIB", dir, ErrDefinition)
	}
	for _, name := range slices.Concat(names, foreign) {
		switch {
		case isIncluded[name]:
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
	set  *Set
}

func (s *Set) newFolder(dir string) *folder { return &folder{dir, maxXTCE, s} }

func (f *folder) parse(name string) (*xtce.File, error) {
	path := filepath.Join(f.dir, name)
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := f.read(file)
	var parsed *xtce.File
	if err == nil {
		parsed, err = xtce.Parse(data, xtce.Folder{Budget: &f.set.budget, Name: filepath.ToSlash(f.dir), Read: f.include}, name)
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
	f.set.paths = append(f.set.paths, file.Name())
	data, err := readXML(file)
	f.left -= len(data)
	if f.left < 0 {
		return nil, errTooLarge
	}
	return data, err
}

func readXML(r io.Reader) (data []byte, err error) {
	buffered := bufio.NewReader(r)
	r = buffered
	if magic, _ := buffered.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		r, err = gzip.NewReader(r)
		if err != nil {
			return nil, err
		}
	}
	data, err = io.ReadAll(io.LimitReader(r, maxXTCE+1))
	if len(data) > maxXTCE {
		return nil, errTooLarge
	}
	return data, err
}
