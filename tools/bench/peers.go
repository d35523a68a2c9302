package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/kernel/tier"
	"github.com/downlink/downlink/internal/sim/simulate"
)

func (b bench) link() {
	heading("libfec")
	peer := b.compile(filepath.Join(b.shared, "bench/libfec_cadu.c"), "-lfec")
	libfec := func(errors int) speed {
		b.save("peer.cadu", b.echoes(1, errors))
		return printed("MB/s", peer, b.path("peer.cadu"))
	}
	info := func(errors int) speed {
		dump := b.echoes(60, errors)
		b.save("dump.cadu", dump)
		return timed(float64(len(dump))/1e6, b.path("downlink"), "info", "--jobs", "1", "--strict", b.path("dump.cadu"))
	}
	row("`info` on clean CADUs", "MB/s", info(0), libfec(0))
	row("`info` with 1 error in every word", "MB/s", info(1), libfec(1))
	row("`info` with 8 errors in every word", "MB/s", info(8), libfec(8))

	fast, clean := tier.Active().String(), libfec(0)
	inMemory := func(name string, flags ...string) speed {
		return b.benchmark("MB/s", "./internal/scenarios", "Link/^"+name, flags...)
	}
	row("In memory: clean CADUs to packets", "MB/s", inMemory("clean/"+fast), clean)
	row("The same, 3 bits late", "MB/s", inMemory("unaligned/"+fast), clean)
	row("The same in plain Go (`-tags purego`)", "MB/s", inMemory("clean/portable", "-tags=purego"), clean)
	row("In memory: LIAU superframes to packets", "MB/s", inMemory("liau/"+fast), clean)
	row("The parity check alone", "MB/s", b.benchmark("MB/s", "./internal/kernel/rs", "Codeblock/^"+fast+"/errors=0"), clean)
	row("In memory: E=16 at depth 5, clean", "MB/s", inMemory("e16-clean/"+fast), b.strongLibfec(0))
	row("The same with 16 errors in every word", "MB/s", inMemory("e16-errors=16/"+fast), b.strongLibfec(16))
}

// strongLibfec is the same peer, changed to RS(255,223) at depth 5.
func (b bench) strongLibfec(errors int) speed {
	change := strings.NewReplacer("CADU = 2044, BLOCK = 2040, DEPTH = 8", "CADU = 1279, BLOCK = 1275, DEPTH = 5", "120, 11, 16", "112, 11, 32")
	b.save("strong.c", []byte(change.Replace(string(b.reference("bench/libfec_cadu.c")))))
	var dump bytes.Buffer
	profile := &downlink.Profile{Coding: cadu.Coding{E: 16, Depth: 5, Randomised: true}}
	must(0, simulate.Write(&dump, simulate.Config{Size: 4 << 20, LinesPerSecond: 1900, Quads: 10000, Profile: profile}))
	b.save("peer.cadu", simulate.WithErrors(dump.Bytes(), profile.Coding, errors))
	return printed("MB/s", b.compile(b.path("strong.c"), "-lfec"), b.path("peer.cadu"))
}

func (b bench) sar() {
	const unit = "Msamples/s"
	heading("Plain C")
	peer := b.compile(filepath.Join(b.shared, "bench/plain_fdbaq.c"), "-lm")
	plain := printed(unit, peer, filepath.Join(b.shared, "specs/sar-tables"), filepath.Join(b.shared, "real/sentinel1/echo.dat"))
	fast := tier.Active().String()
	for _, c := range [][2]string{
		{"FDBAQ, a real echo", fast + "/real-echo"}, {"The same with the portable kernels", "portable/real-echo"},
		{"FDBAQ, 256 different echoes", fast + "/256-echoes"}, {"FDBAQ at its highest bit rate", fast + "/fdbaq2"},
		{"BAQ 5", fast + "/baq5"}, {"Bypass", fast + "/bypass"},
	} {
		row(c[0], unit, b.benchmark(unit, "./sar", "Samples/"+c[1]), plain)
	}
}

// symbols times info on 1 GB of int8 symbols at 3.5 dB, in decoded bits.
func (b bench) symbols() {
	heading("VOLK")
	b.softSymbols("symbols", "1G")
	volk := printed("Mbit/s", b.compile(filepath.Join(b.shared, "bench/volk_viterbi.c"), "-lvolk"))
	row("`info` on soft symbols", "Mbit/s", timed(1000/2, b.path("downlink"), "info", "--jobs", "1", b.path("symbols")), volk)
}

// codes times info on int8 symbols of a turbo and an LDPC code, in decoded bits.
func (b bench) codes() {
	heading("Plain C")
	for _, c := range []struct {
		name, peer, ebN0, frames string
		coding                   cadu.Coding
		size                     int
	}{
		{"C2", "ldpc", "4.0", "2000", cadu.Coding{LDPC: "7/8", FrameLength: 892}, 120e6},
		{"Turbo 1/2, k = 8920", "turbo", "1.3", "100", cadu.Coding{Turbo: "1/2", FrameLength: 1115}, 50e6},
	} {
		c.coding.Randomised = true
		file := b.path(c.peer + ".s8")
		run(b.path("downlink"), "simulate", "--profile", string(must(json.Marshal(c.coding))), "--ebn0", c.ebN0, "--size", strconv.Itoa(c.size), "-o", file)
		plain := printed("Mbit/s", b.compile(filepath.Join(b.shared, "bench/plain_"+c.peer+".c"), "-lm"), c.ebN0, c.frames)
		megabits := float64(c.size/c.coding.Period()*8*c.coding.FrameLength) / 1e6
		row(fmt.Sprintf("`info` on %s at %s dB", c.name, c.ebN0), "Mbit/s", timed(megabits, b.path("downlink"), "info", "--jobs", "1", file), plain)
	}
}
