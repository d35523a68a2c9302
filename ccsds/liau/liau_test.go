package liau_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds/liau"
)

func TestChannelsCountApart(t *testing.T) {
	var counter liau.Counter
	var missing []int
	for _, s := range []liau.Superframe{
		{Source: liau.Channel1, Count: 14}, {Source: liau.Channel2, Count: 3}, {Source: liau.Idle1, Count: 9},
		{Source: liau.Channel1, Count: 1}, {Source: liau.Channel2, Count: 4},
	} {
		missing = append(missing, counter.Missing(&s))
	}
	require.Equal(t, []int{0, 0, 0, 2, 0}, missing)
}

func FuzzSuperframe(f *testing.F) {
	f.Add([]byte{0x7a, 0x43, 1, 2, 3})
	f.Fuzz(func(t *testing.T, start []byte) {
		data := make([]byte, liau.Len)
		copy(data, start)
		var s liau.Superframe
		require.NoError(t, s.DecodeFromBytes(data))
		again, err := s.AppendBinary(nil)
		require.NoError(t, err)
		require.Equal(t, data, again)
	})
}

func Example() {
	data := make([]byte, liau.Len)
	data[0], data[1] = 0b011_1_0101, 0x43
	var s liau.Superframe
	err := s.DecodeFromBytes(data)
	fmt.Println(s.Source, s.Redundant, s.Count, len(s.Data), err)
	// Output: channel 2 true 5 1910 <nil>
}
