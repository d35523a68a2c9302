package downlink_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/container"
	"github.com/downlink/downlink/internal/pcapout"
	"github.com/downlink/downlink/internal/stream"
)

// unpack returns the first 64 KiB of the contents, and the holes and errors met on the way.
func unpack(t *testing.T, kind container.Kind, src io.Reader) (contents []byte, faults []string) {
	t.Helper()
	source := stream.NewSource(t.Context(), src)
	r, err := container.Open(kind, stream.New(source, 0), source)
	for r = io.LimitReader(r, 1<<16); err == nil; {
		var run []byte
		if run, err = io.ReadAll(r); err == nil {
			return append(contents, run...), faults
		}
		contents = append(contents, run...)
		if gap, ok := errors.AsType[*stream.Gap](err); ok {
			faults, err = append(faults, gap.Detail), nil
		}
	}
	return contents, append(faults, err.Error())
}

func FuzzHex(f *testing.F) {
	f.Add([]byte("Pass 7\r\n0x1A, 0xCF // marker\r\nfc1d\n"))
	f.Add([]byte(hex.Dump(make([]byte, 20))))
	f.Add([]byte("00000000: 1acf fc1d 0000 0000 0000 0000 0000 0000  ................\n*\n00000030: 4142  AB\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, _ := unpack(t, container.Hex, bytes.NewReader(data))
		trickled, _ := unpack(t, container.Hex, iotest.OneByteReader(bytes.NewReader(data)))
		require.True(t, bytes.Equal(whole, trickled), "the size of the reads changes nothing")

		data = data[:min(len(data), 1<<12)]
		for _, text := range []string{hex.EncodeToString(data), fmt.Sprintf("% #x\r\n", data), hex.Dump(data)} {
			got, faults := unpack(t, container.Hex, bytes.NewReader([]byte(text)))
			require.Empty(t, faults, text)
			require.True(t, bytes.Equal(data, got), text)
		}
	})
}

func FuzzCapture(f *testing.F) {
	f.Add(capture(f, make([]byte, 2100), false, 4000, slices.Clone))
	f.Add(capture(f, make([]byte, 2100), true, 4000, slices.Clone))
	var ng bytes.Buffer
	require.NoError(f, pcapout.New(&ng, nil).Write(&downlink.Packet{Packet: ccsds.Packet{Data: []byte{1, 2, 0xc0, 0, 0, 0, 7}}}))
	f.Add(ng.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, faults := unpack(t, container.Pcap, bytes.NewReader(data))
		require.LessOrEqual(t, len(whole), len(data), "a capture cannot hold more than itself")
		trickled, again := unpack(t, container.Pcap, iotest.OneByteReader(bytes.NewReader(data)))
		require.True(t, bytes.Equal(whole, trickled), "the size of the reads changes nothing")
		require.Equal(t, faults, again)
	})
}
