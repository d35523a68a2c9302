package symbols

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStrayCostIsThatOfGaussianNoise(t *testing.T) {
	rng, noise := rand.New(rand.NewPCG(1, 1)), make([]byte, 1<<17)
	for i := range noise {
		noise[i] = byte(int8(25 * rng.NormFloat64()))
	}
	for _, r := range Rates {
		var s Stretch
		var all fit
		s.forward(r.Standard(), noise, 0, chunkSteps(r), clipOf(noise))
		for _, f := range s.fits {
			all.add(f)
		}
		assert.InEpsilon(t, 10000*all.cost/all.weight, r.strayCost(), 0.1, r)
	}
}
