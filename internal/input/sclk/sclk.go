// Package sclk reads SPICE spacecraft clock kernels of type 1, and turns readings of such a clock into time.
package sclk

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/downlink/downlink/ccsds"
)

// ttAtGPSEpoch is the GPS epoch in seconds of Terrestrial Time from J2000.
const ttAtGPSEpoch = -630_763_200 + 51.184

// A Clock has one or two fields. Its ticks are counts of the last.
type Clock struct {
	offsets      [2]float64
	ticksPerUnit float64 // of the first field
	starts, ends []float64
	records      []float64 // triples: ticks since the first partition began, seconds from J2000, and seconds for each unit
	barycentric  bool
	partition    int // from 1, or 0 for the first that has the reading
}

// Parse reads a text kernel that describes one clock.
func Parse(text string, partition int) (*Clock, error) {
	all, err := variables(text)
	if err != nil {
		return nil, err
	}
	var ids []string
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if id, ok := strings.CutPrefix(name, "SCLK_DATA_TYPE_"); ok {
			ids = append(ids, id)
		}
	}
	if len(ids) != 1 {
		return nil, fmt.Errorf("it must have one SCLK_DATA_TYPE, but has %d %v", len(ids), ids)
	}
	get := func(name string) (numbers []float64) {
		for _, word := range all[name+"_"+ids[0]] {
			x, fault := number(word)
			if fault != nil && err == nil {
				err = fmt.Errorf("%s: %w", name, fault)
			}
			numbers = append(numbers, x)
		}
		return numbers
	}
	c := &Clock{starts: get("SCLK_PARTITION_START"), ends: get("SCLK_PARTITION_END"), records: get("SCLK01_COEFFICIENTS"), partition: partition, ticksPerUnit: 1}
	kind, system, moduli, offsets := get("SCLK_DATA_TYPE"), get("SCLK01_TIME_SYSTEM"), get("SCLK01_MODULI"), get("SCLK01_OFFSETS")
	c.barycentric = system == nil || slices.Equal(system, []float64{1})
	switch {
	case err != nil:
		return nil, err
	case !slices.Equal(kind, []float64{1}):
		return nil, fmt.Errorf("SCLK_DATA_TYPE is %v; only type 1 is read", kind)
	case !c.barycentric && !slices.Equal(system, []float64{2}):
		return nil, fmt.Errorf("SCLK01_TIME_SYSTEM is %v, not 1 (TDB) or 2 (TDT)", system)
	case len(moduli) < 1 || len(moduli) > 2 || len(offsets) != len(moduli) || slices.Min(moduli) < 1:
		return nil, fmt.Errorf("SCLK01_MODULI and SCLK01_OFFSETS have %d and %d fields; a time code has one or two (SCLK01_N_FIELDS)", len(moduli), len(offsets))
	}
	copy(c.offsets[:], offsets)
	if len(moduli) == 2 {
		c.ticksPerUnit = moduli[1]
	}
	return c, c.check()
}

func (c *Clock) check() error {
	switch {
	case len(c.starts) == 0 || len(c.starts) != len(c.ends):
		return errors.New("SCLK_PARTITION_START and SCLK_PARTITION_END must be lists of one length")
	case c.partition < 0 || c.partition > len(c.starts):
		return fmt.Errorf("it has %d partitions, and so no partition %d", len(c.starts), c.partition)
	case len(c.records) == 0 || len(c.records)%3 != 0:
		return errors.New("SCLK01_COEFFICIENTS must have three numbers for each record")
	}
	for i := 3; i < len(c.records); i += 3 {
		if c.records[i] < c.records[i-3] {
			return errors.New("SCLK01_COEFFICIENTS is out of order")
		}
	}
	return nil
}

// TicksPerUnit is the modulus of the second field, or 1 if there is none.
func (c *Clock) TicksPerUnit() float64 { return c.ticksPerUnit }

// Time converts a reading. ok is false if no partition has it.
func (c *Clock) Time(coarse, fine float64) (t ccsds.GPSTime, ok bool) {
	ticks, before := (coarse-c.offsets[0])*c.ticksPerUnit+fine-c.offsets[1], 0.0
	for i := range c.starts {
		start, end := math.Round(c.starts[i]), math.Round(c.ends[i])
		if (c.partition == 0 || c.partition == i+1) && ticks >= start && ticks <= end {
			return c.at(before + ticks - start)
		}
		before += end - start
	}
	return 0, false
}

func (c *Clock) at(ticks float64) (t ccsds.GPSTime, ok bool) {
	i := sort.Search(len(c.records)/3, func(i int) bool { return c.records[3*i] > ticks }) - 1
	if i < 0 {
		return 0, false
	}
	base, since := c.records[3*i+1], (ticks-c.records[3*i])*c.records[3*i+2]/c.ticksPerUnit
	if c.barycentric {
		since -= barycentricLead(base + since)
	}
	nanos := func(seconds float64) int64 {
		whole, fraction := math.Modf(seconds)
		return int64(whole)*1e9 + int64(math.Round(fraction*1e9))
	}
	return ccsds.GPSTime(nanos(base) + nanos(since) - ttAtGPSEpoch*1e9), math.Abs(base)+math.Abs(since) < 5e9
}

// barycentricLead is TDB less TT, with the constants of NAIF's leapseconds kernels.
func barycentricLead(seconds float64) float64 {
	meanAnomaly := 6.239996 + 1.99096871e-7*seconds
	return 1.657e-3 * math.Sin(meanAnomaly+1.671e-2*math.Sin(meanAnomaly))
}
