package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// command is how often a command would run in a second, on so many cores, with so many copies of it at once.
func (b bench) command(program string, jobs, copies int, line string) speed {
	return func() float64 {
		var all []*exec.Cmd
		for i := range copies {
			out := fmt.Sprint("out", i)
			must(0, os.RemoveAll(b.path(out)))
			args := strings.Fields(strings.Replace(line, "-o out", "-o "+out, 1))
			c := exec.Command(program, append(args, "--jobs", strconv.Itoa(jobs))...)
			c.Dir, c.Env = b.dir, append(os.Environ(), fmt.Sprint("GOMAXPROCS=", jobs))
			all = append(all, c)
		}
		began := time.Now()
		for _, c := range all {
			must(0, c.Start())
		}
		for _, c := range all {
			if err := c.Wait(); !strings.Contains(line, "noise") { // which holds nothing usable
				must(0, err)
			}
		}
		return float64(copies) / time.Since(began).Seconds()
	}
}

// commands times whole commands on one core and on two. Two runs at once show the most that a second core can give.
func (b bench) commands() {
	b.inputs()
	ours := b.path("downlink")
	head := "| Command | Seconds | With `--jobs 2` | Two runs at once |"
	if *against != "" {
		head += " Against the other build |"
	}
	fmt.Printf("\n%s\n%s|\n", head, strings.Repeat("| --- ", strings.Count(head, "|")-1))
	for _, line := range []string{
		"decode jpss --definitions jpss.xml -o out --format parquet", "decode jpss --definitions jpss.xml -o out",
		"decode adbs --input packets -o out --format parquet", "decode adbs --input packets -o out", "decode adbs --input packets -o out --format jsonl",
		"info errors", "info noisy", "info soft", "sar short -o out", "sar short --range-compress -o out",
		"packets sar -o out", "packets small -o out", "report sar -o out", "merge sar gappy -o out",
		"packets noise --input packets -o out", "info noise",
	} {
		speeds := []speed{b.command(ours, 1, 1, line), b.command(ours, 2, 1, line), b.command(ours, 1, 2, line)}
		compared := *against != ""
		if compared {
			speeds = append(speeds, b.command(must(filepath.Abs(*against)), 1, 1, line))
		}
		r := measure(speeds...)
		fmt.Printf("| `%s` | %.3f | %.2f× | %.2f× |", line, 1/r.speed(0), r.ratio(1, 0), r.ratio(2, 0))
		if compared {
			fmt.Printf(" %.2f× |", r.ratio(0, 3))
		}
		fmt.Println()
	}
}
