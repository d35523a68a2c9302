// Command reference writes the manual's page of tables, columns and units to the file that it is given.
package main

import (
	_ "github.com/downlink/downlink" // registers the instruments

	"log"
	"os"

	"github.com/downlink/downlink/internal/output/tabulate"
)

func main() {
	if err := os.WriteFile(os.Args[1], tabulate.Reference(), 0o644); err != nil {
		log.Fatal(err)
	}
}
