// Command downlink turns what a ground station recorded into packets, tables, arrays and reports.
package main

import (
	"os"

	"github.com/downlink/downlink/cmd/downlink/internal/cli"
)

func main() { os.Exit(cli.Main()) }
