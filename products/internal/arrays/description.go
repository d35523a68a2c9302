package arrays

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/sar"
)

const (
	maxStates = 1 << 17 // of each kind: a day and a half
	around    = time.Minute
)

// A number is null if JSON cannot hold it.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

type orbitState struct {
	Time     ccsds.GPSTime `json:"time"`
	Position [3]number     `json:"position_m"`
	Velocity [3]number     `json:"velocity_m_s"`
}

type attitudeState struct {
	Time       ccsds.GPSTime `json:"time"`
	Quaternion [4]number     `json:"quaternion_scalar_first"`
	Rate       [3]number     `json:"rate_rad_s"`
}

type states struct {
	orbit    []orbitState
	attitude []attitudeState
}

func (s *states) addOrbit(o *sar.Orbit) {
	if len(s.orbit) < maxStates {
		s.orbit = append(s.orbit, orbitState{o.GPSTime(), [3]number{number(o.PosX), number(o.PosY), number(o.PosZ)}, [3]number{number(o.VelX), number(o.VelY), number(o.VelZ)}})
	}
}

func (s *states) addAttitude(a *sar.Attitude) {
	if len(s.attitude) < maxStates {
		s.attitude = append(s.attitude, attitudeState{
			a.GPSTime(), [4]number{number(a.Q0), number(a.Q1), number(a.Q2), number(a.Q3)}, [3]number{number(a.RateX), number(a.RateY), number(a.RateZ)},
		})
	}
}

// A description has what a focusing program needs to know of an array, by its first line.
type description struct {
	File             string          `json:"file"`
	Lines            int             `json:"lines"`
	Samples          int             `json:"samples"`
	DataTake         uint32          `json:"data_take_id"`
	Mode             string          `json:"mode"`
	Swath            uint8           `json:"swath"`
	Burst            int             `json:"burst"`
	Signal           string          `json:"signal_type"`
	RangeCompressed  bool            `json:"range_compressed"`
	FirstLineTime    ccsds.GPSTime   `json:"first_line_time"`
	SamplingRate     number          `json:"sampling_rate_hz"`
	PRI              float64         `json:"pri_s"`
	Rank             uint8           `json:"rank"`
	WindowStart      float64         `json:"swst_s"`
	FirstSampleDelay number          `json:"first_sample_delay_s"`
	StartFrequency   float64         `json:"chirp_start_frequency_hz"`
	RampRate         float64         `json:"chirp_ramp_rate_hz_s"`
	PulseLength      float64         `json:"chirp_length_s"`
	Varies           bool            `json:"timing_varies"`
	Orbit            []orbitState    `json:"orbit"`
	Attitude         []attitudeState `json:"attitude"`
}

// timingOf returns the codes of which a description has only the first line's.
func timingOf(h *sar.Header) [7]uint32 {
	return [...]uint32{uint32(h.RangeDecimation), h.PRI, uint32(h.Rank), h.SWST, uint32(h.TxStartFrequency), uint32(h.TxRampRate), h.TxPulseLength}
}

func between[T any](all []T, from, to ccsds.GPSTime, timeOf func(T) ccsds.GPSTime) []T {
	some := []T{}
	for _, state := range all {
		if t := timeOf(state); t >= from && t <= to {
			some = append(some, state)
		}
	}
	slices.SortStableFunc(some, func(a, b T) int { return cmp.Compare(timeOf(a), timeOf(b)) })
	return some
}

func (a *array) describe(create func(string) (File, error), s *states) error {
	h := &a.first
	from, to := h.GPSTime().Add(-around), h.GPSTime().Add(around+time.Duration(1e9*h.PRIValue()*float64(a.rows)))
	text, err := json.MarshalIndent(description{
		a.name, a.rows, 2 * int(h.NQ), h.DataTakeID, h.ECC.String(), h.Swath, a.burst, h.SignalType.String(), a.compressed, h.GPSTime(),
		number(h.SamplingRate()), h.PRIValue(), h.Rank, h.SWSTValue(), number(h.FirstSampleDelay()), h.StartFrequency(), h.RampRate(), h.TxPulseLengthValue(), a.varies,
		between(s.orbit, from, to, func(o orbitState) ccsds.GPSTime { return o.Time }),
		between(s.attitude, from, to, func(q attitudeState) ccsds.GPSTime { return q.Time }),
	}, "", "  ")
	if err != nil {
		return err
	}
	file, err := create(strings.TrimSuffix(a.name, ".npy") + ".json")
	if err != nil {
		return err
	}
	_, err = file.Write(append(text, '\n'))
	return cmp.Or(err, file.Close())
}
