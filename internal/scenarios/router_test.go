package scenarios_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

func TestWhatTheRouterCannotDecodeReachesOnLoss(t *testing.T) {
	var details []string
	r, err := downlink.NewReader(bytes.NewReader(kilobytePackets(3)), downlink.Options{OnLoss: func(l ccsds.Loss) { details = append(details, l.Detail) }})
	require.NoError(t, err)
	router := r.Router()
	for p, err := range r.Packets() {
		require.NoError(t, err)
		require.Nil(t, r.Decode(router, p))
		router.Assign(p.APID, "startracker")
	}
	require.Equal(t, "no decoder", details[0])
	require.Contains(t, details[1], `assigned to "startracker"`)
	require.EqualValues(t, 3, r.Stats().Losses)
	require.EqualValues(t, 3, r.Stats().Undecoded)
}
