package chirp_test

import (
	"fmt"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/sar/chirp"
)

func ExampleFilter() {
	recording, err := downlink.OpenRecording("../../testdata/pass.cadu")
	if err != nil {
		panic(err)
	}
	defer recording.Close()
	r, err := downlink.NewReader(recording, downlink.Options{})
	if err != nil {
		panic(err)
	}
	var filter chirp.Filter
	router := r.Router()
	for packet, err := range r.Packets() {
		if err != nil {
			panic(err)
		}
		if line, ok := r.Decode(router, packet).(*sar.Packet); ok && line.SignalType == sar.Echo {
			samples, err := line.AppendSamples(nil)
			fmt.Println(err, filter.Apply(&line.Header, samples))
			break
		}
	}
	// Output: <nil> <nil>
}
