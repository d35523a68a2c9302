// Command bench runs the benchmarks beside their C peers, and prints the table
// of docs/performance.md. Run it from the top of the checkout, on an idle
// machine that has a C compiler, libfec and the reference data.
package main

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/kernel/tier"
	"github.com/downlink/downlink/internal/sim/simulate"
)

var (
	repeats = flag.Int("repeats", 5, "runs of which the fastest counts")
	against = flag.String("against", "", "time the commands instead, beside this earlier build of downlink")
	soft    = flag.Bool("symbols", false, "time the decoding of soft symbols instead, beside VOLK")
	scratch = flag.String("dir", "", "where to write, if not in the usual temporary folder")
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func run(name string, args ...string) string {
	cmd := exec.Command(name, args...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1")
	out, err := cmd.CombinedOutput()
	if err != nil {
		log.Fatalf("%s: %v\n%s", name, err, out)
	}
	return string(out)
}

// fastest takes the best run, for the peer too: other work on the machine only ever slows one.
func fastest(measure func() float64) (best float64) {
	for range *repeats {
		best = max(best, measure())
	}
	return best
}

// figure runs a program, and returns the number that it prints before unit.
func figure(unit, name string, args ...string) float64 {
	return fastest(func() float64 {
		found := regexp.MustCompile(`([\d.]+) ` + unit).FindStringSubmatch(run(name, args...))
		if found == nil {
			log.Fatalf("%s %v printed no %s", name, args, unit)
		}
		return must(strconv.ParseFloat(found[1], 64))
	})
}

func row(work string, ours, peer float64, unit string) {
	if peer == 0 {
		fmt.Printf("| %s | %.3g %s | | |\n", work, ours, unit)
		return
	}
	fmt.Printf("| %s | %.0f %s | %.1f | %.1f× |\n", work, ours, unit, peer, ours/peer)
}

type bench struct{ dir, shared string }

// ours runs one benchmark of a package.
func (b bench) ours(unit, pkg, name string, flags ...string) float64 {
	binary := filepath.Join(b.dir, "bench.test")
	must(exec.Command("go", slices.Concat([]string{"test", "-c", "-o", binary}, flags, []string{pkg})...).Output())
	return figure(unit, binary, "-test.run=^$", "-test.benchtime=500ms", "-test.bench="+name)
}

func (b bench) libfec(errors int) float64 {
	var dump bytes.Buffer
	profile, path := must(downlink.BuiltinProfile("sentinel1")), filepath.Join(b.dir, "peer.cadu")
	must(0, simulate.Write(&dump, simulate.Config{Size: 16 << 20, LinesPerSecond: 1900, Quads: 10000}))
	must(0, os.WriteFile(path, simulate.WithErrors(dump.Bytes(), profile.Coding, errors), 0o600))
	return figure("MB/s", filepath.Join(b.dir, "libfec_cadu"), path)
}

// libfecStrong runs the same peer, changed to RS(255,223) at depth 5.
func (b bench) libfecStrong(errors int) float64 {
	source, binary, path := filepath.Join(b.dir, "strong.c"), filepath.Join(b.dir, "strong"), filepath.Join(b.dir, "peer.cadu")
	change := strings.NewReplacer("CADU = 2044, BLOCK = 2040, DEPTH = 8", "CADU = 1279, BLOCK = 1275, DEPTH = 5", "120, 11, 16", "112, 11, 32")
	must(0, os.WriteFile(source, []byte(change.Replace(string(must(os.ReadFile(filepath.Join(b.shared, "bench/libfec_cadu.c")))))), 0o600))
	run("cc", "-O3", "-march=native", source, "-lfec", "-o", binary)
	var dump bytes.Buffer
	profile := &downlink.Profile{Coding: cadu.Coding{E: 16, Depth: 5, Randomised: true}}
	must(0, simulate.Write(&dump, simulate.Config{Size: 4 << 20, LinesPerSecond: 1900, Quads: 10000, Profile: profile}))
	must(0, os.WriteFile(path, simulate.WithErrors(dump.Bytes(), profile.Coding, errors), 0o600))
	return figure("MB/s", binary, path)
}

// info times the command on a cached dump of 1 GB, from start to exit.
func (b bench) info(delay string) float64 {
	command, dump := filepath.Join(b.dir, "downlink"), filepath.Join(b.dir, "dump.cadu")
	run(command, "simulate", "--size", "1G", "--sar-rate", "1900", "--sar-quads", "10000", "--delay", delay, "-o", dump)
	return fastest(func() float64 {
		began := time.Now()
		run(command, "info", "--jobs", "1", "--strict", dump)
		return 1000 / time.Since(began).Seconds()
	})
}

// symbols times info on int8 symbols at 3.5 dB, in decoded Mbit/s from start to exit, beside VOLK's kernel.
func (b bench) symbols() {
	command, file, peer := filepath.Join(b.dir, "downlink"), filepath.Join(b.dir, "symbols"), filepath.Join(b.dir, "volk_viterbi")
	run("cc", "-O3", "-march=native", filepath.Join(b.shared, "bench", "volk_viterbi.c"), "-lvolk", "-o", peer)
	run(command, "simulate", "--profile", "snpp", "--ebn0", "3.5", "--size", "1G", "-o", file)
	ours := fastest(func() float64 {
		began := time.Now()
		run(command, "info", "--jobs", "1", file)
		return 1000 / 2 / time.Since(began).Seconds()
	})
	row("`downlink info` on soft symbols", ours, figure("Mbit/s", peer), "Mbit/s")
}

func main() {
	flag.Parse()
	b := bench{must(os.MkdirTemp(*scratch, "bench")), must(filepath.Abs(cmp.Or(os.Getenv("DOWNLINK_SHARED"), "../shared")))}
	defer os.RemoveAll(b.dir)
	for name, libraries := range map[string]string{"libfec_cadu": "-lfec", "plain_fdbaq": "-lm"} {
		run("cc", "-O3", "-march=native", filepath.Join(b.shared, "bench", name+".c"), libraries, "-o", filepath.Join(b.dir, name))
	}
	must(exec.Command("go", "build", "-o", b.dir, "./cmd/downlink").Output())

	if *against != "" {
		b.commands(must(filepath.Abs(*against)))
		return
	}
	fast := tier.Active().String()
	fmt.Print("| Work | Downlink | Peer | Ratio |\n| --- | --- | --- | --- |\n")
	if *soft {
		b.symbols()
		return
	}
	clean := b.libfec(0)
	row("Clean CADUs to packets, in memory", b.ours("MB/s", ".", "Link/clean/"+fast), clean, "MB/s")
	row("`downlink info` on a cached 1 GB dump", b.info("0"), clean, "MB/s")
	row("The same, 3 bits late", b.info("3"), clean, "MB/s")
	row("1 error in every word", b.ours("MB/s", ".", "Link/errors=1/"+fast), b.libfec(1), "MB/s")
	row("8 errors in every word", b.ours("MB/s", ".", "Link/errors=8/"+fast), b.libfec(8), "MB/s")
	row("E=16 at depth 5, clean", b.ours("MB/s", ".", "Link/e16-clean/"+fast), b.libfecStrong(0), "MB/s")
	row("The same, 16 errors in every word", b.ours("MB/s", ".", "Link/e16-errors=16/"+fast), b.libfecStrong(16), "MB/s")
	row("LIAU superframes to packets", b.ours("MB/s", ".", "Link/liau/"+fast), clean, "MB/s")
	row("Clean CADUs, portable kernels", b.ours("MB/s", ".", "Link/clean/portable"), clean, "MB/s")
	row("Clean CADUs, `-tags purego`", b.ours("MB/s", ".", "Link/clean/portable", "-tags=purego"), clean, "MB/s")

	row("Parity check alone", b.ours("MB/s", "./internal/kernel/rs", "Codeblock/"+fast+"/errors=0"), clean, "MB/s")
	row("Parity check alone, portable kernels", b.ours("MB/s", "./internal/kernel/rs", "Codeblock/portable/errors=0"), clean, "MB/s")
	row("Parity check alone, by klauspost/reedsolomon with AVX2", b.ours("MB/s", "./internal/kernel/rs", "Codeblock/reedsolomon"), clean, "MB/s")

	const rate = "Msamples/s"
	plain := figure(rate, filepath.Join(b.dir, "plain_fdbaq"), filepath.Join(b.shared, "specs/sar-tables"), filepath.Join(b.shared, "real/sentinel1/echo.dat"))
	for _, c := range [][2]string{
		{"FDBAQ, the real echo", fast + "/real-echo"}, {"FDBAQ, 256 different echoes", fast + "/256-echoes"},
		{"FDBAQ at its highest bit rate", fast + "/fdbaq2"}, {"FDBAQ, the real echo, portable kernels", "portable/real-echo"},
		{"BAQ 5", fast + "/baq5"}, {"Bypass", fast + "/bypass"},
		{"BAQ 5, portable kernels", "portable/baq5"}, {"Bypass, portable kernels", "portable/bypass"},
	} {
		row(c[0], b.ours(rate, "./sar", "Samples/"+c[1]), plain, rate)
	}
	row("ADBs from bytes to record, CRC included", b.ours("Mrecords/s", "./str", "ADB"), 0, "million/s")
	row("ADBs from bytes to CSV rows", b.ours("Mrows/s", "./internal/output/tabulate", "Rows/csv"), 0, "million/s")
	row("Magnetometer vectors", b.ours("Mvectors/s", "./fgm", "Vectors"), 0, "million/s")
}
