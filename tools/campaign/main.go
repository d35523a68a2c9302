// Command campaign sends Sentinel-1 CADUs through bad channels, and prints the
// table of docs/reliability.md: frames lost, beside those of libfec, and wrong packets delivered.
package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"strconv"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/simulate"
)

// packet returns packet number n. It names itself, so that a receiver can tell whether it is right.
func packet(buf []byte, n uint64) []byte {
	rng := rand.NewPCG(n, 0)
	size := 16 + int(rng.Uint64()%[]uint64{200, 8000}[n%2])
	buf, _ = ccsds.Header{APID: uint16(0x120 + n%2), Flags: ccsds.Standalone, Seq: uint16(n / 2)}.AppendHeader(buf[:0], size) // all is in range
	for buf = binary.BigEndian.AppendUint64(buf, n); len(buf) < ccsds.HeaderLen+size; {
		buf = binary.BigEndian.AppendUint64(buf, rng.Uint64())
	}
	return buf[:ccsds.HeaderLen+size]
}

type outcome struct{ sent, good, recovered, packets, wrong, beyond int64 }

// A referee sees each CADU before and after the channel, and counts those with over
// eight errors in a word: just the ones that libfec fails on, or corrects wrongly.
type referee struct {
	io.Writer
	sent   []byte
	beyond int64
}

func (r *referee) Write(received []byte) (int, error) {
	var errors uint64 // a byte for each word
	const ones, lows = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	for at := 4; len(received) == len(r.sent) && at < len(received); at += 8 {
		wrong := binary.LittleEndian.Uint64(received[at:]) ^ binary.LittleEndian.Uint64(r.sent[at:])
		errors += (wrong&lows + lows | wrong) >> 7 & ones
	}
	if (errors&lows+(127-8)*ones|errors)&^lows != 0 {
		r.beyond++
	}
	return r.Writer.Write(received)
}

func trial(damage simulate.Damage, frames int64, seed uint64) (o outcome, err error) {
	profile, _ := downlink.BuiltinProfile("sentinel1") // it exists
	near, far := io.Pipe()
	out := bufio.NewWriterSize(far, 1<<18)
	judge := &referee{Writer: out}
	channel := simulate.NewChannel(judge, damage, seed)
	tx, err := simulate.NewTransmitter(profile, downlink.InputCADU, func(unit []byte) {
		judge.sent = unit
		channel.Send(unit)
	})
	if err != nil {
		return o, err
	}
	go func() {
		var buf []byte
		for n := uint64(0); channel.Sent < frames*int64(profile.Len()); n++ {
			buf = packet(buf, n)
			tx.Send(uint8(n%2), buf)
		}
		channel.Close()
		_ = far.CloseWithError(out.Flush())
	}()
	r, err := downlink.NewReader(near, downlink.Options{Input: downlink.InputCADU, Profile: profile})
	if err != nil {
		return o, err
	}
	var want []byte
	for p, err := range r.Packets() {
		if err != nil {
			return o, err
		}
		o.packets++
		if len(p.Payload()) >= 8 {
			want = packet(want, binary.BigEndian.Uint64(p.Payload()))
		}
		if !bytes.Equal(want, p.Data) {
			o.wrong++
		}
	}
	stats := r.Stats()
	o.sent, o.good = channel.Sent/int64(profile.Len()), stats.Frames.Total-stats.Frames.Uncorrectable
	o.recovered, o.beyond = stats.Frames.Recovered, judge.beyond
	return o, nil
}

func main() {
	frames := flag.Int64("frames", 3_850_000, "frames for each row")
	seed := flag.Uint64("seed", 1, "seed of the channel")
	soft := flag.Int("symbols", 0, "print the table for soft symbols instead, with so many frames for each row")
	codes := flag.Int("codes", 0, "print the table for turbo and LDPC codes instead, with so many frames for each row")
	flag.Parse()
	if *codes > 0 {
		if err := codeTable(*codes, *seed); err != nil {
			log.Fatal(err)
		}
		return
	}
	if *soft > 0 {
		if err := symbolTable(*soft, *seed); err != nil {
			log.Fatal(err)
		}
		return
	}
	fmt.Print("| Errors a bit | Channel | Frames | Lost | Lost by libfec | Recovered | Packets out | Wrong |\n| --- | --- | --- | --- | --- | --- | --- | --- |\n")
	var channels []simulate.Damage
	for _, ber := range []float64{1e-4, 1e-3, 1.5e-3, 2e-3, 2.5e-3, 3e-3, 5e-3} {
		channels = append(channels, simulate.Damage{BER: ber})
	}
	for _, d := range [][2]float64{{5e-4, 16}, {1e-3, 16}, {1e-4, 100}, {2e-5, 400}} {
		channels = append(channels, simulate.Damage{BER: d[0], Spread: d[1]})
	}
	for _, ber := range []float64{1e-5, 1e-3} {
		channels = append(channels, simulate.Damage{BER: ber, Bursts: 0.01, Slips: 0.01, Dropouts: 0.01})
	}
	for _, damage := range channels {
		o, err := trial(damage, *frames, *seed)
		if err != nil {
			log.Fatal(err)
		}
		kind, peer := "single bits", strconv.FormatInt(o.beyond, 10)
		if damage.Slips > 0 {
			kind, peer = "also bursts, slips, dropouts", ""
		} else if damage.Spread > 0 {
			kind = fmt.Sprintf("bursts of %g bits", damage.Spread)
		}
		fmt.Printf("| %.1e | %s | %d | %d | %s | %d | %d | %d |\n", damage.BER, kind, o.sent, o.sent-o.good, peer, o.recovered, o.packets, o.wrong)
	}
}
