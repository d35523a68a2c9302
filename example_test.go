package downlink_test

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/pus"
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

func Example() {
	file, err := os.Open("testdata/pass.cadu")
	if err != nil {
		panic(err)
	}
	defer file.Close()
	r, err := downlink.NewReader(file, downlink.Options{})
	if err != nil {
		panic(err)
	}
	router := downlink.NewRouter(nil)
	for packet, err := range r.Packets() {
		if err != nil {
			panic(err)
		}
		record, _ := router.Decode(packet)
		if nav, ok := record.(*gpsr.NavSol); ok && nav.V {
			fmt.Printf("%s: %.0f km high\n", nav.Time().Format(time.DateTime), nav.HeightValue()/1000)
			break
		}
	}
	// Output: 2024-07-14 13:46:00: 700 km high
}

// Files finds the recordings in a folder, and sorts their packets by time, each once.
func ExampleFiles_Sort() {
	files := downlink.FindFiles("testdata/pass.cadu", "testdata/pass.cadu")
	fmt.Println(countPackets(files.Sort(context.Background(), nil, downlink.Options{})))
	// Output: 1006
}

func ExampleFiles_Merge() {
	stations := downlink.Files{Paths: []string{"testdata/pass.cadu", "testdata/pass.cadu"}}
	fmt.Println(countPackets(stations.Merge(context.Background(), downlink.Options{})))
	// Output: 1006
}

func ExampleOpenRecording() {
	recording, err := downlink.OpenRecording("testdata/pass.cadu")
	if err != nil {
		panic(err)
	}
	defer recording.Close()
	frames := 0
	packets := countPackets(downlink.NewReader(recording, downlink.Options{OnTransferFrame: func(*downlink.Frame) { frames++ }}))
	fmt.Println(frames, "good frames with", packets, "packets")
	// Output: 245 good frames with 1006 packets
}

func ExampleJoiner() {
	joiner := downlink.Joiner{Write: func(p *downlink.Packet) error {
		_, err := fmt.Printf("%s\n", p.Payload())
		return err
	}}
	for i, flags := range []ccsds.SeqFlags{ccsds.First, ccsds.Continuation, ccsds.Last} {
		data, _ := ccsds.Header{APID: 5, Flags: flags, Seq: uint16(i)}.AppendPacket(nil, []byte("downlink!"[3*i:][:3]))
		var segment downlink.Packet
		if err := cmp.Or(segment.DecodeFromBytes(data), joiner.Add(&segment)); err != nil {
			panic(err)
		}
	}
	joiner.Close()
	// Output: downlink!
}

func ExampleSurvey() {
	survey := downlink.NewSurvey(nil)
	r, err := downlink.NewReader(bytes.NewReader(samplePass()), downlink.Options{OnEncapsulated: survey.Add})
	if err == nil {
		_, err = r.WriteTo(survey)
	}
	if err != nil {
		panic(err)
	}
	first := survey.PUS()[0]
	fmt.Println(pus.Name(first.Service, first.Subtype))
	// Output: request verification: completion failure
}
