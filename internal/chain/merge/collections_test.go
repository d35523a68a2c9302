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

func TestABagShrinksOnlyWhenItStaysSparse(t *testing.T) {
	var b bag
	fillAndDrain := func(n uint32) {
		for count := range n {
			b.add(identity{count: count})
		}
		for count := range n {
			b.remove(identity{count: count})
		}
	}
	fillAndDrain(4000)
	require.Zero(t, testing.AllocsPerRun(20, func() { fillAndDrain(4000) }))
	kept := identity{stream: 1}
	b.add(kept)
	for range 10_000 {
		fillAndDrain(4)
	}
	require.Len(t, b.slots, minSlots)
	require.EqualValues(t, 1, b.count(kept))
}
