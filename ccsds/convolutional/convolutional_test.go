package convolutional_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds/convolutional"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestOneBitGivesThePolynomials(t *testing.T) {
	e, err := convolutional.NewEncoder(convolutional.Code{Rate: "1/2"})
	require.NoError(t, err)
	var taps [2]string
	for i, symbol := range e.Append(nil, []byte{0x80})[:14] {
		taps[i%2] += fmt.Sprint((symbol/64 + 1) / 2)
	}
	require.Equal(t, [2]string{"1111001", "1011011"}, taps)
	_, err = convolutional.NewDecoder(convolutional.Code{Rate: "1/3"})
	require.ErrorIs(t, err, convolutional.ErrRate)
}

func TestEveryCodeCorrectsScatteredErrors(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		for i, rate := range []string{"1/2", "2/3", "3/4", "5/6", "7/8"} {
			code := convolutional.Code{Rate: rate, InvertSecond: i%2 == 0, Swap: i%3 == 0}
			data := fixtures.Noise(fixtures.Rand(uint64(i)), 105*70)
			e, err := convolutional.NewEncoder(code)
			require.NoError(t, err)
			symbols := e.Append(nil, data)
			for at := 200; at < len(symbols)-200; at += 151 {
				symbols[at] = -symbols[at]
			}
			d, err := convolutional.NewDecoder(code)
			require.NoError(t, err)
			got := d.Append(nil, symbols)
			require.Len(t, got, len(data))
			require.Equal(t, data[4:len(data)-4], got[4:len(data)-4], rate)
		}
	})
}

func Example() {
	code := convolutional.Code{Rate: "1/2", InvertSecond: true}
	encoder, _ := convolutional.NewEncoder(code)
	symbols := encoder.Append(nil, []byte("telemetry"))
	symbols[40], symbols[41], symbols[90] = -symbols[40], 0, -symbols[90]

	decoder, _ := convolutional.NewDecoder(code)
	fmt.Printf("%s\n", decoder.Append(nil, symbols))
	// Output: telemetry
}
