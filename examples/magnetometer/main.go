// Command magnetometer prints the primary sensor's nominal field from a Cluster DDS file.
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: magnetometer DDS-FILE")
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
	r := fgm.NewReader(file, func(l ccsds.Loss) { log.Println(l) })
	for record, err := range r.Records() {
		if err != nil {
			return err
		}
		f := record.Format
		if f == nil || f.CorruptData || record.OptionChanged {
			continue
		}
		for i, v := range f.Vectors[fgm.Primary] {
			fmt.Printf("%s %.3f nT\n", f.VectorTime(record.Time, fgm.Primary, i), v.NT())
		}
	}
	return nil
}
