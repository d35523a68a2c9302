package definitions_test

import (
	"fmt"
	"log"
	"os"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/definitions"
)

// samples returns the sample pass, and a decoder of its definitions.
func samples() (*downlink.Reader, *definitions.Decoder) {
	var set definitions.Set
	if err := set.AddFile("../testdata/mission.xml"); err != nil {
		log.Fatal(err)
	}
	file, err := os.Open("../testdata/pass.cadu")
	if err != nil {
		log.Fatal(err)
	}
	r, err := downlink.NewReader(file, downlink.Options{})
	if err != nil {
		log.Fatal(err)
	}
	return r, set.NewDecoder()
}

func Example() {
	r, decoder := samples()
	router := r.Router()
	router.Use(decoder)
	for packet, err := range r.Packets() {
		if err != nil {
			log.Fatal(err)
		}
		if record, ok := r.Decode(router, packet).(*definitions.Record); ok && record.Table().Name() == "THERMAL" {
			optics := record.Get("T_OPTICS")
			fmt.Printf("%.1f %s\n", optics.Float(), optics.Unit())
			break
		}
	}
	// Output: 12.0 degC
}

func ExampleDecoder_Bind() {
	type Thermal struct {
		definitions.Bound
		Optics float64 `downlink:"T_OPTICS"`
	}
	r, decoder := samples()
	if err := decoder.Bind("THERMAL", new(Thermal)); err != nil {
		log.Fatal(err)
	}
	router, warmest := r.Router(), 0.0
	router.Use(decoder)
	for packet, err := range r.Packets() {
		if err != nil {
			log.Fatal(err)
		}
		if thermal, ok := r.Decode(router, packet).(*Thermal); ok {
			warmest = max(warmest, thermal.Optics)
		}
	}
	fmt.Printf("%.1f\n", warmest)
	// Output: 15.9
}
