package cli_test

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// areas are the shares of the whole pass that a report paints for each state.
type areas struct{ lost, unknown, received, idle float64 }

func areasOf(t *testing.T, page string) areas {
	_, picture, found := strings.Cut(page, `<svg id="pass"`)
	require.True(t, found)
	picture, _, _ = strings.Cut(picture, "</svg>")
	area := func(colour string) (sum float64) {
		path := regexp.MustCompile(`fill="` + colour + `" d="[^"]*`).FindString(picture)
		for _, box := range regexp.MustCompile(`M([\d.]+) 0H([\d.]+)`).FindAllStringSubmatch(path, -1) {
			from, _ := strconv.ParseFloat(box[1], 64)
			to, _ := strconv.ParseFloat(box[2], 64)
			sum += (to - from) / 1000
		}
		return sum
	}
	a := areas{area("#c82828"), area("#8a93a1"), area("#5ba3d0"), area("#b5d3e7")}
	require.InDelta(t, 1, a.lost+a.unknown+a.received+a.idle, 0.001)
	return a
}

func (a areas) shareLost() float64 { return a.lost / (1 - a.unknown) }

// requireTrueAreas compares the picture with the counts of info, which knows nothing of it.
func requireTrueAreas(t *testing.T, path string) (page string) {
	var s downlink.Stats
	require.NoError(t, json.Unmarshal([]byte(mustRun(t, "info", "--json", path)), &s))
	page = mustRun(t, "report", path, "-o", "-")
	good, least, most := s.Packets.Total, s.Packets.Missing, s.Packets.Missing
	if f := s.Frames; f.Total > 0 { // an uncorrectable frame may or may not be among the missing
		good, least, most = f.Total-f.Uncorrectable, max(f.Missing, f.Uncorrectable), f.Missing+f.Uncorrectable
	} else if s.DDS != nil {
		good, least, most = s.DDS.Science+s.DDS.Housekeeping, s.DDS.Missing, s.DDS.Missing
	}
	share := areasOf(t, page).shareLost()
	require.GreaterOrEqual(t, share+0.001, float64(least)/float64(good+least), path)
	require.LessOrEqual(t, share-0.001, float64(most)/float64(good+most), path)
	return page
}

func TestAreasAgreeWithTheFiguresOnDrawnPasses(t *testing.T) {
	for seed := range fixtures.Pick(4, 16) {
		damage := []string{"--dropouts", "--bursts", "--slips"}[seed%3]
		pass := mustRun(t, "simulate", "--size", "400k", "--seed", strconv.Itoa(seed), damage, "0.1", "-o", "-")
		requireTrueAreas(t, save(t, "pass", []byte(pass)))
	}
}

func TestAreasAgreeWithTheFiguresOnRealRecordings(t *testing.T) {
	for _, name := range []string{"real/cluster/C1_010627_B.BS", "real/definitions/jpss.pkts", "real/misread/hera.u8", "data/misread/heavy-loss.bin"} {
		requireTrueAreas(t, fixtures.Path(t, name))
	}
	require.Contains(t, requireTrueAreas(t, fixtures.Path(t, "real/symbols/meteor-m2.s8")), "<h2>Nothing was lost")
}

func TestFadesAndBrokenEndsHaveTheirTrueSize(t *testing.T) {
	const size = 2044
	rng, pass := fixtures.Rand(1), []byte(mustRun(t, "simulate", "--size", "600k", "-o", "-"))
	third := len(pass) / size / 3 * size
	faded := slices.Concat(pass[:third], fixtures.Noise(rng, third), pass[2*third:])
	got := areasOf(t, requireTrueAreas(t, save(t, "faded", faded)))
	require.InDelta(t, 1.0/3, got.lost+got.unknown, 0.01)
	require.Greater(t, got.lost, 0.25)

	for at := 0; at < len(pass); at += size {
		if at < third || at >= 2*third {
			for range 300 {
				pass[at+rng.IntN(size)] ^= 1 << rng.IntN(8)
			}
		}
	}
	page := requireTrueAreas(t, save(t, "ends", pass))
	require.InDelta(t, 2.0/3, areasOf(t, page).lost+areasOf(t, page).unknown, 0.01)
	require.Contains(t, page, "frames were lost")
}

func TestARecordingThatJustStopsIsNotDamaged(t *testing.T) {
	for _, kind := range []string{"cadu", "packets", "dds"} {
		pass := []byte(mustRun(t, "simulate", "--kind", kind, "--size", "100k", "-o", "-"))
		require.Contains(t, mustRun(t, "report", save(t, "stops", pass[:len(pass)*2/3+5]), "-o", "-"), "<h2>Nothing was lost", kind)
	}
}
