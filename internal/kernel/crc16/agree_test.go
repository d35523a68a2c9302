package crc16

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEveryKernelAgreesWithTheShiftRegister(t *testing.T) {
	data, want := []byte{}, uint16(0xffff)
	for rng := rand.New(rand.NewPCG(1, 1)); len(data) < 600; {
		require.Equal(t, want, Sum(data), len(data))
		require.Equal(t, want, portableSum(data), len(data))
		data = append(data, byte(rng.Uint32()))
		want ^= uint16(data[len(data)-1]) << 8
		for range 8 {
			want = want<<1 ^ want>>15*0x1021
		}
	}
}
