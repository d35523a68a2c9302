package tabulate

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/input/text"
	"github.com/downlink/downlink/internal/output/table"
)

// A definedTable is the table of a container.
type definedTable struct {
	container *defined.Container
	def       *table.Def
	writer    *defined.Writer
	overhangs bool
	timed     bool
}

// reserved are the names of our own files, and of devices on Windows.
var reserved = []string{"losses", "alarms", "manifest", "con", "prn", "aux", "nul"}

// fileName makes a name from a definition safe as that of a file in the output folder.
func fileName(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-+.() ", r) {
			return r
		}
		return '_'
	}, name)
	name = strings.ToValidUTF8(name[:min(len(name), 180)], "")
	if name == "" || name[0] == '.' || name[0] == '-' {
		return "_" + name
	}
	return name
}

func (t *Tables) definedTable(c *defined.Container) *definedTable {
	if t.defined == nil {
		t.defined = map[*defined.Container]*definedTable{}
	}
	if d := t.defined[c]; d != nil {
		return d
	}
	// Some file systems do not tell letter case.
	name := text.Unique(fileName(c.Name), func(name string) bool {
		name = strings.ToLower(name)
		return t.Has(name) || slices.Contains(reserved, name)
	})
	d := &definedTable{container: c, writer: defined.NewWriter(c, defined.Style{Raw: t.Raw, Both: t.Both, Native: t.Native})}
	d.timed = t.Timed || c.TimeColumn >= 0
	d.def = &table.Def{Name: name, Columns: func(raw bool) []row.Column {
		columns := row.Columns(layoutPacketHead().Fields, raw)
		if !d.timed {
			columns = columns[1:]
		}
		columns = append(columns, d.writer.Columns...)
		t.nameApart(columns)
		return columns
	}}
	t.defined[c] = d
	return d
}

// foldedNames gives out names that differ in more than letter case, since DuckDB tells none such apart.
type foldedNames struct {
	taken map[string]bool
	names text.Names
}

func newFoldedNames(taken map[string]bool) *foldedNames {
	return &foldedNames{taken, text.Names{IsTaken: func(name string) bool { return taken[strings.ToLower(name)] }}}
}

func (f *foldedNames) take(name string) string {
	name = f.names.Unique(name)
	f.taken[strings.ToLower(name)] = true
	return name
}

// nameApart renames the columns, structs and members whose names are taken.
func (t *Tables) nameApart(columns []row.Column) {
	flat := newFoldedNames(map[string]bool{"table": t.Stream != nil, "received": t.Stamped})
	tops, members := newFoldedNames(map[string]bool{"received": t.Stamped}), newFoldedNames(map[string]bool{})
	for i := range columns {
		c := &columns[i]
		name := flat.take(c.Name)
		t.noteRenamed(c.Name, name)
		c.Name = name
		switch {
		case c.Entry != 0 && c.Entry == columns[i-1].Entry:
			c.Path[0] = columns[i-1].Path[0]
		case c.Entry != 0:
			c.Path[0] = tops.take(c.Path[0])
		case c.Path != nil:
			c.Path[0] = tops.take(name)
		default:
			tops.take(name)
		}
		if c.Entry != 0 {
			last := len(c.Path) - 1
			for c.Path[last] == "" {
				last--
			}
			within := strings.Join(c.Path[:last], "\x00") + "\x00"
			c.Path[last] = members.take(within + c.Path[last])[len(within):]
		}
	}
}

func (t *Tables) noteRenamed(from, to string) {
	if from == to {
		return
	}
	if t.isRenamed == nil {
		t.isRenamed = map[string]bool{}
	}
	if renamed := from + " is " + to; !t.isRenamed[renamed] {
		t.isRenamed[renamed] = true
		t.Renamed = append(t.Renamed, renamed)
	}
}

// addDefined writes a row for each container that a packet matches, and the changes of its alarms.
func (t *Tables) addDefined(record Record, r *defined.Record, offset int64) {
	r.Rewind()
	for {
		t.alarms.selected = t.selected(t.head.Time) // the limits follow every packet, or a level would be wrong at --from
		t.alarms.Check(r)
		if t.alarms.selected {
			t.addContainer(r)
		}
		if !r.Next() {
			break
		}
		t.setTime(record, r)
	}
	if r.Failure != nil && t.OnLoss != nil {
		t.OnLoss(ccsds.Loss{
			Cause: ccsds.Undecodable, Detail: r.Failure.Error(), Offset: offset, File: t.File, Bytes: int64(len(r.Data)), Data: r.Data, APID: t.head.APID, HasAPID: true,
		})
	}
	r.Rewind()
}

// Empty counts the values that were left empty for not being valid, and for having no calibration at their count.
func (t *Tables) Empty() (invalid, uncalibrated int64) {
	for _, d := range t.defined {
		invalid += d.writer.Invalid
		uncalibrated += d.writer.Uncalibrated
	}
	return invalid, uncalibrated
}

func (t *Tables) addContainer(r *defined.Record) {
	if t.lastDefined == nil || t.lastDefined.container != r.Container {
		t.lastDefined = t.definedTable(r.Container)
	}
	if n := r.Unread(); n > 0 {
		t.Overlong++
		if !t.lastDefined.overhangs {
			t.lastDefined.overhangs, t.Overhangs = true, append(t.Overhangs, fmt.Sprintf("%s by %d", t.lastDefined.def.Name, n))
		}
	}
	b := t.Row(t.lastDefined.def)
	if t.lastDefined.timed {
		putPacketHead(b, &t.head)
	} else {
		b.Int(int64(t.head.APID))
		b.Int(int64(t.head.Seq))
	}
	t.lastDefined.writer.Put(b, r)
}

// setTime gives the head the time of a record that has a definition, if it has one.
func (t *Tables) setTime(record Record, values *defined.Record) {
	at := &t.head.Time
	at.Value, at.Valid = 0, false
	if t.TimeOf != nil && (t.Timed || values.Container != nil && values.Container.TimeColumn >= 0) {
		at.Value, at.Valid = t.TimeOf(values.Data, record)
	}
}
