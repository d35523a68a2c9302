// Command beam is an Apache Beam pipeline that cuts CADU dumps into byte ranges,
// decodes each range on its own, and writes attitude, orbit and losses as CSV.
package main

import (
	"context"
	"flag"
	"log"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/gcs"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/local"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"
)

var (
	input     = flag.String("input", "", "glob of CADU dumps, on a path that every worker can read")
	output    = flag.String("output", "", "folder for the tables")
	rangeSize = flag.Int64("range_size", 256<<20, "bytes in a range")
)

func main() {
	flag.Parse()
	beam.Init()
	if *input == "" || *output == "" || *rangeSize < 1 {
		log.Fatal("usage: beam --input GLOB --output DIR [--range_size BYTES] [--runner RUNNER]")
	}
	if err := beamx.Run(context.Background(), pipeline(*input, *output, *rangeSize)); err != nil {
		log.Fatal(err)
	}
}
