package downlink_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"

	"github.com/downlink/downlink"
)

func samplePass() []byte {
	data, err := os.ReadFile("testdata/pass.cadu")
	if err != nil {
		log.Fatal(err)
	}
	return data
}

func countPackets(r *downlink.Reader, err error) int64 {
	if err == nil {
		_, err = r.WriteTo(io.Discard)
	}
	if err != nil {
		log.Fatal(err)
	}
	return r.Stats().Packets.Total
}

// A profile says what is known of the link. The rest is worked out from the recording.
func ExampleReadProfile() {
	profile, err := downlink.ReadProfile(strings.NewReader(`{"rs_errors": 8, "randomised": true}`))
	if err != nil {
		log.Fatal(err)
	}
	r, err := downlink.NewReader(bytes.NewReader(samplePass()), downlink.Options{Profile: profile})
	fmt.Println(countPackets(r, err), "packets at depth", r.Stats().Profile.Depth)
	// Output: 1006 packets at depth 8
}

// A program that owns its socket writes what it receives to a Decoder.
func ExampleDecoder() {
	packets := 0
	d := downlink.Decoder{OnPacket: func(*downlink.Packet) { packets++ }}
	for datagram := range slices.Chunk(samplePass(), 1460) {
		if _, err := d.Write(datagram); err != nil {
			log.Fatal(err)
		}
	}
	if err := d.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(packets, "packets")
	// Output: 1006 packets
}

// Two stations each got part of a pass.
func ExampleMerge() {
	pass := samplePass()
	var stations []*downlink.Reader
	for _, part := range [][]byte{pass[:300_000], pass[200_000:]} {
		r, err := downlink.NewReader(bytes.NewReader(part), downlink.Options{})
		if err != nil {
			log.Fatal(err)
		}
		stations = append(stations, r)
	}
	fmt.Println(countPackets(downlink.Merge(stations, downlink.Options{InOrder: true})), "packets")
	// Output: 1006 packets
}

// Recordings that overlap may come in any order.
func ExampleSort() {
	pass := samplePass()
	recordings := func(yield func(*downlink.Reader, error) bool) {
		for _, part := range [][]byte{pass[200_000:], pass[:300_000]} {
			if !yield(downlink.NewReader(bytes.NewReader(part), downlink.Options{})) {
				return
			}
		}
	}
	fmt.Println(countPackets(downlink.Sort(recordings, nil, downlink.Options{})), "packets")
	// Output: 1006 packets
}

// Ranges that tile a dump give each packet once, so several machines can share it.
func ExampleNewRangeReader() {
	dump := bytes.NewReader(samplePass())
	var packets int64
	for start := int64(0); start < dump.Size(); start += 200_000 {
		end := min(start+200_000, dump.Size())
		packets += countPackets(downlink.NewRangeReader(context.Background(), dump, dump.Size(), start, end, downlink.Options{}))
	}
	fmt.Println(packets, "packets")
	// Output: 1006 packets
}
