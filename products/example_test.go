package products_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/products"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/tables"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func samplePass() *downlink.Reader {
	data, err := os.ReadFile("../testdata/pass.cadu")
	check(err)
	r, err := downlink.NewReader(bytes.NewReader(data), downlink.Options{})
	check(err)
	return r
}

func tempDir() string {
	dir, err := os.MkdirTemp("", "products")
	check(err)
	return dir
}

func ExampleSplitter() {
	r, dir := samplePass(), tempDir()
	defer os.RemoveAll(dir)
	splitter := products.NewSplitter(tables.InFolder(dir), products.SplitOptions{ByDay: true, Router: r.Router()})
	check(r.Each(splitter.Add, nil))
	check(splitter.Close())

	manifest := products.NewManifest(r, "pass.cadu")
	manifest.Files = splitter.Files(r.Stats().APIDs)
	check(manifest.Identify("../testdata/pass.cadu"))
	check(manifest.Write(io.Discard))
	last := manifest.Files[len(manifest.Files)-1]
	fmt.Println(last.Name, "lacks", last.Missing)
	// Output: apid_1052_2024-07-14.dat lacks 4
}

func ExampleArrays() {
	dir := tempDir()
	defer os.RemoveAll(dir)
	arrays := products.NewArrays(tables.InFolder(dir), products.ArrayOptions{Signals: []sar.SignalType{sar.Echo}, End: 20, RangeCompress: true})
	check(arrays.AddAll(samplePass()))
	check(arrays.Close())
	fmt.Println(arrays.Summary().Arrays, "array")
	// Output: 1 array
}

func ExampleNewOEM() {
	var message strings.Builder
	r, oem := samplePass(), products.NewOEM(&message, products.EphemerisOptions{ObjectName: "SAMPLE", Source: "gpsr-a"})
	router := r.Router()
	for packet, err := range r.Packets() {
		check(err)
		oem.Add(r.Decode(router, packet))
	}
	check(oem.Close())
	fmt.Println(message.String()[:20])
	// Output: CCSDS_OEM_VERS = 2.0
}

func ExampleWriteXTCE() {
	var layouts bytes.Buffer
	check(products.WriteXTCE(&layouts))
	var set definitions.Set
	fmt.Println(set.AddXTCE(&layouts), set.Err())
	// Output: <nil> <nil>
}

func ExampleGroups() {
	groups := products.Groups{Dir: tempDir(), OnGroup: func(g products.Group) error {
		_, err := fmt.Println(g.Path, g.Status, g.Size)
		return err
	}}
	defer os.RemoveAll(groups.Dir)
	for i, flags := range []ccsds.SeqFlags{ccsds.First, ccsds.Continuation, ccsds.Last, ccsds.First} {
		data, err := ccsds.Header{APID: 5, Flags: flags, Seq: uint16(i)}.AppendPacket(nil, make([]byte, 40_000))
		check(err)
		var segment downlink.Packet
		check(segment.DecodeFromBytes(data))
		check(groups.Add(&segment))
	}
	check(groups.Close())
	// Output:
	// apid_0005_000001.bin complete 120000
	// apid_0005_000002.bin.partial incomplete 40000
}
