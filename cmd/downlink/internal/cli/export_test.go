package cli_test

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/sar"
)

type segment struct {
	meta   row
	times  []time.Time
	values [][]float64
}

// ephemeris reads an OEM or AEM, and holds it to the standards' order of keywords and times.
func ephemeris(t *testing.T, text string) (segments []segment) {
	t.Helper()
	header, meta := "CCSDS_OEM_VERS CREATION_DATE ORIGINATOR", " META_START OBJECT_NAME OBJECT_ID CENTER_NAME REF_FRAME TIME_SYSTEM START_TIME STOP_TIME META_STOP"
	if strings.HasPrefix(text, "CCSDS_AEM") {
		header, meta = "CCSDS_AEM_VERS CREATION_DATE ORIGINATOR", " META_START OBJECT_NAME OBJECT_ID CENTER_NAME REF_FRAME_A REF_FRAME_B ATTITUDE_DIR "+
			"TIME_SYSTEM START_TIME STOP_TIME ATTITUDE_TYPE QUATERNION_TYPE META_STOP DATA_START DATA_STOP"
	}
	const layout = "2006-01-02T15:04:05.000000000"
	var keys []string
	var last time.Time
	current := &segment{meta: row{}}
	for line := range strings.Lines(text) {
		words := strings.Fields(line)
		if len(words) == 0 || words[0] == "COMMENT" {
			continue
		}
		at, err := time.Parse(layout, words[0])
		if err != nil {
			keys = append(keys, words[0])
			if words[0] == "META_START" {
				segments = append(segments, segment{meta: row{}})
				current = &segments[len(segments)-1]
			}
			current.meta[words[0]] = words[len(words)-1]
			continue
		}
		require.True(t, at.After(last))
		values := make([]float64, len(words)-1)
		for i := range values {
			values[i], err = strconv.ParseFloat(words[i+1], 64)
			require.NoError(t, err)
		}
		current.times, current.values, last = append(current.times, at), append(current.values, values), at
	}
	require.Equal(t, header+strings.Repeat(meta, len(segments)), strings.Join(keys, " "))
	for _, s := range segments {
		require.Equal(t, s.meta["START_TIME"]+s.meta["STOP_TIME"], s.times[0].Format(layout)+s.times[len(s.times)-1].Format(layout))
	}
	return segments
}

func TestEphemeridesOfTheSamplePass(t *testing.T) {
	attitude := ephemeris(t, mustRun(t, "export", "aem", samplePass, "-o", "-", "--object-name", "S1\nMETA_STOP"))
	require.Len(t, attitude, 2, "the tracker is blind for two seconds")
	require.Equal(t, "STARTRACKER_1", attitude[0].meta["REF_FRAME_B"])
	fromRadar := ephemeris(t, mustRun(t, "export", "aem", samplePass, "-o", "-", "--source", "sar"))
	require.InDeltaSlice(t, attitude[0].values[0], fromRadar[0].values[0], 1e-4, "both put the scalar last")

	orbit := ephemeris(t, mustRun(t, "export", "oem", samplePass, "-o", "-"))
	require.Len(t, orbit, 1)
	first, second := orbit[0].values[0], orbit[0].values[1]
	require.InDelta(t, 7071.137, math.Hypot(math.Hypot(first[0], first[1]), first[2]), 1e-3)
	require.InDelta(t, second[2]-first[2], (first[5]+second[5])/2, 1e-5, "km and km/s")
}

// Sentinel-1 flies along its x axis, rolled by some 30°. Only the right frames,
// direction and order of the exported quaternion show that.
func TestFlightAttitudeAgreesWithFlightOrbit(t *testing.T) {
	var packets []byte
	for i, word := range slices.Collect(slices.Chunk(fixtures.Read(t, "real/sentinel1/ancillary-words.bin"), 3)) {
		p := &sar.Packet{Header: sar.Header{PacketCount: uint32(i), AncillaryIndex: word[0], AncillaryWord: binary.BigEndian.Uint16(word[1:])}}
		p.Primary.Seq = uint16(i)
		packets = append(packets, encoded(t, p)...)
	}
	input := save(t, "s1.dat", packets)
	orbit, attitude := ephemeris(t, mustRun(t, "export", "oem", input, "-o", "-")), ephemeris(t, mustRun(t, "export", "aem", input, "-o", "-"))
	require.Len(t, orbit, 1)
	require.Equal(t, "A2B LAST", attitude[0].meta["ATTITUDE_DIR"]+" "+attitude[0].meta["QUATERNION_TYPE"])

	days := orbit[0].times[0].Sub(time.Date(2000, 1, 1, 12, 0, 0, 0, time.UTC)).Hours() / 24
	sin, cos := math.Sincos((280.46061837 + 360.98564736629*days) * math.Pi / 180)
	along := func(axis [3]float64, v []float64) float64 {
		return (axis[0]*(cos*v[0]-sin*v[1]) + axis[1]*(sin*v[0]+cos*v[1]) + axis[2]*v[2]) / math.Hypot(math.Hypot(v[0], v[1]), v[2])
	}
	q, state := attitude[0].values[0], orbit[0].values[0]
	x, y, z, w := q[0], q[1], q[2], q[3]
	require.InDelta(t, 1, along([3]float64{1 - 2*(y*y+z*z), 2 * (x*y + w*z), 2 * (x*z - w*y)}, state[3:]), 1e-3)
	require.InDelta(t, -math.Cos(29.5*math.Pi/180), along([3]float64{2 * (x*z + w*y), 2 * (y*z - w*x), 1 - 2*(x*x+y*y)}, state[:3]), 5e-3)
}
