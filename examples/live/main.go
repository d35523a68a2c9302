// Command live decodes a TCP stream as it comes. To have one, it serves a recording
// on the loopback address; a real program would dial its receiver instead.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/signal"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/gpsr"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: live RECORDING")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func serve(listener net.Listener, recording io.Reader) {
	if conn, err := listener.Accept(); err == nil {
		_, _ = io.Copy(conn, recording)
		_ = conn.Close()
	}
}

func run(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	go serve(listener, file)

	conn, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	r, err := downlink.NewReaderContext(ctx, conn, downlink.Options{})
	if err != nil {
		return err
	}
	router := r.Router()
	for packet, err := range r.Packets() {
		if err != nil {
			return err
		}
		record, _ := router.Decode(packet)
		if nav, ok := record.(*gpsr.NavSol); ok && nav.V {
			fmt.Printf("%s over %.2f°, %.2f°\n", nav.Time().Format(time.TimeOnly), nav.LatitudeValue(), nav.LongitudeValue())
		}
	}
	return nil
}
