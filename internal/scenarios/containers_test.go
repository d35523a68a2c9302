package scenarios_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/container"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// unpack returns the first 64 KiB of the contents, and the holes and errors met on the way.
func unpack(t *testing.T, kind container.Kind, src io.Reader) (contents []byte, faults []string) {
	t.Helper()
	source := stream.NewSource(t.Context(), src)
	r, err := container.Open(kind, stream.New(source, 0), source, "")
	for r = io.LimitReader(r, 1<<16); err == nil; {
		var run []byte
		run, err = io.ReadAll(r)
		if err == nil {
			return append(contents, run...), faults
		}
		contents = append(contents, run...)
		if gap, ok := errors.AsType[*stream.Gap](err); ok {
			faults, err = append(faults, gap.Detail), nil
		}
	}
	return contents, append(faults, err.Error())
}

func TestAHoleInOneContainerEndsOnceInTheNext(t *testing.T) {
	fixtures.OnlyIfLong(t)
	t.Parallel()
	sent := transmit(t, fixtures.Rand(1), sentinel1, downlink.InputCADU, 600_000)
	cutOff := func(data []byte) []byte { return data[:len(data)*3/4] }
	outers := []struct {
		name    string
		goesOn  bool // data follows the hole
		damaged func([]byte) []byte
	}{
		{"cut gzip", false, func(data []byte) []byte { return cutOff(gzipped(t, data)) }},
		{"cut zstd", false, func(data []byte) []byte { return cutOff(zstd.EncodeTo(nil, data)) }},
		{"cut capture", false, func(data []byte) []byte { return cutOff(capture(t, data, true, 4000, slices.Clone)) }},
		{"capture with a second flow", false, func(data []byte) []byte {
			return append(capture(t, data, true, 4000, slices.Clone), capture(t, []byte("x"), false, 53, slices.Clone)...)
		}},
		{"capture with a hole", true, func(data []byte) []byte {
			return capture(t, data, true, 4000, func(p [][]byte) [][]byte { return slices.Delete(p, len(p)*3/4, len(p)*3/4+1) })
		}},
		{"hex with a bad line", true, func(data []byte) []byte {
			at := len(cutOff(data)) | 1
			return []byte(hexLines(data[:at], "%x", "\n") + "lost\n" + hexLines(data[at+333:], "%x", "\n"))
		}},
	}
	for inner, wrapped := range wrappings(t, sent.bytes()) {
		for _, outer := range outers {
			if inner == "utf-16" && outer.goesOn { // after a hole of an odd length it is no text any more, and each line is a loss
				continue
			}
			t.Run(inner+" in "+outer.name, func(t *testing.T) {
				holes := 0
				r, err := downlink.NewReader(bytes.NewReader(outer.damaged(wrapped)), downlink.Options{OnLoss: func(l ccsds.Loss) {
					if l.Cause == ccsds.CutOff {
						holes++
						require.Less(t, holes, 10, l.Detail)
					}
				}})
				require.NoError(t, err)
				var got [][]byte
				for p, readErr := range r.Packets() {
					err = readErr
					if err == nil {
						got = append(got, bytes.Clone(p.Data))
					}
				}
				require.Positive(t, holes)
				requireSubset(t, sent.packets, got, "invented")
				require.Greater(t, len(got), len(sent.packets)/3)
				if outer.goesOn && r.Stats().Containers[1] != "hex" {
					require.ErrorContains(t, err, "cannot be read")
				} else if require.NoError(t, err); outer.goesOn {
					require.Greater(t, len(got), len(sent.packets)*9/10, "text is read on after the hole")
				}
			})
		}
	}
}

func TestHexThatIsCutShortGivesOnlyWholeBytes(t *testing.T) {
	data := []byte("\xab\x00\x0c\xde\xf0\x12\x34\x56\x78\x9a\xbc\xde\xf0\x12\x34\x56\x78\x9a\xbc")
	for _, text := range []string{hex.EncodeToString(data), fmt.Sprintf("% #x", data), `\xab\x00\x0c\xde`} {
		for n := range len(text) {
			cut := io.MultiReader(strings.NewReader(text[:n]), &errorOnce{&stream.Gap{Detail: "cut"}})
			got, faults := unpack(t, container.Hex, cut)
			require.Equal(t, []string{"cut"}, faults, text[:n])
			require.True(t, bytes.HasPrefix(data, got), "%s gave % x", text[:n], got)
			require.GreaterOrEqual(t, len(got), n/5-1, text[:n])
		}
	}
}

// errorOnce is a reader that fails once and then ends.
type errorOnce struct{ err error }

func (e *errorOnce) Read([]byte) (n int, err error) {
	err, e.err = e.err, io.EOF
	return 0, err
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
	w, err := pcapgo.NewNgWriter(&ng, layers.LinkTypeRaw)
	require.NoError(f, err)
	datagram := capture(f, make([]byte, 20), false, 4000, slices.Clone)[40:]
	require.NoError(f, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(datagram), Length: len(datagram)}, datagram))
	require.NoError(f, w.Flush())
	f.Add(ng.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, faults := unpack(t, container.Pcap, bytes.NewReader(data))
		require.LessOrEqual(t, len(whole), len(data), "a capture cannot hold more than itself")
		trickled, again := unpack(t, container.Pcap, iotest.OneByteReader(bytes.NewReader(data)))
		require.True(t, bytes.Equal(whole, trickled), "the size of the reads changes nothing")
		require.Equal(t, faults, again)
	})
}

func FuzzEDDS(f *testing.F) {
	record := "<Packet>" + strings.Repeat("61", 76) + "0801c000000007</Packet>"
	f.Add(record + "<a>" + record + "</a></PktRawResponse>")
	f.Fuzz(func(t *testing.T, rest string) {
		r, err := downlink.NewReader(strings.NewReader("<PktRawResponse>"+rest), downlink.Options{Input: downlink.InputPackets})
		if err != nil {
			return
		}
		for p, err := range r.Packets() {
			require.True(t, err != nil || len(p.Data) <= len(rest))
		}
	})
}
