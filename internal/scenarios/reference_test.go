package scenarios_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/tier"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// A result is all that a reader gave.
type result struct {
	packets [][]byte
	origins []ccsds.Origin
	losses  []ccsds.Loss
	stats   downlink.Stats
}

func (res *result) collect(tb require.TestingT, r *downlink.Reader) {
	for p, err := range r.Packets() {
		require.NoError(tb, err)
		res.packets, res.origins = append(res.packets, bytes.Clone(p.Data)), append(res.origins, p.Origin)
	}
	res.stats = r.Stats()
	require.Equal(tb, res.stats.Bytes, res.stats.SkippedBytes+res.stats.Usage.Total(), "every byte is accounted for")
}

func (res *result) lose(l ccsds.Loss) {
	l.Data = nil
	res.losses = append(res.losses, l)
}

func read(tb require.TestingT, src io.Reader, opts downlink.Options) (res result) {
	opts.OnLoss = res.lose
	r, err := downlink.NewReader(src, opts)
	require.NoError(tb, err, evidenceOf(err))
	res.collect(tb, r)
	return res
}

func evidenceOf(err error) string {
	if refusal, ok := errors.AsType[*downlink.Refusal](err); ok {
		return refusal.Evidence
	}
	return ""
}

type expectation struct {
	File, SHA256   string
	Profile        json.RawMessage
	Info           map[string]json.Number
	Packets, Bytes int64
	APIDs          map[string]struct {
		Seq    []uint16
		SHA256 string
	}
}

func digest(packets [][]byte) string {
	sum := sha256.Sum256(bytes.Join(packets, nil))
	return hex.EncodeToString(sum[:])
}

func (want expectation) check(t *testing.T, got result) {
	t.Helper()
	require.Len(t, got.packets, int(want.Packets), "%v", got.losses)
	require.Equal(t, want.Bytes, got.stats.Packets.Bytes)
	byAPID := map[string][][]byte{}
	for _, data := range got.packets {
		var p ccsds.Packet
		require.NoError(t, p.DecodeFromBytes(data))
		byAPID[strconv.Itoa(int(p.APID))] = append(byAPID[strconv.Itoa(int(p.APID))], data)
	}
	for apid, a := range want.APIDs {
		require.Equal(t, a.SHA256, digest(byAPID[apid]), "APID %s", apid)
	}
	if want.SHA256 != "" {
		require.Equal(t, want.SHA256, digest(got.packets), "the order")
	}
	for key, value := range want.Info {
		raw, err := json.Marshal(got.stats)
		require.NoError(t, err)
		for name := range strings.SplitSeq(key, ".") {
			var object map[string]json.RawMessage
			require.NoError(t, json.Unmarshal(raw, &object))
			raw = object[name]
		}
		require.Equal(t, value.String(), string(raw), key)
	}
}

func TestReferenceRecordings(t *testing.T) {
	fastest := tier.Active()
	fixtures.EachTier(t, func(t *testing.T) {
		if tier.Active() != fastest {
			fixtures.OnlyIfLong(t)
		}
		for _, dir := range []string{"data/link/", "data/liau/", "data/inputs/", "data/strangers/", "data/bursts/", "data/habits/", "data/symbols/", "data/codes/", "real/links/"} {
			for _, want := range fixtures.JSON[expectation](t, dir+"expected.jsonl") {
				t.Run(want.File, func(t *testing.T) {
					t.Parallel()
					data := fixtures.Read(t, dir+want.File)
					var opts downlink.Options
					if want.Profile != nil {
						var err error
						opts.Profile, err = downlink.ReadProfile(bytes.NewReader(want.Profile))
						require.NoError(t, err)
					}
					got := read(t, bytes.NewReader(data), opts)
					want.check(t, got)
					if got.stats.Containers == nil {
						require.EqualValues(t, len(data), got.stats.Bytes)
					}
					if tier.Active() != fastest || !fixtures.IsLong() { // the rest is not about kernels
						return
					}
					require.Equal(t, got, read(t, iotest.OneByteReader(bytes.NewReader(data)), opts))
					again := read(t, bytes.NewReader(data), downlink.Options{Profile: givenBack(t, got.stats)})
					require.Equal(t, digest(got.packets), digest(again.packets), "with the profile that was found")
					opts.Jobs = 3
					require.Equal(t, got, read(t, bytes.NewReader(data), opts))
				})
			}
		}
	})
}

func TestSuomiNPP(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		got := read(t, bytes.NewReader(fixtures.Read(t, "real/snpp/snpp_synchronized_cadus.dat")), downlink.Options{})
		fixtures.JSON[expectation](t, "data/link/snpp.json")[0].check(t, got)
		require.Equal(t, "snpp", got.stats.Profile.Name)
		require.EqualValues(t, 1, got.stats.Frames.Missing)
	})
}

func merge(tb require.TestingT, profile *downlink.Profile, recordings ...[]byte) result {
	return mergeWith(tb, downlink.Options{Profile: profile}, recordings...)
}

func mergeWith(tb require.TestingT, opts downlink.Options, recordings ...[]byte) (res result) {
	var stations []*downlink.Reader
	for _, data := range recordings {
		r, err := downlink.NewReader(bytes.NewReader(data), opts)
		require.NoError(tb, err)
		stations = append(stations, r)
	}
	r, err := downlink.Merge(stations, downlink.Options{OnLoss: res.lose, InOrder: opts.InOrder})
	require.NoError(tb, err)
	res.collect(tb, r)
	return res
}

func TestReferenceStationsMerge(t *testing.T) {
	a, b := fixtures.Read(t, "data/inputs/station-a.cadu"), fixtures.Read(t, "data/inputs/station-b.cadu")
	for _, got := range []result{merge(t, nil, a, b), merge(t, nil, b, a), merge(t, nil, a, b, a)} {
		fixtures.JSON[expectation](t, "data/inputs/merged.json")[0].check(t, got)
		require.Empty(t, got.losses)
	}
}

func TestReferenceStationsRestoreEachOthersFrames(t *testing.T) {
	north, south := fixtures.Read(t, "data/bursts/north.cadu"), fixtures.Read(t, "data/bursts/south.cadu")
	for _, got := range []result{merge(t, nil, north, south), merge(t, nil, south, north), merge(t, nil, south, south, north)} {
		fixtures.JSON[expectation](t, "data/bursts/merged.json")[0].check(t, got)
		require.Empty(t, got.losses)
		require.EqualValues(t, 8, got.stats.Frames.Recovered)
	}
}
