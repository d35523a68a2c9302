package tables_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/tables"
)

func Example() {
	dir, err := os.MkdirTemp("", "tables")
	check(err)
	defer os.RemoveAll(dir)
	file, err := os.Open("../testdata/pass.cadu")
	check(err)
	defer file.Close()

	w := tables.NewWriter(tables.InFolder(dir), tables.Options{Format: tables.Parquet, Native: true})
	r, err := downlink.NewReader(file, downlink.Options{OnLoss: w.Loss})
	check(err)
	router := r.Router()
	for packet, err := range r.Packets() {
		check(err)
		record, err := router.Decode(packet)
		check(w.Add(packet, record, err))
	}
	check(w.Close())

	names, _ := filepath.Glob(filepath.Join(dir, "str_a*"))
	for _, name := range names {
		fmt.Println(filepath.Base(name))
	}
	// Output:
	// str_acks.parquet
	// str_adb.parquet
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Write takes a reader to tables in one call. It takes the profile from the reader.
func ExampleWrite() {
	dir, err := os.MkdirTemp("", "tables")
	check(err)
	defer os.RemoveAll(dir)
	var mission definitions.Set
	check(mission.AddFile("../testdata/mission.xml"))
	recording, err := downlink.OpenRecording("../testdata/pass.cadu")
	check(err)
	defer recording.Close()
	r, err := downlink.NewReader(recording, downlink.Options{})
	check(err)

	summary, err := tables.Write(r, tables.InFolder(dir), tables.Options{Definitions: &mission})
	check(err)
	fmt.Println(summary.Rows["losses.csv"], "losses")
	// Output: 10 losses
}
