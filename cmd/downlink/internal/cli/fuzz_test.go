package cli_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/sar"
)

// scramble changes runs of bytes to noise or to extreme values.
func scramble(rng *rand.Rand, data []byte, runs int) {
	for range runs {
		at, fill := rng.IntN(len(data)), rng.IntN(6)
		for i := at; i < min(at+1+rng.IntN(8), len(data)); i++ {
			data[i] = [...]byte{0, 0xff, 0x7f, 0x80, data[i] + 1, byte(rng.Uint32())}[fill]
		}
	}
}

// requireSoundOutputs runs every writer on an input whose values may be absurd.
func requireSoundOutputs(t *testing.T, input []string, commands ...[]string) {
	t.Helper()
	for _, command := range commands {
		out := filepath.Join(t.TempDir(), "out")
		status, _, stderr := run(t, slices.Concat(command, input, []string{"-o", out})...)
		if status != 0 {
			require.Regexp(t, "no valid state|no SAR packets|nothing usable", stderr)
			continue
		}
		if text, err := os.ReadFile(out); err == nil {
			require.NotRegexp(t, `["\s,][-+]?(NaN|Inf)\b`, string(text), command)
		}
		files, _ := filepath.Glob(filepath.Join(out, "*"))
		for _, file := range files {
			switch filepath.Ext(file) {
			case ".jsonl":
				for line := range bytes.Lines(load(t, file)) {
					require.True(t, json.Valid(line), "%s: %s", file, line)
				}
			case ".npy":
				fixtures.NPY(t, load(t, file)) // checks the shape against the size
			}
		}
	}
}

func TestARunLeavesNothingOnTheHeap(t *testing.T) {
	fixtures.OnlyIfLong(t)
	heapAfter := func(rounds int) uint64 {
		for range rounds {
			requireSoundOutputs(t, []string{samplePass}, []string{"decode"}, []string{"sar", "--quicklook"}, []string{"report"})
		}
		runtime.GC()
		runtime.GC() // pools empty in two steps
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	warm := heapAfter(1)
	require.Less(t, heapAfter(3), warm+4<<20)
}

// FuzzPacketOutputs puts wild values behind good CRCs, in packets that depend on one another.
func FuzzPacketOutputs(f *testing.F) {
	file, err := os.Open(samplePass)
	require.NoError(f, err)
	defer file.Close()
	r, err := downlink.NewReader(file, downlink.Options{})
	require.NoError(f, err)
	var packets [][]byte
	for p, err := range r.Packets() {
		require.NoError(f, err)
		packets = append(packets, bytes.Clone(p.Data))
	}
	f.Add(uint64(1), uint16(150), uint8(200), uint8(40))
	f.Fuzz(func(t *testing.T, seed uint64, first uint16, count, rate uint8) {
		rng, rest := fixtures.Rand(seed), packets[int(first)%len(packets):]
		var input []byte
		for _, p := range rest[:min(int(count)+1, len(rest))] {
			p = bytes.Clone(p)
			if rng.IntN(256) > int(rate) {
				input = append(input, p...)
			} else if binary.BigEndian.Uint16(p)&0x7ff == sar.APID {
				scramble(rng, p[6:80], 2)
				input = append(input, p...)
			} else {
				scramble(rng, p[9:min(len(p), 40<<rng.IntN(4))], 3)
				input = append(input, fixtures.Seal(p[:len(p)-2])...)
			}
		}
		requireSoundOutputs(t, []string{save(t, "in", input), "--input", "packets"},
			[]string{"decode", "--format", "jsonl"}, []string{"sar", "--quicklook"}, []string{"report"}, []string{"export", "oem"}, []string{"export", "aem"})
	})
}

func FuzzFieldOutputs(f *testing.F) {
	sample, err := os.ReadFile(sampleCluster)
	require.NoError(f, err)
	f.Add(uint64(1), uint8(40))
	f.Fuzz(func(t *testing.T, seed uint64, runs uint8) {
		rng, input := fixtures.Rand(seed), bytes.Clone(sample)
		for at := 0; at < len(sample); at += 15 + int(binary.BigEndian.Uint32(sample[at+8:])&0xffffff) {
			scramble(rng, input[at:at+45], rng.IntN(1+int(runs)/32)) // the time, and the words that steer the decoder
		}
		requireSoundOutputs(t, []string{save(t, "in", input), "--input", "dds"},
			[]string{"decode", "--format", "jsonl", "--stale", "--dump-words", "100"}, []string{"report"})
	})
}
