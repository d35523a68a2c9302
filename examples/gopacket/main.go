// Command gopacket counts the PUS services of a recording with gopacket's parser.
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/google/gopacket"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/layers"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: gopacket RECORDING")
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
	var (
		space    layers.SpacePacket
		header   layers.PUS
		decoded  []gopacket.LayerType
		services [256]int
	)
	parser := gopacket.NewDecodingLayerParser(layers.LayerTypeSpacePacket, &space, &header)
	parser.IgnoreUnsupported = true
	for packet, err := range r.Packets() {
		if err != nil {
			return err
		}
		if err := parser.DecodeLayers(packet.Data, &decoded); err != nil {
			log.Println(err)
		} else if len(decoded) == 2 {
			services[header.Service]++
		}
	}
	for service, n := range services {
		if n > 0 {
			fmt.Printf("service %d: %d\n", service, n)
		}
	}
	return nil
}
