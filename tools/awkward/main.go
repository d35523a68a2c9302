// Command awkward writes an input that is meant to strain a reader: awkward KIND MEGABYTES.
package main

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"strconv"

	"github.com/klauspost/compress/zstd"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/sim/simulate"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func repeat(w io.Writer, unit []byte, size int64) {
	block := bytes.Repeat(unit, 1<<20/len(unit))
	for ; size > 0; size -= int64(len(block)) {
		must(w.Write(block))
	}
}

// crowded keeps a packet of the greatest length open on every channel of three spacecraft, and goes through every APID.
func crowded(w io.Writer, size int64) {
	profile, noise := must(downlink.BuiltinProfile("sentinel1")), rand.NewChaCha8([32]byte{})
	encoder := must(cadu.NewEncoder(profile.Coding))
	var unit, packet []byte
	var packers []*frame.Packer
	for i := range 3 * 63 {
		channel := ccsds.Channel{SCID: uint16(0x42 + i/63), VCID: uint8(i % 63)}
		packers = append(packers, must(frame.NewPacker(profile.Format, profile.FrameLen(), channel, 0, func(data []byte) {
			unit = must(encoder.Append(unit[:0], data))
			size -= int64(must(w.Write(unit)))
		})))
	}
	payload := make([]byte, 65536)
	for n := 0; size > 0; n++ {
		must(noise.Read(payload[:64]))
		header := ccsds.Header{APID: uint16(n % ccsds.IdleAPID), Flags: ccsds.Standalone, Seq: uint16(n / ccsds.IdleAPID)}
		packet = must(header.AppendPacket(packet[:0], payload[:len(payload)>>(n%2*10)]))
		packers[n%len(packers)].Add(packet)
	}
}

func main() {
	out, size := bufio.NewWriterSize(os.Stdout, 1<<20), 1e6*must(strconv.ParseInt(os.Args[2], 10, 64))
	switch os.Args[1] {
	case "zeros":
		repeat(out, []byte{0}, size)
	case "markers":
		repeat(out, []byte{0x1a, 0xcf, 0xfc, 0x1d}, size/10)
	case "noise":
		must(io.CopyN(out, rand.NewChaCha8([32]byte{}), size))
	case "crowded":
		crowded(out, size)
	case "line":
		must(0, simulate.Write(hex.NewEncoder(out), simulate.Config{Size: size / 2}))
	case "promise":
		must(out.Write(must(hex.DecodeString("d4c3b2a1020004000000000000000000ffffffff01000000" + "0000000000000000f0fffffff0ffffff"))))
		repeat(out, []byte{0}, size)
	case "bomb":
		var pass bytes.Buffer
		must(0, simulate.Write(&pass, simulate.Config{Size: 50_000}))
		packer := must(zstd.NewWriter(nil))
		whole := packer.EncodeAll(bytes.Repeat(pass.Bytes(), 2000), nil)
		for unpacked := int64(0); unpacked < 1000*size; unpacked += 2000 * int64(pass.Len()) {
			must(out.Write(whole))
		}
	default:
		log.Fatal("no such kind: ", os.Args[1])
	}
	must(0, out.Flush())
}
