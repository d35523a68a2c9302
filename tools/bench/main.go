// Command bench prints the tables of docs/performance.md. It needs an idle machine, a C compiler,
// libfec, VOLK and the reference data. From the top of the checkout:
//
//	go run -C tools ./bench [flags] [link] [sar] [symbols] [codes] [commands]
package main

import (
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
	"time"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

var (
	repeats = flag.Int("repeats", 5, "rounds of runs, of which the median counts")
	against = flag.String("against", "", "also time the commands with this other build of downlink")
	scratch = flag.String("dir", "", "where to write, if not in the usual temporary folder")
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// run runs a program on one core, at the top of the checkout.
func run(name string, args ...string) string {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = fixtures.Root(), append(os.Environ(), "GOMAXPROCS=1")
	out, err := cmd.CombinedOutput()
	if err != nil {
		log.Fatalf("%s: %v\n%s", name, err, out)
	}
	return string(out)
}

// A speed measures something once.
type speed func() float64

// rounds has a row for each round, in which the speeds were measured in turn, so that a slow spell falls on all.
type rounds [][]float64

func measure(speeds ...speed) rounds {
	all := make(rounds, *repeats)
	for round := range all {
		for _, speed := range speeds {
			all[round] = append(all[round], speed())
		}
	}
	return all
}

func (r rounds) median(of func(round []float64) float64) float64 {
	var values []float64
	for _, round := range r {
		values = append(values, of(round))
	}
	slices.Sort(values)
	return values[len(values)/2]
}

func (r rounds) speed(i int) float64 {
	return r.median(func(round []float64) float64 { return round[i] })
}

func (r rounds) ratio(i, j int) float64 {
	return r.median(func(round []float64) float64 { return round[i] / round[j] })
}

// printed is the number that a program prints before unit.
func printed(unit, name string, args ...string) speed {
	return func() float64 {
		found := regexp.MustCompile(`([\d.]+) ` + unit).FindStringSubmatch(run(name, args...))
		if found == nil {
			log.Fatalf("%s %v printed no %s", name, args, unit)
		}
		return must(strconv.ParseFloat(found[1], 64))
	}
}

// timed is so much work over the time that a program takes from start to exit.
func timed(work float64, name string, args ...string) speed {
	return func() float64 {
		began := time.Now()
		run(name, args...)
		return work / time.Since(began).Seconds()
	}
}

func heading(peer string) {
	fmt.Printf("\n| Work | Downlink | %s | Ratio |\n| --- | --- | --- | --- |\n", peer)
}

func row(work, unit string, ours, peer speed) {
	r := measure(ours, peer)
	fmt.Printf("| %s | %.0f %s | %.1f | %.1f× |\n", work, r.speed(0), unit, r.speed(1), r.ratio(0, 1))
}

type bench struct{ dir, shared string }

func (b bench) path(name string) string { return filepath.Join(b.dir, name) }

// benchmark is one of a package's.
func (b bench) benchmark(unit, pkg, name string, flags ...string) speed {
	run("go", slices.Concat([]string{"test", "-c", "-o", b.path("bench.test")}, flags, []string{pkg})...)
	return printed(unit, b.path("bench.test"), "-test.run=^$", "-test.benchtime=300ms", "-test.bench="+name)
}

// compile builds a peer.
func (b bench) compile(source, library string) (program string) {
	program = b.path(filepath.Base(source) + ".out")
	run("cc", "-O3", "-march=native", source, library, "-o", program)
	return program
}

func main() {
	flag.Parse()
	shared := cmp.Or(os.Getenv("DOWNLINK_SHARED"), filepath.Join(fixtures.Root(), "..", "shared"))
	b := bench{must(filepath.Abs(must(os.MkdirTemp(*scratch, "bench")))), must(filepath.Abs(shared))}
	defer os.RemoveAll(b.dir)
	run("go", "build", "-o", b.dir, "./cmd/downlink")
	for _, table := range []struct {
		name  string
		print func()
	}{{"link", b.link}, {"sar", b.sar}, {"symbols", b.symbols}, {"codes", b.codes}, {"commands", b.commands}} {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), table.name) {
			table.print()
		}
	}
}
