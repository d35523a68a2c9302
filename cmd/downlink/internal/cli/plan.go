package cli

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/downlink/downlink/internal/input/files"
	"github.com/downlink/downlink/internal/input/text"
	"github.com/downlink/downlink/products"
)

// journalName is the file in which an archive's run notes each recording that it has finished.
const journalName = ".finished.jsonl"

// A journal is the latest entry for each output of a folder, by its name in lower case, since some file systems do not tell letter case.
type journal map[string]*member

func (j journal) of(name string) *member { return j[strings.ToLower(name)] }

func readJournal(dir string) (journal, error) {
	j := journal{}
	file, err := os.Open(filepath.Join(dir, journalName))
	if dir == "" || errors.Is(err, fs.ErrNotExist) {
		return j, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	for lines.Buffer(nil, 16<<20); lines.Scan(); {
		m := new(member)
		if json.Unmarshal(lines.Bytes(), m) != nil { // a killed run may have cut the last line
			continue
		}
		if m.Name == "" { // format 2 has only the paths as they were typed
			m.Source, m.Name = absolute(m.Input), filepath.Base(m.Output)
			if below, err := filepath.Rel(absolute(dir), absolute(m.Output)); err == nil && filepath.IsLocal(below) {
				m.Name = below
			}
		}
		m.Output, j[strings.ToLower(m.Name)] = filepath.Join(dir, m.Name), m
	}
	return j, lines.Err()
}

func openJournal(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return os.OpenFile(filepath.Join(dir, journalName), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
}

// others returns the entries that are of none of the members, and whose outputs are still there.
func (j journal) others(members []*member) (all []*member) {
	rest := maps.Clone(j)
	for _, m := range members {
		delete(rest, strings.ToLower(m.Name))
	}
	for _, name := range slices.Sorted(maps.Keys(rest)) {
		if exists(rest[name].Output) {
			all = append(all, rest[name])
		}
	}
	return all
}

func absolute(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}

// summaryName is summary.csv, unless a file of that name is none of ours.
func summaryName(dir string) string {
	return text.Unique("summary", func(name string) bool {
		path := filepath.Join(dir, name+".csv")
		file, err := os.Open(path)
		if err != nil {
			return exists(path)
		}
		defer file.Close()
		head, _ := bufio.NewReader(file).Peek(64) // a short file is none of ours
		return !bytes.HasPrefix(head, []byte("file,status,input,"))
	}) + ".csv"
}

// extensionOf is that of a command's output; a folder has none.
func extensionOf(c *cobra.Command) string {
	switch name := c.Name(); {
	case name == "report":
		return ".html"
	case name == "packets" && c.Flags().Changed("split"), name == "decode", name == "sar", name == "files":
		return ""
	case name == "packets" && strings.EqualFold(c.Flag("format").Value.String(), "pcapng"):
		return ".pcapng"
	case name == "packets":
		return ".dat"
	default:
		return "." + name
	}
}

// stamp changes when the flags or their files do.
func (s *archive) stamp() string {
	c := s.cobra
	settings := products.Version() + " " + c.CommandPath()
	c.Flags().Visit(func(f *pflag.Flag) {
		if !slices.Contains([]string{"jobs", "output", "force"}, f.Name) {
			settings += fmt.Sprintf(" --%s=%s", f.Name, f.Value)
		}
	})
	for _, path := range s.paths {
		if info, err := os.Stat(path); err == nil {
			settings += fmt.Sprint(" ", info.Size(), info.ModTime().UnixNano())
		}
	}
	return settings
}

// A namer gives each recording the output that it had before, or else a name that nothing has.
type namer struct {
	dir, extension string
	bySource       map[string][]*member
	taken          map[string]bool
}

func (n *namer) isTaken(name string) bool {
	path := filepath.Join(n.dir, name)
	entries, err := os.ReadDir(path)
	isEmptyFolder := err == nil && len(entries) == 0 && n.extension == "" // as a failed run leaves
	_, err = os.Lstat(path)
	return n.taken[strings.ToLower(name)] || err == nil && !isEmptyFolder
}

func (n *namer) name(m *member, below string) (name string) {
	defer func() { n.taken[strings.ToLower(name)] = true }()
	for _, before := range n.bySource[m.Source] {
		isFolder := isFolder(before.Output)
		if !n.taken[strings.ToLower(before.Name)] && (isFolder && n.extension == "" || !isFolder && n.extension != "" && filepath.Ext(before.Name) == n.extension) {
			return before.Name
		}
	}
	if stem := strings.TrimSuffix(below, filepath.Ext(below)); !n.isTaken(stem + n.extension) {
		return stem + n.extension
	}
	return text.Unique(below, func(name string) bool { return n.isTaken(name + n.extension) }) + n.extension
}

// plan lists the recordings, and names all their outputs before any is written.
func (s *archive) plan(names []string, earlier journal) (members []*member, err error) {
	n := namer{dir: s.output, extension: extensionOf(s.cobra), bySource: map[string][]*member{}, taken: map[string]bool{"summary": true, "summary.csv": true}}
	ours := map[string]bool{} // what earlier runs have left among the recordings
	for _, name := range slices.Sorted(maps.Keys(earlier)) {
		m := earlier[name]
		n.bySource[m.Source], ours[absolute(m.Output)] = append(n.bySource[m.Source], m), true
	}
	if s.output != "" {
		ours[absolute(filepath.Join(s.output, summaryName(s.output)))] = true
	}
	settings := s.stamp()
	for _, found := range files.Find(names, s.output) {
		m := &member{Input: found.Path, Source: absolute(found.Path), Stamp: fmt.Sprint(found.Path, " ", found.Stamp, " ", settings)}
		if ours[m.Source] || ours[filepath.Dir(m.Source)] {
			continue
		}
		if s.output != "" {
			m.Name = n.name(m, found.Name)
			m.Output = filepath.Join(s.output, m.Name)
		}
		members = append(members, m)
	}
	if members == nil {
		return nil, fmt.Errorf("there is no file in %s", strings.Join(names, ", "))
	}
	return members, nil
}
