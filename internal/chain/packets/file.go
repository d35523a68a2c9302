package packets

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/encapsulation"
	"github.com/downlink/downlink/internal/input/packetfile"
	"github.com/downlink/downlink/internal/input/stream"
)

// A File is a source of packets that lie back to back.
type File struct {
	// OnRun, if set, may get several packets at once, in place of the ledger's output.
	OnRun func(*stage.Run)

	window  *stream.Window
	scanner *packetfile.Scanner
	ledger  *stage.Ledger
	packet  stage.Packet
	run     stage.Run
}

var noOrigin ccsds.Origin

// NewFile returns a source whose packets go to the ledger's output.
func NewFile(w *stream.Window, layout packetfile.Layout, ledger *stage.Ledger) *File {
	return &File{window: w, scanner: packetfile.NewScanner(w, layout), ledger: ledger}
}

// maxRun is the bytes after which a run ends, so that it is still in the cache when it is decoded.
const maxRun = 16 << 10

// Step takes a packet, a run of them, or a stretch of something else.
func (f *File) Step() error {
	offset, limit := f.window.Offset(), 0
	if f.OnRun != nil {
		limit = maxRun
	}
	switch packets, verified := f.scanner.Sure(limit); {
	case len(packets) == 0:
	case f.OnRun != nil:
		f.run.Data, f.run.Origin.Offset, f.run.GoodCRC = packets, offset, verified
		f.OnRun(&f.run)
		return nil
	default:
		f.packet.Reset(packets, &noOrigin)
		f.packet.Origin.Offset, f.packet.GoodCRC = offset, verified
		f.ledger.Out.Packet(&f.packet)
		return nil
	}
	item := f.scanner.Next()
	loss := ccsds.Loss{Cause: ccsds.Incomplete, Detail: "the packet is cut short", Offset: item.Offset, Bytes: item.Size}
	if len(item.Data) >= 2 {
		loss.APID, loss.HasAPID = binary.BigEndian.Uint16(item.Data)&ccsds.IdleAPID, true
	}
	switch {
	case item.Kind == packetfile.End:
		return f.window.Stop()
	case item.Kind == packetfile.Zeros && len(f.window.Glance(1)) == 0, item.Kind == packetfile.Packet && loss.APID == ccsds.IdleAPID:
		f.ledger.Usage.Idle += item.Size
	case item.Kind == packetfile.Packet:
		f.ledger.Usage.Framing += item.Size - int64(len(item.Data))
		f.packet.Reset(item.Data, &noOrigin)
		f.packet.Origin.Offset, f.packet.Origin.Received = item.Offset, item.Received
		f.ledger.Out.Packet(&f.packet)
	case item.Kind == packetfile.Partial:
		f.ledger.Usage.Dropped += item.Size
		f.ledger.Packets.Incomplete++
		f.ledger.Lose(loss)
	default:
		f.ledger.Skip(cadu.Skip{Offset: item.Offset, Size: item.Size}, "packet")
	}
	return nil
}

// Encapsulated returns a source of the encapsulation packets that fill w.
func Encapsulated(w *stream.Window, ledger *stage.Ledger) stage.Source {
	var packet stage.Packet
	lost := false // their headers are too weak to find a way back in
	return stage.SourceFunc(func() error {
		data := w.Peek(2)
		if len(data) == 0 {
			return w.Stop()
		}
		n := encapsulation.Len(data)
		if n == 0 {
			n = encapsulation.Len(w.Peek(1 << (data[0] & 3)))
		}
		data = w.Peek(max(n, 1))
		if lost || n <= 0 || len(data) < n {
			ledger.Skip(cadu.Skip{Offset: w.Offset(), Size: int64(len(data))}, "packet")
			n, lost = len(data), true
		} else if encapsulation.Idle(data[0]) {
			ledger.Usage.Idle += int64(n)
		} else {
			packet = stage.Packet{Data: data[:n], Origin: ccsds.Origin{Offset: w.Offset()}, Encapsulated: true}
			defer ledger.Out.Packet(&packet)
		}
		w.Discard(n)
		return nil
	})
}
