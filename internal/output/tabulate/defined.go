package tabulate

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/output/table"
)

// A definedTable is the table of a container.
type definedTable struct {
	container *defined.Container
	def       *table.Def
	writer    *defined.Writer
	overhangs bool
}

// reserved are the names of our own files, and of devices on Windows.
var reserved = []string{"losses", "manifest", "con", "prn", "aux", "nul"}

// fileName makes a name from a definition safe as that of a file in the output folder.
func fileName(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-+.() ", r) {
			return r
		}
		return '_'
	}, name)
	if name = strings.ToValidUTF8(name[:min(len(name), 180)], ""); name == "" || name[0] == '.' || name[0] == '-' {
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
	name := defined.Unique(fileName(c.Name), func(name string) bool {
		name = strings.ToLower(name)
		return t.Has(name) || slices.Contains(reserved, name)
	})
	d := &definedTable{container: c, writer: defined.NewWriter(c, t.Raw)}
	d.def = &table.Def{Name: name, Columns: func(raw bool) []row.Column {
		columns, taken := row.Columns(layoutPacketHead().Fields, raw), map[string]bool{}
		if t.TimeOf == nil {
			columns = columns[1:]
		}
		columns = append(columns, d.writer.Columns...)
		for i := range columns {
			columns[i].Name = defined.Unique(columns[i].Name, func(name string) bool { return taken[name] })
			taken[columns[i].Name] = true
		}
		return columns
	}}
	t.defined[c] = d
	return d
}

func (t *Tables) addDefined(r *defined.Record) {
	if t.lastDefined == nil || t.lastDefined.container != r.Container {
		t.lastDefined = t.definedTable(r.Container)
	}
	if n := r.Unread(); n > 0 {
		if t.Overlong++; !t.lastDefined.overhangs {
			t.lastDefined.overhangs, t.Overhangs = true, append(t.Overhangs, fmt.Sprintf("%s by %d", t.lastDefined.def.Name, n))
		}
	}
	b := t.Row(t.lastDefined.def)
	if t.TimeOf != nil {
		putPacketHead(b, &t.head)
	} else {
		b.Int(int64(t.head.APID))
		b.Int(int64(t.head.Seq))
	}
	t.lastDefined.writer.Put(b, r)
}

func (t *Tables) timeOf(packet []byte) (at row.Optional[ccsds.GPSTime]) {
	if t.TimeOf != nil {
		at.Value, at.Valid = t.TimeOf(packet)
	}
	return at
}
