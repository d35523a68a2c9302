package scenarios_test

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/simulate"
)

func gzipped(t require.TestingT, data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return out.Bytes()
}

func hexLines(data []byte, format, end string) (text string) {
	var s strings.Builder
	for line := range slices.Chunk(data, 100) {
		fmt.Fprintf(&s, format+end, line)
	}
	return s.String()
}

// capture sends data as UDP in IP fragments, or as TCP. keep may reorder or drop the packets.
func capture(t require.TestingT, data []byte, tcp bool, port uint16, keep func([][]byte) [][]byte) []byte {
	var packets [][]byte
	send := func(ip layers.IPv4, above ...gopacket.SerializableLayer) {
		ip.Version, ip.SrcIP, ip.DstIP = 4, net.IP{127, 0, 0, 1}, net.IP{127, 0, 0, 2}
		buf := gopacket.NewSerializeBuffer()
		require.NoError(t, gopacket.SerializeLayers(buf, gopacket.SerializeOptions{FixLengths: true}, append([]gopacket.SerializableLayer{&ip}, above...)...))
		packets = append(packets, buf.Bytes())
	}
	for i, chunk := range slices.Collect(slices.Chunk(data, 2044)) {
		if tcp { // the sequence number wraps
			send(layers.IPv4{Protocol: layers.IPProtocolTCP}, &layers.TCP{DstPort: layers.TCPPort(port), Seq: uint32(2044*i) - 5000}, gopacket.Payload(chunk))
			continue
		}
		datagram := append([]byte{0, 9, byte(port >> 8), byte(port), byte((len(chunk) + 8) >> 8), byte(len(chunk) + 8), 0, 0}, chunk...)
		for at := 0; at < len(datagram); at += 1200 {
			ip := layers.IPv4{Protocol: layers.IPProtocolUDP, Id: uint16(i), FragOffset: uint16(at / 8)}
			if at+1200 < len(datagram) {
				ip.Flags = layers.IPv4MoreFragments
			}
			send(ip, gopacket.Payload(datagram[at:min(at+1200, len(datagram))]))
		}
	}
	var out bytes.Buffer
	w := pcapgo.NewWriter(&out)
	require.NoError(t, w.WriteFileHeader(65535, layers.LinkTypeRaw))
	for _, p := range keep(packets) {
		require.NoError(t, w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(1, 0), CaptureLength: len(p), Length: len(p)}, p))
	}
	return out.Bytes()
}

func wrappings(t require.TestingT, data []byte) map[string][]byte {
	encoder, err := zstd.NewWriter(nil)
	require.NoError(t, err)
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeffPass é\r\n" + hexLines(data, "% X", "\r\n"))) {
		wide = append(wide, byte(unit>>8), byte(unit))
	}
	return map[string][]byte{
		"gzip":         gzipped(t, data),
		"zstd":         encoder.EncodeAll(data, nil),
		"one run":      []byte(hex.EncodeToString(data)),
		"comments":     []byte("# dump\n\n" + hexLines(data, "% #x", " // line\r")),
		"utf-16":       wide,
		"hexdump":      []byte(hex.Dump(data)),
		"gzipped hex":  gzipped(t, []byte(hexLines(data, "%x", "\n"))),
		"udp":          capture(t, data, false, 4000, slices.Clone),
		"tcp reversed": capture(t, data, true, 4000, func(p [][]byte) [][]byte { slices.Reverse(p[:min(len(p), 4)]); return append(p, p[0]) }),
	}
}

func simulated(t require.TestingT, c simulate.Config) []byte {
	var out bytes.Buffer
	require.NoError(t, simulate.Write(&out, c))
	return out.Bytes()
}

func TestEveryKindInEveryWrapping(t *testing.T) {
	t.Parallel()
	for _, kind := range []downlink.Input{downlink.InputCADU, downlink.InputLIAU, downlink.InputFrames, downlink.InputPackets} {
		data := simulated(t, simulate.Config{Kind: kind, Size: 400_000, LinesPerSecond: 10})
		want := read(t, bytes.NewReader(data), downlink.Options{})
		require.Equal(t, kind, want.stats.Input)
		require.Empty(t, want.losses)
		for name, wrapped := range wrappings(t, data) {
			got := read(t, bytes.NewReader(wrapped), downlink.Options{})
			require.Empty(t, got.losses, "%s in %s", kind, name)
			require.Equal(t, digest(want.packets), digest(got.packets), "%s in %s", kind, name)
		}
	}
}

func TestALookAlikeStartMisleadsNothing(t *testing.T) {
	t.Parallel()
	var packets []byte
	for seq := range uint16(20) { // 09 00 c0 00
		packets, _ = ccsds.Header{APID: 0x100, HasSecondary: true, Flags: ccsds.Standalone, Seq: seq}.AppendPacket(packets, bytes.Repeat([]byte{0x41, 0x52}, 600))
	}
	require.Len(t, read(t, bytes.NewReader(packets), downlink.Options{}).packets, 20)
	dump := simulated(t, simulate.Config{Size: 50_000})
	want := read(t, bytes.NewReader(dump), downlink.Options{}).packets
	headed := append([]byte(strings.Repeat("Station: north\nPass: 1234\n", 200)), dump...)
	require.Equal(t, digest(want), digest(read(t, bytes.NewReader(headed), downlink.Options{}).packets))
	for _, idle := range fixtures.Pick([]string{"\x55"}, []string{"\xff\xfe", "\x55", "\x33", "\x66", "\x0f", "\x01\x02"}) {
		recording := append([]byte(strings.Repeat(idle, 300_000)), dump...)
		require.Equal(t, digest(want), digest(read(t, bytes.NewReader(recording), downlink.Options{}).packets), "%x", idle)
		require.Equal(t, digest(want), digest(read(t, strings.NewReader(hex.EncodeToString(recording)), downlink.Options{}).packets), "%x in hex", idle)
	}
}

func TestAHoleInAContainerIsNamedAndNeverBridged(t *testing.T) {
	sent := transmit(t, fixtures.Rand(7), sentinel1, downlink.InputCADU, 200_000).packets
	data := bytes.Join(sent, nil)
	lines := strings.Split(hexLines(data, "% x", "\n"), "\n")
	lines[900] = strings.Replace(lines[900], " ", "g", 1)
	dump := strings.Split(hex.Dump(data), "\n")
	packed := gzipped(t, data)
	for detail, input := range map[string][]byte{
		`line 901: 'g' at column 3 is not a hex digit`: []byte(strings.Join(lines, "\n")),
		"line 5001: its offset is 0x13890":             []byte(strings.Join(slices.Delete(dump, 5000, 5001), "\n")),
		"the gzip file is cut off":                     packed[:len(packed)*3/4],
		"2044 bytes of the TCP stream are not":         capture(t, data, true, 1, func(p [][]byte) [][]byte { return slices.Delete(p, 50, 51) }),
		"lacks IP fragments":                           capture(t, data, false, 1, func(p [][]byte) [][]byte { return slices.Delete(p, 51, 52) }),
	} {
		got := read(t, bytes.NewReader(input), downlink.Options{})
		require.Contains(t, fmt.Sprint(got.losses), detail)
		requireSubset(t, sent, got.packets, detail)
		require.Greater(t, len(got.packets), len(sent)/2, detail)
	}
}

func TestRefusalsSayWhy(t *testing.T) {
	t.Parallel()
	rng := fixtures.Rand(8)
	overwritten := transmit(t, rng, sentinel1, downlink.InputCADU, 100_000)
	for _, unit := range overwritten.units {
		copy(unit[1916:], fixtures.Noise(rng, 128))
	}
	var inPackets []byte
	for i, unit := range transmit(t, rng, sentinel1, downlink.InputCADU, 50_000).units {
		inPackets, _ = ccsds.Header{APID: 5, Flags: ccsds.Standalone, Seq: uint16(i)}.AppendPacket(inPackets, unit)
	}
	two := capture(t, overwritten.bytes(), true, 1, slices.Clone)
	two = append(two, capture(t, overwritten.bytes(), false, 2, slices.Clone)[24:]...)
	for why, input := range map[string][]byte{
		"it is empty":                          nil,
		"no sync markers at a regular spacing": fixtures.Noise(rng, 300_000),
		"no chain of packets":                  make([]byte, 300_000),
		"is not recognised":                    bytes.Repeat([]byte{0x1a, 0xcf, 0xfc, 0x1d}, 50_000),
		"text, but no hex was found: line 1":   []byte("Dear colleague,\nplease find the dump attached.\n"),
		"parity that does not hold":            overwritten.bytes(),
		"as space packets, and as":             inPackets,
		"two busy flows":                       two,
		"wrapped more than 4 times":            gzipped(t, gzipped(t, gzipped(t, gzipped(t, gzipped(t, inPackets))))),
	} {
		_, err := downlink.NewReader(bytes.NewReader(input), downlink.Options{})
		require.ErrorContains(t, err, why, why)
	}
	profile, err := downlink.ReadProfile(strings.NewReader(`{"base": "sentinel1", "skip_parity": true}`))
	require.NoError(t, err)
	require.Len(t, read(t, bytes.NewReader(overwritten.bytes()), downlink.Options{Profile: profile}).packets, len(overwritten.packets))
}

func TestAnEndlessArchiveIsStopped(t *testing.T) {
	fixtures.OnlyIfLong(t)
	t.Parallel()
	dump := "00000000  08 05 c0 00 00 09 01 02  03 04 05 06 07 08 09 0a  |................|\n*\nfffffff00000\n"
	r, err := downlink.NewReader(strings.NewReader(dump), downlink.Options{Input: downlink.InputCADU, Profile: sentinel1})
	require.NoError(t, err)
	for _, err = range r.Packets() {
	}
	require.ErrorContains(t, err, "over 500 times their size")
}

func TestProfileFiles(t *testing.T) {
	p, err := downlink.ReadProfile(strings.NewReader("\ufeff" + `{"base": "snpp", "ocf": true, "epoch": "2000-01-01", "apids": [{"apid": "0x123", "instrument": "str"}]}`))
	require.NoError(t, err)
	require.Equal(t, "1024-byte CADUs, RS(255,223) depth 4; AOS frames, OCF", p.String())
	require.Equal(t, []downlink.Assignment{{APID: 0x123, Instrument: downlink.STR}}, p.APIDs)
	require.Equal(t, "2000-01-01T00:00:00.000000000Z", p.Epoch.String())
	for text, why := range map[string]string{
		`{"rs_errors": 9}`:                            "rs_errors is 9",
		`{"rs_errors": 8, "depth": 0}`:                "depth is 0",
		`{"dept": 8}`:                                 `unknown field "dept"`,
		"{\n\"depth\": \"8\"}":                        "line 2",
		`{"frame_length": 9000, "tm_frames": true}`:   "leaves 8994 for packets",
		`{"marker": "1acf"}`:                          "not 4 to 32 bytes",
		`{"ocf_channels": [64]}`:                      "64 is no virtual channel",
		`{"apids": [{"apid": 1, "instrument": "x"}]}`: `cannot be assigned to "x"`,
		`{} {}`: "text after",
	} {
		_, err := downlink.ReadProfile(strings.NewReader(text))
		require.ErrorIs(t, err, downlink.ErrProfile)
		require.ErrorContains(t, err, why)
	}
}

func FuzzProfile(f *testing.F) {
	f.Add(`{"base": "sentinel1", "virtual_fill": 200, "envelope": 3}`)
	f.Add(`{"frame_length": 40, "tm_frames": true, "frame_crc": true, "ocf": true, "apids": [{"apid": 9, "instrument": "fgm"}], "epoch": "tai"}`)
	f.Fuzz(func(t *testing.T, text string) {
		p, err := downlink.ReadProfile(strings.NewReader(text))
		if err != nil || p.Coding.Validate() != nil || p.Format.Validate(p.FrameLen()) != nil || p.NoPointer || p.Variable {
			return
		}
		sent := transmit(t, fixtures.Rand(1), p, downlink.InputCADU, 2000)
		got := read(t, io.Reader(bytes.NewReader(sent.bytes())), downlink.Options{Input: downlink.InputCADU, Profile: p})
		requireSubset(t, sent.packets, got.packets, "invented")
	})
}
