package symbols

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStrayCostIsThatOfGaussianNoise(t *testing.T) {
	rng, noise := rand.New(rand.NewPCG(1, 1)), make([]byte, 1<<18)
	for i := range noise {
		noise[i] = byte(int8(25 * rng.NormFloat64()))
	}
	for _, r := range Rates {
		var s Stretch
		var all fit
		s.measure(r.Standard(), noise, 0, chunkSteps(r), clipOf(noise))
		for _, f := range s.fits {
			all.cost += f.cost
			all.weight += f.weight
		}
		assert.InEpsilon(t, 10000*int64(all.cost)/int64(all.weight), r.strayCost(), 0.1, r)
	}
}

// Slips make the pool abandon chunks, and the length makes the tracker move its symbols.
func TestJobsChangeNoBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	data := make([]byte, 500_000)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	for _, rate := range []Rate{"1/2", "3/4"} {
		encoder := Encoder{Code: rate.Standard()}
		var soft []byte
		for i, symbol := range encoder.Append(nil, data, 32) {
			if i%1_100_000 != 1_000_000 {
				soft = append(soft, byte(symbol+int8(rng.IntN(41)-20)))
			}
		}
		decode := func(jobs, piece int) (out []byte) {
			tracker := NewTracker(rate.Standard(), jobs, 0, 0)
			for some := range slices.Chunk(soft, piece) {
				tracker.Add(copy(tracker.Room(len(some)), some))
				out = tracker.Decode(out, WholeChunks)
			}
			out = tracker.Decode(out, All)
			assert.GreaterOrEqual(t, tracker.Relocks, int64(2), rate)
			return out
		}
		alone := decode(1, 1<<18)
		assert.True(t, bytes.HasPrefix(alone, data[:50_000]), rate)
		assert.True(t, bytes.Equal(alone, decode(2, 1<<18)), rate)
		assert.True(t, bytes.Equal(alone, decode(5, 70_001)), rate)
	}
}
