package tabulate

import (
	"slices"

	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/codec/layout"
	"github.com/downlink/downlink/internal/codec/row"
)

// addCounts gives the table of a packet a further column for the count of each scaled or labelled field.
func (f *family) addCounts(k *catalog.Kind) {
	fields := k.Layout().Fields
	var counts []row.Column
	for i, c := range row.Columns(fields, true) {
		if c.Field.Shown(false) && row.TypeOf(c.Field, false) != c.Type && c.Field.Kind != layout.Bool {
			c.Name += "_raw"
			counts, f.counted = append(counts, c), append(f.counted, i)
		}
	}
	columns := f.main.Columns
	f.main.Columns = func(raw bool) []row.Column { return slices.Concat(columns(raw), counts) }
}

func (t *Tables) putCounts(b *row.Batch, k *catalog.Kind, f *family, record catalog.Record) {
	t.counts.Reset()
	t.counts.Raw = true
	k.Put(&t.counts, record)
	for _, i := range f.counted {
		b.Cells = append(b.Cells, t.counts.Cells[i])
	}
}
