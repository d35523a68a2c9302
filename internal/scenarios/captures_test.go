package scenarios_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/input/container"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

var be = binary.BigEndian

// ipv4 has options if flags is not zero.
func ipv4(protocol byte, id, flags uint16, payload []byte) []byte {
	options := make([]byte, 4*min(int(flags), 1))
	h := be.AppendUint16(be.AppendUint16(be.AppendUint16([]byte{0x45 + byte(len(options)/4), 0}, uint16(20+len(options)+len(payload))), id), flags)
	return slices.Concat(h, []byte{64, protocol, 0, 0, 127, 0, 0, 1, 127, 0, 0, 2}, options, payload)
}

func udp(to uint16, payload []byte) []byte {
	return append(be.AppendUint16(be.AppendUint16([]byte{0x30, 0}, to), uint16(8+len(payload))), append([]byte{0, 0}, payload...)...)
}

func tcp(seq uint32, flags byte, payload []byte) []byte {
	return ipv4(6, 0, 0, slices.Concat(be.AppendUint32([]byte{0x30, 0, 0x30, 1}, seq), []byte{0, 0, 0, 0, 0x50, flags, 0xff, 0xff, 0, 0, 0, 0}, payload))
}

// pcapng puts each packet, after a header of the link, in an obsolete packet block.
func pcapng(link uint16, header string, packets ...[]byte) []byte {
	block := func(kind uint32, body []byte) []byte {
		body = append(body, make([]byte, -len(body)&3)...)
		return be.AppendUint32(append(be.AppendUint32(be.AppendUint32(nil, kind), uint32(len(body)+12)), body...), uint32(len(body)+12))
	}
	file := append(block(0x0a0d0d0a, fixtures.Unsealed("1a2b3c4d00010000ffffffffffffffff")), block(1, append(be.AppendUint16(nil, link), 0, 0, 0, 0, 0, 0))...)
	for _, p := range packets {
		p = append(fixtures.Unsealed(header), p...)
		file = append(file, block(2, append(be.AppendUint32(be.AppendUint32(append([]byte{0, 0, 0, 7}, make([]byte, 8)...), uint32(len(p))), uint32(len(p))), p...))...)
	}
	return file
}

func TestCapturesGiveWhatTsharkReads(t *testing.T) {
	fixtures.OnlyIfLong(t)
	t.Parallel()
	first, second := udp(9000, numbered(1, 0, 1475)), udp(9000, numbered(1, 1, 1479))
	const more, dontFragment = 0x2000, 0x4000
	fragments := [][]byte{
		ipv4(17, 1, more|dontFragment, first[:1480]), ipv4(17, 2, 185, second[1480:]), ipv4(17, 1, 185|dontFragment, first[1480:]), ipv4(17, 2, more, second[:1480]),
	}
	for name, file := range map[string][]byte{
		"raw": pcapng(101, "", fragments...), "cooked with a VLAN": pcapng(113, "00000001000600000000000000008100"+"00050800", fragments...),
		"cooked 2 with a VLAN": pcapng(276, "8100000000000001000100060000000000000000"+"00050800", fragments...),
		"short-fragment.pcap":  nil, "ipv6-fragments.pcap": nil, "reconnect.pcap": nil,
	} {
		t.Run(name, func(t *testing.T) {
			ours := file != nil
			if !ours {
				file = fixtures.Read(t, "data/strangers/"+name)
			}
			got, _ := unpack(t, container.Pcap, bytes.NewReader(file))
			if ours {
				require.Equal(t, append(first[8:len(first):len(first)], second[8:]...), got)
			}
			if _, err := exec.LookPath("tshark"); err != nil {
				fixtures.Missing(t, "tshark")
			}
			cmd := exec.CommandContext(t.Context(), "tshark", "-n", "-r", "-", "-T", "fields", "-e", "udp.payload", "-e", "tcp.payload")
			cmd.Stdin = bytes.NewReader(file)
			out, err := cmd.Output()
			require.NoError(t, err)
			require.Equal(t, strings.Join(strings.Fields(string(out)), ""), hex.EncodeToString(got))
		})
	}
}

func TestWhatACaptureLacksIsSaid(t *testing.T) {
	const fin, syn = 0x11, 2
	_, faults := unpack(t, container.Pcap, bytes.NewReader(pcapng(101, "", tcp(9, syn, nil), tcp(10, 0x10, make([]byte, 100)), tcp(150, fin, nil), tcp(151, 0x10, nil))))
	require.Equal(t, []string{"40 bytes of the TCP stream are not in the capture"}, faults)
	_, faults = unpack(t, container.Pcap, bytes.NewReader(pcapng(101, "", tcp(9, syn, nil), tcp(10, 0x10, make([]byte, 100)), tcp(110, fin, nil), tcp(111, 0x10, nil))))
	require.Empty(t, faults)
	_, faults = unpack(t, container.Pcap, bytes.NewReader(pcapng(147, "", tcp(9, syn, nil))))
	require.Contains(t, fmt.Sprint(faults), "link type 147")
}

func TestTwoFlowsFromOneSenderAreToldApart(t *testing.T) {
	var packets [][]byte
	for n := range 20 {
		packets = append(packets, ipv4(17, 0, 0, udp(9000, numbered(1, n, 99))), ipv4(17, 0, 0, udp(9001, numbered(2, n, 99))))
	}
	file := pcapng(101, "", packets...)
	_, err := downlink.NewReader(bytes.NewReader(file), downlink.Options{})
	require.ErrorContains(t, err, "--flow 127.0.0.1:12288-127.0.0.2:9000")
	for _, flow := range []string{"9001", "127.0.0.2:9001", "127.0.0.1:12288-127.0.0.2:9001"} {
		got := read(t, bytes.NewReader(file), downlink.Options{Flow: flow})
		require.Equal(t, []downlink.APIDStats{{APID: 2, Instrument: downlink.NoInstrument, Packets: 20, Bytes: 1980}}, got.stats.APIDs)
		require.Empty(t, got.losses)
	}
}
