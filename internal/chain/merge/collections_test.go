package merge

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestABagCountsAsAMapDoes(t *testing.T) {
	var (
		got   bag
		queue fifo[identity]
		order []identity
	)
	rng, want := rand.New(rand.NewPCG(1, 2)), map[identity]uint32{}
	for step := range 50_000 {
		id := identity{rng.Uint32N(3), rng.Uint32N(100), rng.Uint32N(4)}
		require.Equal(t, want[id], got.count(id))
		if len(order) > rng.IntN(1+step%2000) {
			require.Equal(t, order[0], queue.pop())
			got.remove(order[0])
			want[order[0]]--
			order = order[1:]
			continue
		}
		got.add(id)
		queue.push(id)
		want[id], order = want[id]+1, append(order, id)
	}
}
