// Command service watches one parameter of a mission's own packets, and prints each new highest value.
// It reads the file that is named, or else standard input.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
)

// Thermal gets its values from the container of the same name.
type Thermal struct {
	definitions.Bound
	Optics float64 `downlink:"T_OPTICS"`
}

func main() {
	xtce := flag.String("definitions", "testdata/mission.xml", "an XTCE file, or a folder of them")
	flag.Parse()
	if err := watch(*xtce, flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func watch(xtce, recording string) (err error) {
	var set definitions.Set
	if err := set.AddFile(xtce); err != nil {
		return err
	}
	decoder := set.NewDecoder()
	if err := decoder.Bind("THERMAL", new(Thermal)); err != nil {
		return err
	}
	in := os.Stdin
	if recording != "" {
		in, err = os.Open(recording)
		if err != nil {
			return err
		}
		defer in.Close()
	}
	r, err := downlink.NewReader(in, downlink.Options{OnLoss: func(l ccsds.Loss) { log.Println(l) }})
	if err != nil {
		return err
	}
	router, highest := r.Router(), -273.15
	router.Use(decoder)
	for packet, err := range r.Packets() {
		if err != nil {
			return err
		}
		if thermal, ok := r.Decode(router, packet).(*Thermal); ok && thermal.Optics > highest {
			highest = thermal.Optics
			fmt.Printf("count %d: the optics are at %.1f °C\n", packet.Seq, highest)
		}
	}
	return nil
}
