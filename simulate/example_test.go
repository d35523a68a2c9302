package simulate_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/simulate"
)

func Example() {
	var recording bytes.Buffer
	if err := simulate.Write(context.Background(), &recording, simulate.Config{Seed: 1, Size: 100_000, BER: 1e-4}); err != nil {
		log.Fatal(err)
	}
	r, err := downlink.NewReader(&recording, downlink.Options{})
	if err == nil {
		_, err = r.WriteTo(io.Discard)
	}
	frames := r.Stats().Frames
	fmt.Println(frames.Corrected > 0, frames.Uncorrectable, err)
	// Output: true 0 <nil>
}
