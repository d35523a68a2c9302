// Command campaign sends Sentinel-1 CADUs through bad channels, and prints the
// table of docs/reliability.md: frames lost, beside the theory, and wrong packets delivered.
package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"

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

// frameLoss is the chance that one of eight words has over eight of its 255 symbols wrong.
func frameLoss(ber float64) float64 {
	p, word := 1-math.Pow(1-ber, 8), 0.0
	for k, term := 0.0, math.Pow(1-p, 255); k < 255; k++ {
		if term *= (255 - k) / (k + 1) * p / (1 - p); k >= 8 {
			word += term
		}
	}
	return -math.Expm1(8 * math.Log1p(-min(word, 1)))
}

type outcome struct{ sent, good, packets, wrong int64 }

func trial(damage simulate.Damage, frames int64, seed uint64) (o outcome, err error) {
	profile, _ := downlink.BuiltinProfile("sentinel1") // it exists
	near, far := io.Pipe()
	out := bufio.NewWriterSize(far, 1<<18)
	channel := simulate.NewChannel(out, damage, seed)
	tx, err := simulate.NewTransmitter(profile, downlink.InputCADU, channel.Send)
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
		if o.packets++; len(p.Payload()) >= 8 {
			want = packet(want, binary.BigEndian.Uint64(p.Payload()))
		}
		if !bytes.Equal(want, p.Data) {
			o.wrong++
		}
	}
	stats := r.Stats()
	o.sent, o.good = channel.Sent/int64(profile.Len()), stats.Frames.Total-stats.Frames.Uncorrectable
	return o, nil
}

func main() {
	frames := flag.Int64("frames", 1_000_000, "frames for each row")
	seed := flag.Uint64("seed", 1, "seed of the channel")
	flag.Parse()
	fmt.Print("| Bit error rate | Also | Frames | Lost | Theory | Packets out | Wrong |\n| --- | --- | --- | --- | --- | --- | --- |\n")
	var channels []simulate.Damage
	for _, ber := range []float64{1e-5, 1e-4, 5e-4, 1e-3, 1.5e-3, 2e-3, 2.5e-3, 3e-3, 4e-3, 5e-3, 1e-2} {
		channels = append(channels, simulate.Damage{BER: ber})
	}
	for _, ber := range []float64{1e-5, 1e-3, 2e-3} {
		channels = append(channels, simulate.Damage{BER: ber, Bursts: 0.01, Slips: 0.01, Dropouts: 0.01})
	}
	for _, damage := range channels {
		o, err := trial(damage, *frames, *seed)
		if err != nil {
			log.Fatal(err)
		}
		also, theory := "", fmt.Sprintf("%.3g", frameLoss(damage.BER))
		if damage.Slips > 0 {
			also, theory = "bursts, slips, dropouts", ""
		}
		fmt.Printf("| %.1e | %s | %d | %.3g | %s | %d | %d |\n", damage.BER, also, o.sent, 1-float64(o.good)/float64(o.sent), theory, o.packets, o.wrong)
	}
}
