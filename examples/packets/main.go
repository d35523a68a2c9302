// Command packets lists the packets of a recording, and its losses.
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: packets RECORDING")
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
	r, err := downlink.NewReader(file, downlink.Options{OnLoss: func(l ccsds.Loss) { fmt.Println("lost at", l) }})
	if err != nil {
		return err
	}
	for packet, err := range r.Packets() {
		if err != nil {
			return err
		}
		fmt.Printf("APID %#x, count %d: %d bytes from %s\n", packet.APID, packet.Seq, len(packet.Data), packet.Channel)
	}
	stats := r.Stats()
	fmt.Println(stats.Packets.Total, "packets in", stats.Frames.Total, "frames")
	return nil
}
