package downlink

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/input/sclk"
	"github.com/downlink/downlink/internal/input/text"
	"github.com/downlink/downlink/pus"
)

// A TimeCode says where packets have their time: in a form of CCSDS 301.0-B, or in a parameter of their definition.
type TimeCode struct {
	Format string `json:"format,omitempty"` // "cuc" or "cds"
	// Offset counts bytes from the start of the packet to the code, after any P-field.
	// By default it follows the primary header, or stands in its place in a PUS-C header.
	Offset int `json:"offset,omitempty"`
	// Coarse counts the bytes of seconds (by default 4) or of days (2).
	Coarse int `json:"coarse,omitempty"`
	// Fine counts those of the binary fraction, or for CDS is 2 for microseconds or 4 for picoseconds.
	Fine int `json:"fine,omitempty"`
	// ByteOrder is "big", which is the default, or "little", which holds for each of the code's numbers by itself.
	ByteOrder string `json:"byte_order,omitempty"`
	// Epoch is "gps", "tai", "unix" or a time. By default it is the profile's for CUC, and 1958 for CDS.
	Epoch string `json:"epoch,omitempty"`
	// Tick is the length of a fine count in seconds, where that is no binary fraction.
	Tick float64 `json:"tick,omitempty"`
	// Parameter takes the place of Format. Unless it is an absolute time, it counts seconds, or ticks, from the epoch.
	Parameter string `json:"parameter,omitempty"`
	// SCLK is the path of a SPICE clock kernel of type 1, which takes the place of Epoch. ReadProfile
	// takes it from the folder of the profile, if it is given that as a file.
	SCLK string `json:"sclk,omitempty"`
	// Partition is that of the kernel, from 1. By default it is the first that has the packet's reading, as in SPICE.
	Partition int `json:"partition,omitempty"`
}

// UnmarshalJSON refuses null, since a default in its place would give wrong times.
func (c *TimeCode) UnmarshalJSON(data []byte) error {
	var keys map[string]json.RawMessage
	if err := json.Unmarshal(data, &keys); err != nil || keys == nil {
		return fmt.Errorf("time is %.20s, not an object", data)
	}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if string(keys[key]) == "null" {
			return fmt.Errorf("the time's %s is null; give it a value, or leave it out", key)
		}
	}
	type plain TimeCode // without this method
	return text.DecodeJSON(data, (*plain)(c))
}

// A clock is a TimeCode that is ready to be read.
type clock struct {
	offset, coarse, fine int
	days, isLittleEndian bool
	tick                 float64
	parameter            string
	epoch                ccsds.GPSTime
	civil                bool  // the count leaves leap seconds out
	unix                 int64 // the epoch, if so
	kernel               *sclk.Clock
}

func (c TimeCode) check(k *clock) error {
	switch isCUC := strings.EqualFold(c.Format, "cuc"); {
	case c.Parameter != "" && (c.Format != "" || c.Offset|c.Coarse|c.Fine != 0):
		return errors.New("a time has either a parameter, or a format with its offset, coarse and fine")
	case c.Parameter == "" && !isCUC && !k.days:
		return fmt.Errorf("the time's format is %q, not cuc or cds", c.Format)
	case c.ByteOrder != "" && (c.Parameter != "" || !k.isLittleEndian && !strings.EqualFold(c.ByteOrder, "big")):
		return fmt.Errorf("the time's byte_order is %q; it is big or little, and goes with a format", c.ByteOrder)
	case c.Offset != 0 && c.Offset < ccsds.HeaderLen || c.Offset > ccsds.MaxLen:
		return fmt.Errorf("the time's offset is %d; it counts from the start of the packet, whose header has 6 bytes", c.Offset)
	case k.days && (k.coarse < 2 || k.coarse > 3 || k.fine != 0 && k.fine != 2 && k.fine != 4):
		return fmt.Errorf("a CDS time has 2 or 3 coarse bytes and 0, 2 or 4 fine ones, not %d and %d", k.coarse, k.fine)
	case k.coarse < 1 || k.coarse > 7 || k.fine < 0 || k.fine > 10:
		return fmt.Errorf("a CUC time has 1 to 7 coarse bytes and 0 to 10 fine ones, not %d and %d", k.coarse, k.fine)
	case k.days && (c.Tick != 0 || c.SCLK != ""):
		return errors.New("a CDS time has no tick and no sclk")
	case c.Tick != 0 && (!(c.Tick > 0 && c.Tick <= 86400) || isCUC && (c.Fine == 0 || c.Tick >= 1)):
		return fmt.Errorf("the time's tick is %g; it is the seconds of one count of the fine bytes, or of the parameter", c.Tick)
	case (c.Tick != 0 || c.SCLK != "") && c.Fine > 6:
		return errors.New("with a tick or an sclk, a time has at most 6 fine bytes")
	case c.SCLK != "" && c.Epoch != "":
		return errors.New("a time has an epoch or an sclk, not both")
	case c.SCLK == "" && c.Partition != 0:
		return errors.New("a partition needs an sclk")
	}
	return nil
}

func (c TimeCode) clock(profileEpoch ccsds.GPSTime) (*clock, error) {
	k := &clock{offset: c.Offset, coarse: cmp.Or(c.Coarse, 4), fine: c.Fine, tick: c.Tick, parameter: c.Parameter, epoch: profileEpoch}
	k.isLittleEndian = strings.EqualFold(c.ByteOrder, "little")
	k.days = strings.EqualFold(c.Format, "cds")
	if k.days {
		k.coarse, c.Epoch = cmp.Or(c.Coarse, 2), cmp.Or(c.Epoch, "tai")
	}
	switch err := c.check(k); {
	case err != nil:
		return nil, err
	case c.SCLK != "":
		k.kernel, err = readKernel(c.SCLK, c.Partition)
		if err != nil {
			return nil, fmt.Errorf("the sclk %s: %w", c.SCLK, err)
		}
	case strings.EqualFold(c.Epoch, "unix"):
		k.civil = true
		return k, nil
	case c.Epoch != "":
		if err := k.epoch.UnmarshalText([]byte(c.Epoch)); err != nil {
			return nil, err
		}
	}
	k.civil, k.unix = k.days, k.epoch.UTC().Unix()
	return k, nil
}

func readKernel(path string, partition int) (*sclk.Clock, error) {
	const maxKernel = 16 << 20
	info, err := os.Stat(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	if !info.Mode().IsRegular() || info.Size() > maxKernel {
		return nil, errors.New("it is no file, or over 16 MiB")
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return sclk.Parse(string(text.Bytes(data)), partition)
}

func bigEndian(data []byte) (n int64) {
	for _, b := range data {
		n = n<<8 | int64(b)
	}
	return n
}

func (k *clock) read(packet []byte, offset int) (t ccsds.GPSTime, ok bool) {
	size := k.coarse + k.fine
	if k.days {
		size += 4
	}
	if offset+size > len(packet) {
		return 0, false
	}
	code := packet[offset : offset+size]
	var swapped [32]byte
	if k.isLittleEndian {
		code = swapped[:copy(swapped[:], code)]
		slices.Reverse(code[:k.coarse])
		slices.Reverse(code[k.coarse : size-k.fine])
		slices.Reverse(code[size-k.fine:])
	}
	seconds, fine := bigEndian(code[:k.coarse]), code[size-k.fine:]
	var nanos int64
	switch {
	case k.kernel != nil && k.tick != 0:
		return k.kernel.Time(float64(seconds), float64(bigEndian(fine))*k.tick*k.kernel.TicksPerUnit())
	case k.kernel != nil:
		return k.kernel.Time(float64(seconds), float64(bigEndian(fine)))
	case k.tick != 0:
		nanos = int64(min(math.Round(float64(bigEndian(fine))*k.tick*1e9), 2e9))
		if nanos > 1e9 {
			return 0, false
		}
	case k.days:
		millis, below := bigEndian(code[k.coarse:][:4]), bigEndian(fine)*1000
		if k.fine == 4 {
			below /= 1e6
		}
		seconds, nanos = 86400*seconds, millis*1e6+below
		if millis >= 86401000 || below >= 1e6 {
			return 0, false
		}
	default:
		fine = fine[:min(len(fine), 4)]
		nanos = int64(ccsds.FromCUC(0, uint32(bigEndian(fine)), uint(8*len(fine))))
	}
	return k.since(seconds, nanos)
}

func (k *clock) since(seconds, nanos int64) (t ccsds.GPSTime, ok bool) {
	if k.civil {
		return ccsds.FromUTC(time.Unix(k.unix+seconds, 0)) + ccsds.GPSTime(nanos), seconds < 6e9
	}
	return k.epoch + ccsds.GPSTime(seconds*1e9+nanos), seconds < 6e9
}

// readColumn takes the time from a value of a record.
func (k *clock) readColumn(values *defined.Record, column int) (t ccsds.GPSTime, ok bool) {
	c := &values.Container.Columns[column]
	if c.Clock != nil && k.kernel == nil {
		return values.Time(column)
	}
	if !values.Has(column) || c.Depth > 0 || !values.IsValid(column) {
		return 0, false
	}
	seconds, fraction := math.Modf(values.Float(column) * cmp.Or(k.tick, 1))
	switch {
	case !(math.Abs(seconds) < 6e9):
		return 0, false
	case k.kernel != nil:
		return k.kernel.Time(seconds, fraction*k.kernel.TicksPerUnit())
	}
	return k.since(int64(seconds), int64(math.Round(fraction*1e9)))
}

// clocks are those of a profile.
type clocks struct {
	own     [ccsds.IdleAPID + 1]*clock
	general *clock
	pusC    bool
}

// clocks returns nil if p, which may be nil, says nothing of time.
func (p *Profile) clocks() *clocks {
	if p == nil || p.Time == (TimeCode{}) && !slices.ContainsFunc(p.APIDs, func(a Assignment) bool { return a.Time != TimeCode{} }) {
		return nil
	}
	all, made := &clocks{pusC: p.PUSTimeLength > 0}, map[TimeCode]*clock{}
	of := func(c TimeCode) *clock {
		if _, ok := made[c]; !ok {
			made[c], _ = c.clock(p.Epoch) // Validate says what is wrong with it
		}
		return made[c]
	}
	for _, a := range p.APIDs {
		all.own[a.APID&ccsds.IdleAPID] = cmp.Or(of(a.Time), all.own[a.APID&ccsds.IdleAPID])
	}
	all.general = of(p.Time)
	return all
}

// of returns the clock of a packet, if it has one. c may be nil.
func (c *clocks) of(packet []byte) *clock {
	if c == nil || len(packet) < ccsds.MinLen {
		return nil
	}
	return cmp.Or(c.own[binary.BigEndian.Uint16(packet)&ccsds.IdleAPID], c.general)
}

func (c *clocks) read(packet []byte) (t ccsds.GPSTime, ok bool) {
	k, offset := c.of(packet), ccsds.HeaderLen
	if k == nil || k.parameter != "" {
		return 0, false
	}
	// What follows the primary header of a later segment is data, unless it has a secondary header.
	if h := ccsds.HeaderOf(packet); h.Flags == ccsds.Last && !h.HasSecondary {
		return 0, false
	}
	if c.pusC && pus.IsC(packet) {
		offset = pus.TimeOffsetC
	}
	return k.read(packet, cmp.Or(k.offset, offset))
}

// Clock returns a function that reads the time of a packet, if it has a time code by the profile, and a valid one.
// It is nil if the profile says nothing of time. p may be nil. Router.Time also knows parameters and instruments.
func (p *Profile) Clock() func(packet []byte) (ccsds.GPSTime, bool) {
	if c := p.clocks(); c != nil {
		return c.read
	}
	return nil
}

// Time returns the time of a packet: by the profile's time for its APID, or else by its instrument, or else by the profile's
// time for all, or else by the first absolute time in its definition. Where that takes decoding, the router's last record is overwritten.
//
// A later segment has the time of the first of its group, if the router has been asked for that.
func (r *Router) Time(p *Packet) (t ccsds.GPSTime, ok bool) {
	t, ok = r.ownTime(p)
	if p.Flags == ccsds.Standalone {
		return t, ok
	}
	return r.groups[p.APID&ccsds.IdleAPID].Time(&p.Header, t, ok)
}

// ownTime is that of a packet by itself.
func (r *Router) ownTime(p *Packet) (t ccsds.GPSTime, ok bool) {
	k := r.clocks.of(p.Data)
	if k != nil && r.clocks.own[p.APID&ccsds.IdleAPID] != nil {
		t, ok = r.clocks.read(p.Data)
	}
	if ok || len(p.Data) < ccsds.MinLen {
		return t, ok
	}
	switch in := r.table().Resolve(p.Data); {
	case in == nil:
	case p.BadCRC || len(p.Data) < pus.TelemetryHeaderLen:
		return 0, false
	default:
		return r.instrumentTime(in, p)
	}
	if k != nil && k.parameter == "" {
		return r.clocks.read(p.Data)
	}
	for _, d := range r.decoders {
		if record, err := d.Decode(p.Data); err == nil && !r.groups[p.APID&ccsds.IdleAPID].IsLater(p.Flags) {
			return r.RecordTime(p.Data, record)
		}
	}
	return 0, false
}

func (r *Router) instrumentTime(in *catalog.Instrument, p *Packet) (t ccsds.GPSTime, ok bool) {
	switch {
	case in.Time != nil:
		return in.Time(p.Data)
	case in.Kinds != nil && !p.Telecommand:
		return pus.OBT(binary.BigEndian.Uint64(p.Data[10:]) >> 8).GPS(r.epoch), true
	}
	return r.clocks.read(p.Data)
}

// RecordTime is Time for a packet that has been decoded by its definition.
func (r *Router) RecordTime(packet []byte, record Record) (t ccsds.GPSTime, ok bool) {
	k, values := r.clocks.of(packet), defined.ValuesOf(record)
	switch {
	case k != nil && k.parameter == "":
		return r.clocks.read(packet)
	case values == nil || values.Container == nil:
		return 0, false
	case k != nil:
		if column, found := values.Container.Lookup(k.parameter); found {
			return k.readColumn(values, column)
		}
	case values.Container.TimeColumn >= 0:
		return values.Time(values.Container.TimeColumn)
	}
	return 0, false
}
