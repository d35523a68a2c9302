package main

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/simulate"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/str"
)

func (b bench) save(name string, data []byte) {
	must(0, os.WriteFile(filepath.Join(b.dir, name), data, 0o600))
}

func (b bench) reference(name string) []byte {
	return must(os.ReadFile(filepath.Join(b.shared, name)))
}

// sentinel1 returns CADUs that hold the packets which send gives it.
func sentinel1(send func(*simulate.Transmitter)) (cadus []byte) {
	profile := must(downlink.BuiltinProfile("sentinel1"))
	tx := must(simulate.NewTransmitter(profile, downlink.InputCADU, func(unit []byte) { cadus = append(cadus, unit...) }))
	send(tx)
	tx.Flush()
	return cadus
}

// echoes returns so many times 10 MB of a real SAR echo in CADUs, with so many errors in every word.
// The counts start again every 10 MB.
func (b bench) echoes(pieces, errors int) []byte {
	var echo sar.Packet
	must(0, echo.DecodeFromBytes(b.reference("real/sentinel1/echo.dat")))
	piece := sentinel1(func(tx *simulate.Transmitter) {
		for line := range uint32(596) {
			echo.Primary.Seq = uint16(line)
			echo.PacketCount, echo.PRICount = line, line
			tx.Send(0, must(echo.AppendBinary(nil)))
		}
	})
	return simulate.WithErrors(bytes.Repeat(piece, pieces), must(downlink.BuiltinProfile("sentinel1")).Coding, errors)
}

// jpss returns two million packets of JPSS-1's orbit and attitude: the real ones over and over, with counts that go on.
func (b bench) jpss() (packets []byte) {
	sample := b.reference("real/definitions/jpss.pkts")
	size := ccsds.Len(sample)
	for i := range 2_000_000 {
		packet := sample[i*size%len(sample):][:size]
		header := ccsds.HeaderOf(packet)
		header.Seq = uint16(i)
		packets = must(header.AppendPacket(packets, packet[ccsds.HeaderLen:]))
	}
	return packets
}

// adbs returns a million attitude data blocks of the star tracker.
func adbs(rng *rand.Rand) (packets []byte) {
	adb := str.ADB{AttitudeQuality: str.ValidAttitude, RateQuality: str.FilteredRate, IsValidRate: true, AttitudeQualityIndex: 200}
	for i := range 1_000_000 {
		adb.APID, adb.Seq = 0x256, uint16(i)
		adb.OBT = pus.OBTAt(44*365*24*time.Hour + time.Duration(i)*100*time.Millisecond)
		adb.Qv1, adb.Qv2, adb.Qv3, adb.Qs = rng.Int32()>>1, -rng.Int32()>>1, rng.Int32()>>1, rng.Int32()>>1
		adb.RateX, adb.RateY, adb.RateZ = int16(rng.IntN(9)-4), int16(rng.IntN(9)-4), int16(120+rng.IntN(9))
		adb.CenterOfIntegrationTimeStamp = str.Timestamp(adb.OBT>>8 - 1<<13)
		packets = must(adb.AppendBinary(packets))
	}
	return packets
}

// softSymbols writes int8 symbols at 3.5 dB.
func (b bench) softSymbols(name, size string) {
	run(b.path("downlink"), "simulate", "--profile", "snpp", "--ebn0", "3.5", "--size", size, "-o", b.path(name))
}

// inputs writes what the commands are timed on.
func (b bench) inputs() {
	pass := func(name string, size int64, d simulate.Damage) {
		var dump bytes.Buffer
		must(0, simulate.Write(&dump, simulate.Config{Size: size, LinesPerSecond: 1900, Quads: 10000, Damage: d}))
		b.save(name, dump.Bytes())
	}
	pass("sar", 256<<20, simulate.Damage{})
	pass("short", 32<<20, simulate.Damage{})
	pass("noisy", 256<<20, simulate.Damage{BER: 1e-3})
	pass("gappy", 256<<20, simulate.Damage{Dropouts: 0.001})
	b.save("errors", b.echoes(60, 8))
	b.softSymbols("soft", "200M")

	noise, source := make([]byte, 32<<20), rand.NewChaCha8([32]byte{})
	_, _ = source.Read(noise) // it cannot fail
	b.save("noise", noise)
	b.save("adbs", adbs(rand.New(source)))
	b.save("jpss", b.jpss())
	b.save("jpss.xml", b.reference("real/definitions/jpss.xml"))
	b.save("small", sentinel1(func(tx *simulate.Transmitter) {
		for i := range 4_000_000 {
			header := ccsds.Header{APID: 0x123, Flags: ccsds.Standalone, Seq: uint16(i)}
			tx.Send(1, must(header.AppendPacket(nil, noise[i:i+58])))
		}
	}))
}
