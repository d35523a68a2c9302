// Command attitude writes the valid attitudes and positions of a recording as CSV.
package main

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/str"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: attitude RECORDING")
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
	router := r.Router()
	fmt.Println("time,qx,qy,qz,qs,x_m,y_m,z_m")
	for packet, err := range r.Packets() {
		if err != nil {
			return err
		}
		record, err := router.Decode(packet)
		if err != nil {
			log.Println(err)
		}
		switch record := record.(type) {
		case *str.ADB:
			if q := record.Quaternion(); record.AttitudeQuality == str.ValidAttitude {
				fmt.Printf("%s,%.9f,%.9f,%.9f,%.9f,,,\n", record.AttitudeTime().Format(time.RFC3339Nano), q[0], q[1], q[2], q[3])
			}
		case *gpsr.NavSol:
			if p := record.Position(); record.V {
				fmt.Printf("%s,,,,,%.3f,%.3f,%.3f\n", record.SolutionTime().Format(time.RFC3339Nano), p[0], p[1], p[2])
			}
		}
	}
	return nil
}
