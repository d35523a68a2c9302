// Package dashboard serves a run's report as it grows, and its counts for Prometheus.
package dashboard

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

// A Run is what is shown. Its methods are called from other goroutines.
type Run interface {
	Stats() downlink.Stats
	LastTime() (ccsds.GPSTime, bool)
	WriteReport(io.Writer) error
}

type page struct {
	run   Run
	mu    sync.Mutex
	html  bytes.Buffer
	stale time.Time
}

// Serve starts a server, and returns its address and a function that stops it.
func Serve(address string, run Run) (listening string, stop func(), err error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return "", nil, err
	}
	registry, mux := prometheus.NewRegistry(), http.NewServeMux()
	registry.MustRegister(counts{run}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux.Handle("GET /{$}", &page{run: run})
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	local := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	server := &http.Server{ReadHeaderTimeout: 10 * time.Second, WriteTimeout: time.Minute, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Another site's page could reach loopback under a name of its own.
		if host, _, _ := net.SplitHostPort(r.Host); local && !strings.EqualFold(host, "localhost") && net.ParseIP(host) == nil {
			http.Error(w, "ask for this page as localhost", http.StatusForbidden)
			return
		}
		mux.ServeHTTP(w, r)
	})}
	go func() { _ = server.Serve(listener) }() // it ends with stop
	return listener.Addr().String(), func() { _ = server.Close() }, nil
}

// ServeHTTP draws the page afresh unless it has just done so: decoding waits meanwhile, and gets nine tenths of the time.
func (p *page) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	p.mu.Lock()
	var err error
	if began := time.Now(); began.After(p.stale) {
		p.html.Reset()
		err = p.run.WriteReport(&p.html)
		p.stale = began.Add(max(10*time.Since(began), 200*time.Millisecond))
	}
	html := bytes.Clone(p.html.Bytes())
	if p.mu.Unlock(); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Refresh", "2")
	_, _ = w.Write(html) // a browser that has gone is no fault of ours
}

// counts gives a run's Stats as metrics. Its APIDs and channels are not known beforehand, so it describes none.
type counts struct{ run Run }

func (counts) Describe(chan<- *prometheus.Desc) {}

func (c counts) Collect(out chan<- prometheus.Metric) {
	s := c.run.Stats()
	count := func(name, help string, n int64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("downlink_"+name+"_total", help, nil, labels), prometheus.CounterValue, float64(n))
	}
	count("bytes", "Bytes read.", s.Bytes, nil)
	count("skipped_bytes", "Bytes that held no frame, packet or record.", s.SkippedBytes, nil)
	count("frames", "Frames found.", s.Frames.Total, nil)
	count("corrected_frames", "Frames that had errors.", s.Frames.Corrected, nil)
	count("corrected_symbols", "Symbols corrected.", s.Frames.CorrectedSymbols, nil)
	count("recovered_frames", "Frames that were corrected beyond the limit of their code.", s.Frames.Recovered, nil)
	count("uncorrectable_frames", "Frames that gave no data.", s.Frames.Uncorrectable, nil)
	count("missing_frames", "Frames that the counts skip.", s.Frames.Missing, nil)
	count("packets", "Space packets.", s.Packets.Total, nil)
	count("crc_errors", "Packets that fail their CRC.", s.Packets.CRCErrors, nil)
	count("losses", "Losses of any cause.", s.Losses, nil)
	for _, a := range s.APIDs {
		count("apid_packets", "Packets of an APID.", a.Packets, prometheus.Labels{"apid": fmt.Sprint(a.APID)})
	}
	gauge := func(name, help string, value float64) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("downlink_"+name, help, nil, nil), prometheus.GaugeValue, value)
	}
	gauge("missing_packets", "Packets that the sequence counts skip, less those that came late.", float64(s.Packets.Missing))
	if s.Signal != nil {
		latest := s.Signal.Along[len(s.Signal.Along)-1]
		gauge("symbol_error_rate", "The share of the symbols that were wrong, in the latest part of the pass.", latest.ErrorRate)
		gauge("ebn0_db", "An estimate of Eb/N0 in the latest part of the pass.", latest.EbN0)
		count("symbols", "Symbols that were compared with the decoded bits.", s.Signal.Symbols, nil)
		count("symbol_errors", "Those that were wrong.", s.Signal.SymbolErrors, nil)
		count("relocks", "Slips and jumps of phase that were followed.", s.Signal.Relocks, nil)
	}
	if t, ok := c.run.LastTime(); ok {
		gauge("last_packet_time_seconds", "The time in the last packet that had one.", float64(t.UTC().UnixNano())/1e9)
	}
}
