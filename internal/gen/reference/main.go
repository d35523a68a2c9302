// Command reference writes the manual's page of tables, columns and units to the file that it is given.
package main

import (
	"log"
	"os"

	"github.com/downlink/downlink/internal/decode"
)

func main() {
	if err := os.WriteFile(os.Args[1], decode.Reference(), 0o644); err != nil {
		log.Fatal(err)
	}
}
