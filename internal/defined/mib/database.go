package mib

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/downlink/downlink/internal/defined"
)

// maxEntries bounds the values of all kinds of packet together, since many may share one long layout.
const maxEntries = 4 << 20

// A Database is a MIB. It is safe for concurrent use. A packet's layout is compiled when it is first needed.
type Database struct {
	Warnings []error
	Files    []string // that were read

	identities
	kinds      []*kind
	parameters map[string]*parameter
	byNumber   map[uint64]*parameter // on board
	slots      int
	// These are by SPID and by TPSD.
	fixed, variable map[int64][]record
	calibrations
	checks, limits map[string][]record // of ocf and ocp
	omitted        int                 // warnings
}

// A kind is a kind of packet.
type kind struct {
	layoutID
	name      string
	err       error // why its packets cannot be decoded
	container func() *defined.Container
}

// A layoutID is all that a container depends on.
type layoutID struct {
	spid, tpsd int64
	start      int // of the variable part, in bytes
	hasCRC     bool
	keys       keyPlaces
}

// Load reads the MIB in a folder.
func Load(folder fs.FS) (*Database, error) {
	names, err := namesIn(folder)
	if err != nil {
		return nil, err
	}
	r, d := &reader{folder: folder, names: names}, &Database{parameters: map[string]*parameter{}, byNumber: map[uint64]*parameter{}}
	for _, needed := range []string{"pid.dat", "pcf.dat"} {
		if names[needed] == "" {
			return nil, fmt.Errorf("the MIB has no %s", needed)
		}
	}
	d.readCalibrations(r)
	d.checks, d.limits = r.grouped("ocf"), r.grouped("ocp")
	d.readParameters(r)
	d.fixed, d.variable = d.byNumberIn(r, "plf", 2), d.byNumberIn(r, "vpd", 1)
	d.readKeyPlaces(r)
	d.readKinds(r)
	d.Files = r.read
	if r.err != nil {
		return nil, r.err
	}
	if len(d.kinds) == 0 {
		return nil, errors.Join(append([]error{errors.New("pid.dat has no packet; its fields must be separated by tabs")}, d.Warnings[:min(len(d.Warnings), 1)]...)...)
	}
	if d.omitted > 0 {
		d.Warnings = append(d.Warnings, fmt.Errorf("there are %d more warnings", d.omitted))
	}
	return d, d.checkSize()
}

func (d *Database) warn(at record, format string, args ...any) {
	if len(d.Warnings) >= maxWarnings {
		d.omitted++
		return
	}
	d.Warnings = append(d.Warnings, fmt.Errorf("%s: %s", at.where(), printable(fmt.Sprintf(format, args...))))
}

// byNumberIn returns the records of a table by the number in a column.
func (d *Database) byNumberIn(r *reader, table string, column int) map[int64][]record {
	groups := map[int64][]record{}
	for rec := range r.table(table) {
		if n, ok := defined.ParseInt(rec.columns()[column]); ok {
			groups[n] = append(groups[n], rec)
		} else {
			d.warn(rec, "its column %d is no number, so it is left out", column)
		}
	}
	return groups
}

func (d *Database) readKinds(r *reader) {
	names, known, faults := d.byNumberIn(r, "tpcf", 1), map[layoutID]*kind{}, map[int64]error{}
	for rec := range r.table("pid") {
		var n numbers
		c := rec.columns()
		key := packetKey{n.whole(c[1], 0), n.whole(c[2], 0), n.whole(c[3], 0), n.whole(c[4], 0), n.whole(c[5], 0)}
		id := layoutID{spid: n.whole(c[6], -1), tpsd: n.whole(c[9], -1), start: max(n.size(c[10], 0), 0), hasCRC: n.whole(c[14], 0) == 1, keys: d.placesOf(key)}
		if n.err == nil && id.spid < 0 {
			n.err = errors.New("it has no SPID")
		}
		if n.err != nil {
			d.warn(rec, "%v, so the packet is left out", n.err)
			continue
		}
		if c.is(13, "N") || !key.isOfSpace() {
			continue
		}
		k := known[id]
		if k == nil {
			k = &kind{layoutID: id, name: fmt.Sprint(id.spid)}
			if named := names[id.spid]; named != nil && named[0].columns()[2] != "" {
				k.name = printable(named[0].columns()[2])
			}
		}
		if earlier := d.add(key, k); earlier != nil {
			d.warn(rec, "%s has the same type, subtype, APID, PI1 and PI2 as %s, which is used", k.name, earlier.name)
			continue
		}
		if known[id] == nil {
			known[id] = k
			d.prepare(rec, k, faults)
		}
	}
}

// prepare checks a new kind. faults are those of the variable layouts that have been checked.
func (d *Database) prepare(at record, k *kind, faults map[int64]error) {
	d.kinds = append(d.kinds, k)
	k.container = sync.OnceValue(func() *defined.Container { return d.compile(k) })
	if _, isChecked := faults[k.tpsd]; !isChecked && k.tpsd >= 0 {
		faults[k.tpsd] = d.checkVariable(k.tpsd)
	}
	k.err = faults[k.tpsd]
	if k.err == nil {
		k.err = d.checkFixed(k.spid)
	}
	if k.err != nil {
		d.warn(at, "%s is not decoded: %v", k.name, k.err)
	}
}

func (d *Database) checkSize() error {
	entries := 0
	for _, k := range d.kinds {
		entries += len(d.fixed[k.spid]) + len(d.variable[k.tpsd])
	}
	if entries > maxEntries {
		return fmt.Errorf("its packets have over %d values in all", maxEntries)
	}
	return nil
}

// Containers compiles and returns those of all kinds of packet that can be decoded.
func (d *Database) Containers() (all []*defined.Container) {
	for _, k := range d.kinds {
		if c := k.container(); c.Err == nil {
			all = append(all, c)
		}
	}
	return all
}

// some names the first few of many.
func some(names []string) string {
	const most = 12
	if len(names) > most {
		names = append(slices.Clone(names[:most]), fmt.Sprintf("and %d more", len(names)-most))
	}
	return printable(strings.Join(names, ", "))
}
