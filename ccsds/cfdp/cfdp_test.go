package cfdp_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cfdp"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func file(sequence uint64, name string, data []byte, segment int) (pdus []cfdp.PDU) {
	base := cfdp.PDU{Version: 1, IDLength: 1, SequenceLength: 2, Source: 7, Sequence: sequence}
	metadata, eof := base, base
	metadata.Kind, metadata.ChecksumType, metadata.Size, metadata.DestinationName = cfdp.Metadata, 3, int64(len(data)), []byte(name)
	eof.Kind, eof.Checksum, eof.Size = cfdp.EOF, crc32.ChecksumIEEE(data), int64(len(data))
	pdus = append(pdus, metadata)
	for piece := range slices.Chunk(data, segment) {
		base.Data = piece
		pdus = append(pdus, base)
		base.Offset += int64(len(piece))
	}
	return append(pdus, eof)
}

// packetOf puts a PDU after a secondary header of 10 bytes.
func packetOf(p *cfdp.PDU) []byte {
	payload, err := p.AppendBinary(make([]byte, 10))
	if err != nil {
		panic(err)
	}
	packet, _ := ccsds.Header{APID: 1, Flags: ccsds.Standalone}.AppendPacket(nil, payload)
	return packet
}

func Example() {
	dir, err := os.MkdirTemp("", "cfdp")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	receiver := cfdp.Receiver{Dir: dir, OnTransfer: func(t cfdp.Transfer) error {
		_, err := fmt.Println(t.Path, t.Status, t.Checksum)
		return err
	}}
	finder := cfdp.Finder{OnPDU: receiver.Add}
	for _, pdu := range file(1, "/science/image.raw", make([]byte, 1000), 100) {
		if err := finder.Add(packetOf(&pdu), ccsds.Origin{}); err != nil { // in a program, these are a reader's packets
			panic(err)
		}
	}
	fmt.Println(receiver.Close())
	// Output:
	// image.raw complete crc32
	// <nil>
}

func receive(t *testing.T, dir string, pdus []cfdp.PDU) (transfers []cfdp.Transfer, losses []ccsds.Loss) {
	receiver := cfdp.Receiver{Dir: dir, OnLoss: func(l ccsds.Loss) { losses = append(losses, l) }, OnTransfer: func(done cfdp.Transfer) error {
		transfers = append(transfers, done)
		return nil
	}}
	finder := cfdp.Finder{OnPDU: receiver.Add, OnLoss: receiver.OnLoss}
	for i := range pdus {
		require.NoError(t, finder.Add(packetOf(&pdus[i]), ccsds.Origin{}))
	}
	require.NoError(t, receiver.Close())
	return transfers, losses
}

func TestAnyOrderAndRepeatsGiveTheFiles(t *testing.T) {
	for seed := range uint64(8) {
		rng, dir := fixtures.Rand(seed), t.TempDir()
		var pdus []cfdp.PDU
		sent := map[string][]byte{}
		for n := range 1 + seed*12 { // more than stay open
			name := fmt.Sprint("file", n)
			sent[name] = fixtures.Noise(rng, rng.IntN(3_000_000>>seed>>seed))
			pdus = append(pdus, file(n, name, sent[name], 100+rng.IntN(900))...)
		}
		pdus = append(pdus, pdus[:len(pdus)/2]...)
		rng.Shuffle(len(pdus), func(i, j int) { pdus[i], pdus[j] = pdus[j], pdus[i] })
		transfers, losses := receive(t, dir, pdus)
		require.Empty(t, losses)
		require.Len(t, transfers, len(sent))
		for _, transfer := range transfers {
			require.Equal(t, cfdp.Complete, transfer.Status)
			got, err := os.ReadFile(filepath.Join(dir, transfer.Path))
			require.NoError(t, err)
			require.True(t, bytes.Equal(sent[transfer.Path], got))
		}
	}
}

func TestClaimsCannotFillTheDiskOrReplaceAFile(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "mine.txt"), []byte("mine"), 0o600))
	far := file(2, "far.bin", []byte("0123456789"), 5)
	for i := range far {
		far[i].LargeFile, far[i].Size, far[i].Offset = true, 1<<60, far[i].Offset<<40
	}
	transfers, losses := receive(t, dir, slices.Concat(file(1, `..\..\mine.txt`, []byte("theirs"), 5), far))
	require.Equal(t, []string{"mine_2.txt", "far.bin.partial"}, []string{transfers[0].Path, transfers[1].Path})
	require.Equal(t, []cfdp.Range{{5, 1 << 60}}, transfers[1].Missing)
	require.Len(t, losses, 1)
	require.Equal(t, ccsds.OverLimit, losses[0].Cause)
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Len(t, entries, 3)
	for _, entry := range entries {
		info, err := entry.Info()
		require.NoError(t, err)
		require.Less(t, info.Size(), int64(10))
	}
}

func TestASequenceNumberThatIsUsedAgainIsAnotherFile(t *testing.T) {
	transfers, _ := receive(t, t.TempDir(), slices.Concat(file(1, "same.bin", []byte("before"), 4), file(1, "other.bin", []byte("after it"), 4)))
	require.Len(t, transfers, 2)
	require.Equal(t, cfdp.Complete, transfers[1].Status)
}

func TestFillerIsNoPDU(t *testing.T) {
	finder := cfdp.Finder{OnPDU: func(*cfdp.PDU, ccsds.Origin) error { return errors.New("filler has passed for a PDU") }}
	rng := fixtures.Rand(1)
	for n := range 20_000 {
		payload := make([]byte, 30+n%8*40)
		for range n % 8 * 2 { // small numbers among zeros, and a counter
			payload[rng.IntN(len(payload))] = byte(rng.IntN(64))
		}
		binary.BigEndian.PutUint32(payload[8:], uint32(n))
		packet, _ := ccsds.Header{APID: uint16(n % 8), Flags: ccsds.Standalone}.AppendPacket(nil, payload)
		require.NoError(t, finder.Add(packet, ccsds.Origin{}), "%x", packet)
	}
}

func FuzzPDU(f *testing.F) {
	for _, pdu := range file(1, "name", []byte("0123456789"), 5) {
		f.Add(packetOf(&pdu)[16:])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		require.NoError(t, new(cfdp.Finder).Add(data, ccsds.Origin{}))
		var first, second cfdp.PDU
		if first.DecodeFromBytes(data) != nil {
			return
		}
		encoded, err := first.AppendBinary(nil)
		require.NoError(t, err)
		require.NoError(t, second.DecodeFromBytes(encoded))
		require.LessOrEqual(t, second.Len, first.Len) // segment metadata is not kept
		second.Len = first.Len
		require.Equal(t, first, second)
	})
}

// BenchmarkShuffled reports the heap that is in use, at its highest, for transfers of two sizes.
func BenchmarkShuffled(b *testing.B) {
	const segment = 1000
	for _, size := range []int{1e8, 1e9} {
		b.Run(fmt.Sprint(size/1e6, "MB"), func(b *testing.B) {
			b.SetBytes(int64(size))
			var memory runtime.MemStats
			highest := uint64(0)
			for b.Loop() {
				receiver := cfdp.Receiver{Dir: b.TempDir()}
				pdu := cfdp.PDU{Data: make([]byte, segment)}
				order := fixtures.Rand(1).Perm(size / segment)
				runtime.GC()
				runtime.ReadMemStats(&memory)
				before := memory.HeapAlloc
				for i, n := range order {
					pdu.Offset = int64(n) * segment
					require.NoError(b, receiver.Add(&pdu, ccsds.Origin{}))
					if i%(len(order)/8) == 0 {
						runtime.GC()
						runtime.ReadMemStats(&memory)
						highest = max(highest, memory.HeapAlloc-min(before, memory.HeapAlloc))
					}
				}
				require.NoError(b, receiver.Close())
			}
			b.ReportMetric(float64(highest)/1e6, "heap-MB")
		})
	}
}
