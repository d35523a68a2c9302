// Command compare reads recordings that it draws at random with several builds of the command, and counts how each fares:
//
//	compare [-n COUNT] [-first SEED] [-kinds LIST] [-keep FOLDER] PROGRAM...
//
// It names each recording on which the last program invents a packet, or does worse than another.
package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/strangers"
)

// An outcome is what a program made of a recording. The better ones come first.
type outcome int

const (
	whole outcome = iota
	partial
	refused
	inventing
	outcomes
)

func (o outcome) String() string { return [...]string{"whole", "partial", "refused", "inventing"}[o] }

func draw(kind string, rng *rand.Rand) (pass strangers.Pass, about string) {
	if kind == "files" || kind == "damaged" {
		file := strangers.DrawFile(rng)
		pass = file.Record(rng)
		if kind == "damaged" {
			pass = strangers.Interrupted(pass.Sent, rng)
		}
		return pass, fmt.Sprintf("%+v", file)
	}
	link := strangers.Draw(rng)
	var frames int
	switch kind {
	case "tidy":
		frames = 30 + rng.IntN(120)
	case "habits":
		link = link.WithHabits(rng)
		frames = 40 + rng.IntN(260)
	case "short":
		link = link.WithHabits(rng)
		frames = 2 + rng.IntN(20)
	default:
		log.Fatal("no such kind: ", kind)
	}
	return link.Record(rng, frames), fmt.Sprintf("%d frames, %+v", frames, link)
}

func try(program, path, kind string, pass strangers.Pass) outcome {
	args := []string{"packets", path, "--jobs", "1", "-o", "-"}
	if kind == "damaged" { // these try the reader, and not detection
		args = append(args, "--input", "packets")
	}
	out, err := exec.CommandContext(context.Background(), program, args...).Output()
	if err != nil && len(out) == 0 {
		return refused
	}
	sent, found := map[string]bool{}, map[string]bool{}
	for _, packet := range pass.Sent {
		sent[string(packet)] = true
	}
	for packets := bytes.NewBuffer(out); packets.Len() > 0; {
		packet := string(packets.Next(ccsds.Len(packets.Bytes())))
		if !sent[packet] {
			return inventing
		}
		found[packet] = true
	}
	if slices.ContainsFunc(pass.Due, func(packet []byte) bool { return !found[string(packet)] }) {
		return partial
	}
	return whole
}

func main() {
	n := flag.Uint64("n", 500, "recordings of each kind")
	first := flag.Uint64("first", 0, "the seed of the first")
	kinds := flag.String("kinds", "tidy,habits,short,files,damaged", "what to draw")
	keep := flag.String("keep", os.TempDir(), "the folder in which the named recordings are left")
	flag.Parse()
	programs := flag.Args()
	if len(programs) == 0 {
		log.Fatal("name the programs to compare")
	}
	for kind := range strings.SplitSeq(*kinds, ",") {
		counts := make([][outcomes]int, len(programs))
		for seed := *first; seed < *first+*n; seed++ {
			pass, about := draw(kind, rand.New(rand.NewPCG(seed, 1)))
			path := filepath.Join(*keep, fmt.Sprintf("%s-%d.bin", kind, seed))
			if err := os.WriteFile(path, pass.Recording, 0o600); err != nil {
				log.Fatal(err)
			}
			var results []outcome
			for i, program := range programs {
				results = append(results, try(program, path, kind, pass))
				counts[i][results[i]]++
			}
			if last := results[len(results)-1]; last == inventing || last > slices.Min(results) {
				fmt.Println(path, results, about)
			} else if err := os.Remove(path); err != nil {
				log.Fatal(err)
			}
		}
		for i, c := range counts {
			fmt.Printf("%s, %s: %d whole, %d partial, %d refused, %d inventing\n", kind, programs[i], c[whole], c[partial], c[refused], c[inventing])
		}
	}
}
