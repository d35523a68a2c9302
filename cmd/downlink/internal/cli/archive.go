package cli

import (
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
	"golang.org/x/sync/errgroup"

	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/output/table"
)

// A member is one recording of an archive, and what became of it.
type member struct {
	Input, Output string
	Source        string // the input's absolute path
	Name          string // of the output, below the folder
	Stamp         string // of the input and the settings
	Status, Error string
	Kind          string
	Counts        [len(countNames)]int64

	jobs     int
	warnings []string
}

var countNames = [...]string{"bytes", "frames", "uncorrectable", "packets", "missing_packets", "losses"}

// An archive runs a command on each recording by itself.
type archive struct {
	*session
	cobra *cobra.Command
}

func (s *archive) run(names []string) error {
	if s.output == "-" {
		return usageError{errors.New("--each needs a folder")}
	}
	earlier, err := readJournal(s.output)
	if err != nil {
		return err
	}
	members, err := s.plan(names, earlier)
	if err != nil {
		return err
	}
	journal := io.Discard
	if s.output != "" {
		file, err := openJournal(s.output)
		if err != nil {
			return err
		}
		defer file.Close()
		journal = file
	}
	var workers errgroup.Group
	var mu sync.Mutex
	workers.SetLimit(s.options.Jobs)
	for _, m := range members {
		if before := earlier.of(m.Name); before != nil && before.Stamp == m.Stamp && exists(m.Output) {
			m.Status, m.Kind, m.Counts = before.Status, before.Kind, before.Counts
			fmt.Fprintln(s.stderr, printable(m.Input+": skipped, since it is finished"))
			continue
		}
		workers.Go(func() error {
			m.jobs = max(s.options.Jobs/len(members), 1)
			s.runMember(m)
			mu.Lock()
			defer mu.Unlock()
			for _, warning := range m.warnings {
				s.warn("%s: %s", m.Input, warning)
			}
			fmt.Fprintln(s.stderr, printable(m.Input+": "+cmp.Or(m.Error, m.Status)))
			if m.Status == "failed" {
				return nil
			}
			line, _ := json.Marshal(m) //nolint:errchkjson // it has only text and numbers
			_, err := fmt.Fprintf(journal, "\n%s", line)
			return err
		})
	}
	return cmp.Or(workers.Wait(), s.sumUp(members, earlier.others(members)))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (s *archive) runMember(m *member) {
	one := newSession(s.ctx, s.args, bytes.NewReader(nil), console{stdout: io.Discard, stderr: io.Discard, member: m})
	err := s.ctx.Err()
	if err == nil && m.Output != "" {
		err = os.MkdirAll(filepath.Dir(m.Output), 0o777)
	}
	if err == nil {
		err = one.executeAlone()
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

// executeAlone keeps a fault of ours in one recording from costing the others.
func (s *session) executeAlone() (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			s.release(nil)
			s.watch.reader.Store(nil) // its lock may be held
			err = fmt.Errorf("a fault in downlink itself, which is worth reporting: %v", fault)
		}
	}()
	_, err = s.execute()
	return err
}

var summaryTable = &table.Def{Name: "summary", Columns: func(bool) []row.Column {
	columns := []row.Column{{Name: "file", Type: row.Text}, {Name: "status", Type: row.Text}, {Name: "input", Type: row.Text}}
	for _, name := range countNames {
		columns = append(columns, row.Column{Name: name})
	}
	return append(columns, row.Column{Name: "output", Type: row.Text}, row.Column{Name: "error", Type: row.Text})
}}

// sumUp writes one table of all the recordings: into the folder, or for info to standard output.
// others are those of earlier runs into the same folder.
func (s *archive) sumUp(members, others []*member) error {
	set := table.Set{Format: table.CSV, Create: func(string) (io.Writer, error) { return s.batch.CreateIn(s.output, summaryName(s.output)) }}
	text := tabwriter.NewWriter(s.stdout, 0, 0, 2, ' ', 0)
	if s.output == "" {
		set.Format, set.Create = table.JSONL, func(string) (io.Writer, error) { return s.stdout, nil }
	}
	asText := s.output == "" && s.cobra.Flag("json").Value.String() != "true"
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
	}
	for _, m := range slices.Concat(others, members) {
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
