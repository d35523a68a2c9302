// Command decoder puts a decoder of its own on the router.
package main

import (
	"encoding/binary"
	"fmt"
	"log"
	"os"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/pus"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: decoder RECORDING")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

// cpuLoad reads one field of the receiver's housekeeping report.
type cpuLoad struct {
	pus.Report
	percent float64
}

func (c *cpuLoad) DecodeFromBytes(packet []byte) error {
	if err := c.Report.DecodeFromBytes(packet); err != nil {
		return err
	}
	if len(c.Data) != 23 {
		return ccsds.ErrLength
	}
	c.percent = float64(binary.BigEndian.Uint16(c.Data[17:])) / 100
	return nil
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
	router := r.Router()
	router.Handle(downlink.Route{APID: pus.APID(gpsr.PRIDA, 4), Service: 3, Subtype: 25, SID: 219}, new(cpuLoad))
	for packet, err := range r.Packets() {
		if err != nil {
			return err
		}
		record, err := router.Decode(packet)
		if load, ok := record.(*cpuLoad); ok {
			fmt.Printf("%s: CPU load %.2f%%\n", load.Time(), load.percent)
		} else if err != nil {
			log.Println(err)
		}
	}
	return nil
}
