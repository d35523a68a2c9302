package main

import (
	"bufio"
	"cmp"
	"fmt"
	"hash/maphash"
	"io"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/sim/simulate"
)

// codeTable sends frames through turbo and LDPC codes and white noise. The last row of each is hopeless.
func codeTable(frames int, seed uint64) error {
	fmt.Print("| Code | Eb/N0 | Frames | Lost | Wrong frames |\n| --- | --- | --- | --- | --- |\n")
	for _, row := range []struct {
		name  string
		code  cadu.Coding
		ebN0s []float64
	}{
		{"C2", cadu.Coding{LDPC: "7/8", FrameLength: 892}, []float64{3.7, 3.3, 2.5}},
		{"AR4JA 1/2, k = 1024", cadu.Coding{LDPC: "1/2", FrameLength: 128}, []float64{1.8, 0.7, -0.5}},
		{"Turbo 1/2, k = 8920", cadu.Coding{Turbo: "1/2", FrameLength: 1115}, []float64{1.1, 0.7, 0}},
		{"Turbo 1/6, k = 8920", cadu.Coding{Turbo: "1/6", FrameLength: 1115}, []float64{0.1, -1}},
	} {
		row.code.Randomised = true
		for _, ebN0 := range row.ebN0s {
			lost, wrong, err := codeTrial(row.code, ebN0, frames, seed)
			if err != nil {
				return err
			}
			fmt.Printf("| %s | %.2f dB | %d | %d | %d |\n", row.name, ebN0, frames, lost, wrong)
		}
	}
	return nil
}

// codeTrial puts a few strong frames first, so that the link is found and each hopeless frame is tried.
func codeTrial(c cadu.Coding, ebN0 float64, frames int, seed uint64) (lost int, wrong int64, err error) {
	const strongFrames, strongEbN0 = 8, 6
	var units [][]byte
	sent := map[uint64]bool{}
	profile := &downlink.Profile{Coding: cadu.Coding{FrameLength: c.FrameLength}, Format: frame.Format{CRC: c.Turbo != ""}}
	tx, err := simulate.NewTransmitter(profile, downlink.InputFrames, func(unit []byte) {
		if len(units) < strongFrames+frames {
			units = append(units, slices.Clone(unit))
			sent[maphash.Bytes(hashSeed, unit)] = true
		}
	})
	if err != nil {
		return 0, 0, err
	}
	for n := uint64(0); len(units) < strongFrames+frames; n++ {
		tx.Send(uint8(n%2), packet(nil, n))
	}
	near, far := io.Pipe()
	defer near.Close()
	go func() {
		err := modulate(far, c, strongEbN0, seed, units[:strongFrames])
		_ = far.CloseWithError(cmp.Or(err, modulate(far, c, ebN0, seed, units[strongFrames:])))
	}()
	_, wrong, err = strikeOff(near, sent)
	return len(sent), wrong, err
}

func modulate(w io.Writer, c cadu.Coding, ebN0 float64, seed uint64, frames [][]byte) error {
	buffered := bufio.NewWriterSize(w, 1<<18)
	m, err := simulate.NewSoftModulator(buffered, c, ebN0, simulate.Damage{}, seed)
	for i := 0; i < len(frames) && err == nil; i++ {
		_, err = m.Write(frames[i])
	}
	return cmp.Or(err, buffered.Flush())
}
