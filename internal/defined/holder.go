package defined

// A Holder and a Link are embedded in the records of package definitions. They let the other
// packages of this module reach a record's values, and give its users no method for that.
type (
	Holder struct{ record Record }
	Link   struct{ record *Record }
)

func (h *Holder) values() *Record { return &h.record }
func (l *Link) values() *Record   { return l.record }

// Held returns the values in a holder.
func Held(h *Holder) *Record { return &h.record }

// LinkTo returns a link to values that are held elsewhere.
func LinkTo(r *Record) Link { return Link{r} }

// ValuesOf returns those of a record of package definitions, and nil for any other.
func ValuesOf(record interface{ DecodeFromBytes([]byte) error }) *Record {
	if r, ok := record.(interface{ values() *Record }); ok {
		return r.values()
	}
	return nil
}
