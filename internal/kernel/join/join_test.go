package join

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestSlotsAreJoinedUpToOneThatIsTooLong(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		rng := fixtures.Rand(1)
		for trial := range 1000 {
			slots, want, fitting := make([][Len + 1]byte, rng.IntN(20)), []byte{}, 0
			var leads []Lead
			for i := range slots {
				s, lead := &slots[i], []byte(",")
				copy(s[:], fixtures.Noise(rng, Len))
				s[Len] = byte(rng.IntN(MaxText + 2))
				if s[Len] > MaxText {
					s[Len] = TooLong
				}
				if trial%2 == 0 {
					lead = fixtures.Noise(rng, rng.IntN(maxLead+2))
					leads = append(leads, NewLead(string(lead)))
				}
				if fitting == i && s[Len] != TooLong && len(lead) <= maxLead {
					want, fitting = append(append(want, lead...), s[Start:][:s[Len]]...), i+1
				}
			}
			out := fixtures.Guarded(t, make([]byte, Room*len(slots)), true)
			n, joined := Slots(out, slots, leads)
			require.Equal(t, fitting, joined)
			require.Equal(t, want, out[:n])
		}
	})
}
