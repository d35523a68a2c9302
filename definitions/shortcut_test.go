package definitions_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// outcome describes all that a decoder makes of a packet.
func outcome(d *definitions.Decoder, packet []byte) (text string) {
	record, err := d.Decode(packet)
	if err != nil {
		return err.Error()
	}
	values := defined.ValuesOf(record)
	for more := true; more; more = values.Next() {
		text += fmt.Sprintln(values.Container.Name, values.Unread(), values.Raw())
	}
	return text
}

// A decoder remembers what the last packet matched. Each of these is like the one before, but for a bit or its length.
func TestThePacketBeforeChangesNoResult(t *testing.T) {
	for definition, sample := range map[string]string{
		"real/definitions/jpss.xml": "real/definitions/jpss.pkts", "real/definitions/cygnss.xml": "real/definitions/cygnss.pkts",
		"real/definitions/lo.xml.gz": "real/definitions/lo.pkts", "real/definitions/ctim.xml.gz": "real/definitions/ctim.pkts",
	} {
		var set definitions.Set
		require.NoError(t, set.AddFile(fixtures.Path(t, definition)))
		rng, reused := fixtures.Rand(1), set.NewDecoder()
		for packets := fixtures.Read(t, sample); len(packets) > 0; packets = packets[ccsds.Len(packets):] {
			packet := packets[:ccsds.Len(packets)]
			for range 12 {
				changed := bytes.Clone(packet)
				changed[rng.IntN(min(len(packet), 16))] ^= 1 << rng.IntN(8)
				if rng.IntN(4) == 0 {
					changed = slices.Concat(packet, []byte{1, 2})[:len(packet)+2-rng.IntN(5)]
				}
				outcome(reused, packet)
				if got, want := outcome(reused, changed), outcome(set.NewDecoder(), changed); got != want {
					require.Equal(t, want, got, "%s: % x", definition, changed[:6])
				}
			}
		}
	}
}
