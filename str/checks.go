package str

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds"
)

// The rules of chapter 6 that involve more than one parameter.

const (
	maxCommandLen = 2044
	detectorSize  = 1024
	unitTolerance = 1e-4 // the ICD asks for norm 1 and gives no tolerance
)

func demand(ok bool, r Record, rule string) error {
	if ok {
		return nil
	}
	return fmt.Errorf("%s: %w: %s", r.Name(), ccsds.ErrRange, rule)
}

func checkMemory(r Record, id MemID, addr, n uint32) error {
	m, known := id.Memory()
	return cmp.Or(
		demand(known, r, "mem_id is not in the memory map"),
		demand(n > 0, r, "the length is zero"),
		demand(known && addr%uint32(m.SAU) == 0, r, "the address is not a multiple of the addressable unit"),
		demand(addr >= m.First && int64(addr)+int64(n)*int64(m.SAU)-1 <= int64(m.Last), r, "the addresses leave the memory"))
}

func isUnit(components ...float64) bool {
	var sum float64
	for _, c := range components {
		sum += c * c
	}
	return math.Abs(math.Sqrt(sum)-1) <= unitTolerance
}

func (r *TCLoadMemory) check() error {
	m, _ := r.MemID.Memory()
	return cmp.Or(checkMemory(r, r.MemID, r.Addr, r.N),
		demand(int64(r.N)*int64(m.SAU) == int64(len(r.Data)), r, "n does not match the data"),
		demand(22+len(r.Data) <= maxCommandLen, r, "the packet is over 2044 bytes"))
}

func (r *TCDumpMemory) check() error  { return checkMemory(r, r.MemID, r.Saddr, r.NToDump) }
func (r *TCCheckMemory) check() error { return checkMemory(r, r.MemID, r.Addr, r.N) }
func (r *TCSelftest) check() error {
	return demand(r.ReqTests&7 == 0, r, "req_tests has spare bits set")
}

func (r *TCAcquire) check() error {
	x, y, z := r.Qv1Value(), r.Qv2Value(), r.Qv3Value()
	return cmp.Or(
		demand(r.AprioriQuality != CompleteApriori || isUnit(x, y, z, r.QsValue()), r, "the quaternion's norm is not 1"),
		demand(r.AprioriQuality != LOSApriori || isUnit(x, y, z), r, "the line of sight's norm is not 1"))
}

func (r *TCPhoto) check() error {
	return demand(int(r.XMin)+int(r.XWidth) <= detectorSize && int(r.YMin)+int(r.YHeight) <= detectorSize, r, "the rectangle leaves the detector")
}

func (r *TCLoadAlgorithm) check() error {
	return cmp.Or(
		demand(r.TracklistLength >= 16 && r.TracklistLength <= 64, r, "tracklist_length is not 16..64"),
		demand(slices.Contains([]uint8{1, 2, 4, 8}, r.DxDyFilterLength), r, "dx_dy_filter_length is not 1, 2, 4 or 8"))
}

func (r *TCLoadGSC) check() error {
	bad := slices.IndexFunc(r.Entries, func(s GuideStar) bool {
		return s.CNR < 1 || s.CNR > catalogueStars || !isUnit(float64(s.Vx), float64(s.Vy), float64(s.Vz))
	})
	return demand(bad < 0, r, fmt.Sprintf("entry %d has no cnr in 1..4000, or no unit vector", bad))
}

func (r *TCLoadGSCIndices) check() error {
	return demand(int(r.Start)+len(r.Indices) <= catalogueTiles, r, "start+n is over 216")
}

func (r *TCDumpCalibration) check() error {
	return demand(int(r.Start)+int(r.N) <= CalibrationLen, r, "start+n is over 1148")
}

func (r *TCDumpGSC) check() error {
	return demand(int(r.Start)+int(r.NToDump) <= catalogueStars, r, "start+n_to_dump is over 4000")
}

func (r *TCDumpGSCIndices) check() error {
	return demand(int(r.Start)+int(r.NToDump) <= catalogueTiles, r, "start+n_to_dump is over 216")
}
