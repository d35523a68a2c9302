// Command sarlines prints the mean power of each SAR line.
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/sar"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: sarlines RECORDING")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	r, err := downlink.NewReader(file, downlink.Options{})
	if err != nil {
		return err
	}
	var line sar.Packet
	var samples []complex64
	for packet, err := range r.Packets() {
		if err != nil {
			return err
		}
		if packet.APID != sar.APID {
			continue
		}
		err = line.DecodeFromBytes(packet.Data)
		if err == nil {
			samples, err = line.AppendSamples(samples[:0])
		}
		if err != nil || line.ErrorFlag {
			log.Println("no samples at offset", packet.Offset, err)
			continue
		}
		var power float32
		for _, s := range samples {
			power += real(s)*real(s) + imag(s)*imag(s)
		}
		fmt.Printf("%d: %s in %s, mean power %.0f\n", line.PacketCount, line.SignalType, line.BAQMode, power/float32(len(samples)))
	}
	return nil
}
