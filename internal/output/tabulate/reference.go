package tabulate

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/downlink/downlink/internal/codec/row"
)

const referenceIntro = `# Tables

<!-- Generated from the layouts by go generate. Do not edit. -->

These are the tables of ` + "`downlink decode`. One is written only if it has rows; `losses` always is." + `

Rows that come from a packet begin with these columns, which are not listed again:

| Column | Meaning |
| --- | --- |
| ` + "`time`" + ` | UTC. Of the packet, or in ` + "`sar_orbit` and `sar_attitude`" + ` of the record. Empty for a telecommand |
| ` + "`apid`, `seq`" + ` | The packet's APID and sequence count |
| ` + "`obt_s`, `time_quality`" + ` | PUS telemetry only: the on-board seconds, and the quality byte as transmitted |

Rows from a DDS file begin with ` + "`time` and `spacecraft`" + `. A repeated group is a table of its own,
joined to its parent by ` + "`time`, `apid` and `seq`" + `.

With ` + "`--raw`" + `, a column has no unit suffix and holds the count: the value before its scale.
Enumerations and flags are then numbers, spare bits have columns, and derived columns go.
"Not available" is empty in CSV and null elsewhere; under ` + "`--raw`" + ` it is the count shown.
`

// Reference returns the manual's page of every table, column and unit.
func Reference() []byte {
	page := bytes.NewBufferString(referenceIntro)
	for _, def := range Defs() {
		fmt.Fprintf(page, "\n## %s\n\n%s\n", def.Name, def.About)
		columns := def.Columns(false)
		if columns[0].Name == "time" {
			columns = slices.DeleteFunc(columns, func(c row.Column) bool {
				return slices.Contains([]string{"time", "apid", "seq", "obt_s", "time_quality", "spacecraft"}, c.Name)
			})
		}
		if len(columns) > 0 {
			page.WriteString("\n| Column | Type | Unit | Scale |\n| --- | --- | --- | --- |\n")
		}
		for len(columns) > 0 { // neighbours that are alike share a row
			var names []string
			rest := describeColumn(columns[0])
			for ; len(columns) > 0 && describeColumn(columns[0]) == rest; columns = columns[1:] {
				names = append(names, "`"+columns[0].Name+"`")
			}
			fmt.Fprintf(page, "| %s | %s |\n", strings.Join(names, ", "), rest)
		}
	}
	return page.Bytes()
}

func describeColumn(c row.Column) string {
	f, scale := c.Field, ""
	if c.Type != row.Time && f.Scale != "" {
		scale = f.Scale
		if f.Bias != 0 {
			scale += fmt.Sprintf(", plus %g", f.Bias)
		}
		if f.HasNA {
			scale += fmt.Sprintf("; %d is not available", f.NA)
		}
	}
	return fmt.Sprintf("%s | %s | %s", c.Type, c.Unit, scale)
}
