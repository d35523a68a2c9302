package baq

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/kernel/tier"
)

func TestBlocksOfEveryStartAndLengthAreReadAsBitByBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for brc, words := range huffman {
		for trial := range uint(4 * 8 * blockLen) {
			var data, out [256]byte
			var text strings.Builder
			for i := range 168 {
				data[i] = byte(rng.Uint32())
				for range trial / (8 * blockLen) { // more ones make longer codes
					data[i] |= byte(rng.Uint32())
				}
				fmt.Fprintf(&text, "%08b", data[i])
			}
			start, n, table := 8+trial%8, 1+trial/8%blockLen, &huffmanTables()[brc]
			var want []byte
			rest := text.String()[start:]
			for range n {
				magnitude := slices.IndexFunc(words, func(word string) bool { return strings.HasPrefix(rest[1:], word) })
				want, rest = append(want, (rest[0]-'0')*signBit|byte(magnitude)), rest[1+len(words[magnitude]):]
			}
			require.EqualValues(t, text.Len()-len(rest), table.block(&out, &data, start, n))
			require.Equal(t, want, out[:n])
			clear(out[:])
			if runtime.GOARCH == "amd64" && tier.HasLanes() && brc < longCodes {
				require.EqualValues(t, text.Len()-len(rest), huffmanBMI2(table, &out, &data, start, n, &lastEnds))
				require.Equal(t, want, out[:n])
			}
		}
	}
}
