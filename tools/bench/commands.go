package main

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/simulate"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/str"
)

// inputs writes what the commands are timed on.
func (b bench) inputs() {
	save := func(name string, data []byte) { must(0, os.WriteFile(filepath.Join(b.dir, name), data, 0o600)) }
	pass := func(name string, size int64, d simulate.Damage) {
		var dump bytes.Buffer
		must(0, simulate.Write(&dump, simulate.Config{Size: size, LinesPerSecond: 1900, Quads: 10000, Damage: d}))
		save(name, dump.Bytes())
	}
	pass("sar", 256<<20, simulate.Damage{})
	pass("short", 32<<20, simulate.Damage{})
	pass("noisy", 256<<20, simulate.Damage{BER: 1e-3})
	pass("gappy", 256<<20, simulate.Damage{Dropouts: 0.001})

	var attitude, small []byte
	noise, source := make([]byte, 32<<20), rand.NewChaCha8([32]byte{})
	_, _ = source.Read(noise) // it cannot fail
	save("noise", noise)
	rng, adb := rand.New(source), str.ADB{AttitudeQuality: str.ValidAttitude, RateQuality: str.FilteredRate, IsValidRate: true, AttitudeQualityIndex: 200}
	for i := range 1_000_000 {
		adb.APID, adb.Seq, adb.OBT = 0x256, uint16(i), pus.OBTAt(44*365*24*time.Hour+time.Duration(i)*100*time.Millisecond)
		adb.Qv1, adb.Qv2, adb.Qv3, adb.Qs = rng.Int32()>>1, -rng.Int32()>>1, rng.Int32()>>1, rng.Int32()>>1
		adb.RateX, adb.RateY, adb.RateZ = int16(rng.IntN(9)-4), int16(rng.IntN(9)-4), int16(120+rng.IntN(9))
		adb.CenterOfIntegrationTimeStamp = str.Timestamp(adb.OBT>>8 - 1<<13)
		attitude = must(adb.AppendBinary(attitude))
	}
	save("adbs", attitude)
	tx := must(simulate.NewTransmitter(must(downlink.BuiltinProfile("sentinel1")), downlink.InputCADU, func(unit []byte) { small = append(small, unit...) }))
	for i := range 4_000_000 {
		tx.Send(1, must(ccsds.Header{APID: 0x123, Flags: ccsds.Standalone, Seq: uint16(i)}.AppendPacket(nil, noise[i:i+58])))
	}
	tx.Flush()
	save("small", small)
}

// seconds is how long a command takes on so many cores.
func (b bench) seconds(command string, jobs int, line string) float64 {
	must(0, os.RemoveAll(filepath.Join(b.dir, "out")))
	c := exec.Command(command, slices.Concat(strings.Fields(line), []string{"--jobs", strconv.Itoa(jobs)})...)
	c.Dir, c.Env = b.dir, append(os.Environ(), fmt.Sprint("GOMAXPROCS=", jobs))
	began := time.Now()
	if err := c.Run(); !strings.Contains(line, "noise") { // which may hold nothing usable
		must(0, err)
	}
	return time.Since(began).Seconds()
}

// commands times the command beside an earlier build of it, and on a second core.
func (b bench) commands(earlier string) {
	b.inputs()
	ours := filepath.Join(b.dir, "downlink")
	fmt.Print("\n| Command | Seconds | The earlier build | Ratio | With `--jobs 2` |\n| --- | --- | --- | --- | --- |\n")
	for _, line := range []string{
		"decode adbs --input packets -o out", "decode adbs --input packets -o out --format jsonl", "decode adbs --input packets -o out --format parquet", "packets small -o out",
		"report sar -o out", "merge sar gappy -o out", "packets noise --input packets -o out", "info noisy", "sar short -o out",
	} {
		now, before, both := math.Inf(1), math.Inf(1), math.Inf(1)
		for range *repeats { // in turn, so that a slow spell of the machine falls on all three
			now, before, both = min(now, b.seconds(ours, 1, line)), min(before, b.seconds(earlier, 1, line)), min(both, b.seconds(ours, 2, line))
		}
		fmt.Printf("| `%s` | %.3f | %.3f | %.1f× | %.2f× |\n", line, now, before, before/now, now/both)
	}
}
