package main

import (
	"bufio"
	_ "embed"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/sim/simulate"
)

//go:embed peer.c.txt
var peerSource string

// symbolTable sends CADUs through the convolutional code and white noise, and has both us and libfec decode the symbols.
func symbolTable(frames int, seed uint64) error {
	dir, err := os.MkdirTemp("", "campaign")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	peer, file := filepath.Join(dir, "peer"), filepath.Join(dir, "symbols")
	compile := exec.Command("cc", "-O2", "-x", "c", "-", "-lfec", "-o", peer)
	compile.Stdin, compile.Stderr = strings.NewReader(peerSource), os.Stderr
	if err := compile.Run(); err != nil {
		return fmt.Errorf("the peer needs a C compiler and libfec: %w", err)
	}
	fmt.Print("| Eb/N0 | Frames | Lost | Lost by libfec | Recovered | Wrong frames |\n| --- | --- | --- | --- | --- | --- |\n")
	for _, ebN0 := range []float64{1.0, 1.2, 1.4, 1.6, 2.0} {
		sent, err := writeSymbols(file, frames, ebN0, seed)
		if err != nil {
			return err
		}
		peerLost, err := exec.Command(peer, file).Output()
		if err != nil {
			return err
		}
		total := len(sent)
		recovered, wrong, err := strikeOffFile(file, sent)
		if err != nil {
			return err
		}
		fmt.Printf("| %.1f dB | %d | %d | %s | %d | %d |\n", ebN0, total, len(sent), strings.TrimSpace(string(peerLost)), recovered, wrong)
	}
	return nil
}

var hashSeed = maphash.MakeSeed()

// writeSymbols returns the hashes of the frames that it has sent.
func writeSymbols(name string, frames int, ebN0 float64, seed uint64) (sent map[uint64]bool, err error) {
	file, err := os.Create(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	out, profile := bufio.NewWriter(file), &downlink.Profile{Coding: cadu.Coding{E: 16, Depth: 4, Randomised: true}}
	modulator := simulate.NewModulator(out, "1/2", ebN0, seed)
	sent = map[uint64]bool{}
	tx, err := simulate.NewTransmitter(profile, downlink.InputCADU, func(unit []byte) {
		_, _ = modulator.Write(unit) // the error sticks, and Flush meets it
		frame := append([]byte(nil), unit[4:][:profile.FrameLen()]...)
		cadu.Randomise(frame)
		sent[maphash.Bytes(hashSeed, frame)] = true
	})
	if err != nil {
		return nil, err
	}
	var buf []byte
	for n := uint64(0); len(sent) < frames; n++ {
		buf = packet(buf, n)
		tx.Send(uint8(n%2), buf)
	}
	return sent, out.Flush()
}

func strikeOffFile(name string, sent map[uint64]bool) (recovered, wrong int64, err error) {
	file, err := os.Open(name)
	if err != nil {
		return 0, 0, err
	}
	defer file.Close()
	return strikeOff(file, sent)
}

// strikeOff decodes symbols with no options, and takes the frames that come out off those that were sent.
func strikeOff(symbols io.Reader, sent map[uint64]bool) (recovered, wrong int64, err error) {
	r, err := downlink.NewReader(symbols, downlink.Options{})
	if errors.Is(err, downlink.ErrUnrecognised) {
		return 0, 0, nil // all are lost
	}
	if err != nil {
		return 0, 0, err
	}
	for f, err := range r.Frames() {
		if err != nil {
			return 0, 0, err
		}
		hash := maphash.Bytes(hashSeed, f.Data)
		if !sent[hash] {
			wrong++
		}
		delete(sent, hash)
	}
	return r.Stats().Frames.Recovered, wrong, nil
}
