package scenarios_test

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
)

func TestAProfileMeansOneThing(t *testing.T) {
	pass, err := os.ReadFile("testdata/pass.cadu")
	require.NoError(t, err)
	want := digest(read(t, bytes.NewReader(pass), downlink.Options{}).packets)
	literal := &downlink.Profile{Coding: cadu.Coding{E: 8, Depth: 8, Randomised: true}}
	for _, input := range []downlink.Input{downlink.InputAuto, downlink.InputCADU} {
		require.Equal(t, want, digest(read(t, bytes.NewReader(pass), downlink.Options{Input: input, Profile: literal}).packets), input)
	}

	wrong := []byte(`{"randomised": false}`)
	var unmarshalled downlink.Profile
	require.NoError(t, json.Unmarshal(wrong, &unmarshalled))
	for _, p := range []*downlink.Profile{&unmarshalled, profileOf(t, wrong)} {
		got := read(t, bytes.NewReader(pass), downlink.Options{Profile: p})
		require.False(t, got.stats.Profile.Randomised)
		require.Empty(t, got.packets)
	}
}
