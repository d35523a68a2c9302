package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/output/table"
)

// journalName is the file in which an archive's run notes each recording that it has finished.
const journalName = ".finished.jsonl"

// A member is one recording of an archive, and what became of it.
type member struct {
	Input, Output string
	Stamp         string // of the input and the settings
	Status, Error string
	Kind          string
	Counts        [len(countNames)]int64

	jobs int
}

var countNames = [...]string{"bytes", "frames", "uncorrectable", "packets", "missing_packets", "losses"}

// archive runs the command on each recording by itself.
func (s *session) archive(c *cobra.Command, names []string) error {
	if s.output == "-" {
		return usageError{errors.New("--each needs a folder")}
	}
	members, err := s.members(c, names)
	if err != nil {
		return err
	}
	journal, finished := io.Discard, map[string]member{}
	if s.output != "" {
		if err := os.MkdirAll(s.output, 0o777); err != nil {
			return err
		}
		file, err := os.OpenFile(filepath.Join(s.output, journalName), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
		if err != nil {
			return err
		}
		defer file.Close()
		for lines := bufio.NewScanner(file); lines.Scan(); {
			var m member
			if json.Unmarshal(lines.Bytes(), &m) == nil { // a killed run may have cut the last line
				finished[m.Output] = m
			}
		}
		journal = file
	}
	var workers errgroup.Group
	var mu sync.Mutex
	workers.SetLimit(s.options.Jobs)
	for _, m := range members {
		if before, ok := finished[m.Output]; ok && before.Stamp == m.Stamp && exists(m.Output) {
			*m = before
			fmt.Fprintln(s.stderr, printable(m.Input+": skipped, since it is finished"))
			continue
		}
		workers.Go(func() error {
			m.jobs = max(s.options.Jobs/len(members), 1)
			s.runMember(m)
			mu.Lock()
			defer mu.Unlock()
			if fmt.Fprintln(s.stderr, printable(m.Input+": "+cmp.Or(m.Error, m.Status))); m.Status == "failed" {
				return nil
			}
			line, _ := json.Marshal(m) //nolint:errchkjson // it has only text and numbers
			_, err := fmt.Fprintf(journal, "\n%s", line)
			return err
		})
	}
	return cmp.Or(workers.Wait(), s.sumUp(c, members))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// extensionOf is that of a command's output; a folder has none.
func extensionOf(c *cobra.Command) string {
	switch name := c.Name(); {
	case name == "report":
		return ".html"
	case name == "packets" && c.Flags().Changed("split"), name == "decode", name == "sar":
		return ""
	case name == "packets" && strings.EqualFold(c.Flag("format").Value.String(), "pcapng"):
		return ".pcapng"
	case name == "packets":
		return ".dat"
	default:
		return "." + name
	}
}

func (s *session) members(c *cobra.Command, names []string) (members []*member, err error) {
	settings := version() + " " + c.CommandPath()
	c.Flags().Visit(func(f *pflag.Flag) {
		if !slices.Contains([]string{"jobs", "output", "force"}, f.Name) {
			settings += fmt.Sprintf(" --%s=%s", f.Name, f.Value)
		}
	})
	for _, info := range s.batch.Inputs { // the profile and the definitions
		settings += fmt.Sprint(" ", info.Size(), info.ModTime().UnixNano())
	}
	taken := map[string]bool{"summary": true, "summary.csv": true}
	for _, found := range open.Recordings(names, s.output) {
		m := &member{Input: found.Path, Stamp: fmt.Sprint(found.Path, " ", found.Stamp, " ", settings)}
		name := found.Name
		if stem := strings.TrimSuffix(name, filepath.Ext(name)); !taken[strings.ToLower(stem)] {
			name = stem
		}
		name = defined.Unique(name, func(name string) bool { return taken[strings.ToLower(name)] })
		if taken[strings.ToLower(name)] = true; s.output != "" {
			m.Output = filepath.Join(s.output, name+extensionOf(c))
		}
		members = append(members, m)
	}
	if members == nil {
		return nil, fmt.Errorf("there is no file in %s", strings.Join(names, ", "))
	}
	return members, nil
}

func (s *session) runMember(m *member) {
	one := &session{ctx: s.ctx, args: s.args, stdin: bytes.NewReader(nil), stdout: io.Discard, stderr: io.Discard, member: m}
	err := s.ctx.Err()
	if err == nil && m.Output != "" {
		err = os.MkdirAll(filepath.Dir(m.Output), 0o777)
	}
	if err == nil {
		_, err = one.execute()
	}
	stats := one.watch.Stats()
	m.Status, m.Kind = "ok", string(stats.Input)
	m.Counts = [...]int64{stats.Bytes, stats.Frames.Total, stats.Frames.Uncorrectable, stats.Packets.Total, stats.Packets.Missing, 0}
	for _, k := range one.watch.losses.Kinds() {
		m.Counts[len(m.Counts)-1] += k.Count
	}
	if errors.Is(err, errStrict) {
		m.Status = "losses"
	} else if err != nil {
		m.Status = "failed"
		m.Error, _, _ = strings.Cut(strings.TrimPrefix(err.Error(), m.Input+": "), "\n")
	}
}

var summaryTable = &table.Def{Name: "summary", Columns: func(bool) []row.Column {
	columns := []row.Column{{Name: "file", Type: row.Text}, {Name: "status", Type: row.Text}, {Name: "input", Type: row.Text}}
	for _, name := range countNames {
		columns = append(columns, row.Column{Name: name})
	}
	return append(columns, row.Column{Name: "output", Type: row.Text}, row.Column{Name: "error", Type: row.Text})
}}

// sumUp writes one table of all the recordings: into the folder, or for info to standard output.
func (s *session) sumUp(c *cobra.Command, members []*member) error {
	set := table.Set{Format: table.CSV, Create: func(name string) (io.Writer, error) { return s.batch.CreateIn(s.output, name) }}
	text := tabwriter.NewWriter(s.stdout, 0, 0, 2, ' ', 0)
	if s.output == "" {
		set.Format, set.Create = table.JSONL, func(string) (io.Writer, error) { return s.stdout, nil }
	}
	asText := s.output == "" && c.Flag("json").Value.String() != "true"
	if asText {
		fmt.Fprintf(text, "file\tstatus\tinput\t%s\n", strings.Join(countNames[:], "\t"))
	}
	failed, lossy := 0, 0
	for _, m := range members {
		switch m.Status {
		case "failed":
			failed++
		case "losses":
			lossy++
		}
		if asText {
			fmt.Fprintf(text, "%s\t%s\t%s\t%s\n", printable(m.Input), m.Status, m.Kind, strings.ReplaceAll(strings.Trim(fmt.Sprint(m.Counts), "[]"), " ", "\t"))
			continue
		}
		b := set.Row(summaryTable)
		for _, cell := range []string{m.Input, m.Status, m.Kind} {
			b.Text(cell)
		}
		for _, n := range m.Counts {
			b.Int(n)
		}
		b.Text(m.Output)
		b.Text(m.Error)
	}
	switch err := cmp.Or(text.Flush(), set.Close(), s.batch.Commit()); {
	case err != nil:
		return err
	case failed > 0:
		return fmt.Errorf("%d of %d recordings failed", failed, len(members))
	case lossy > 0:
		return errStrict
	}
	return nil
}
