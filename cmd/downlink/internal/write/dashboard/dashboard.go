// Package dashboard serves the state of a run, its report as it grows, and its counts for Prometheus.
package dashboard

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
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
	"github.com/downlink/downlink/cmd/downlink/internal/write/report"
)

// farewell is how long the end of a run waits for those who are watching to fetch its last figures.
const farewell = 2500 * time.Millisecond

//go:embed live.js
var script string

// A Run is what is shown. Its methods are called from other goroutines.
type Run interface {
	Stats() downlink.Stats
	LastTime() (ccsds.GPSTime, bool)
	Values() []report.Value
	ShareLost(*downlink.Stats) float64
	WriteReport(io.Writer, *report.Live) error
}

// A Server shows a run.
type Server struct {
	Address string

	run     Run
	tracker *Tracker
	http    *http.Server
	stopped chan struct{}

	mu       sync.Mutex
	html     bytes.Buffer
	drawn    State
	stale    time.Time
	lastPoll time.Time
	toldEnd  bool
}

// Serve starts a server.
func Serve(address string, run Run, tracker *Tracker) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Server{Address: listener.Addr().String(), run: run, tracker: tracker, stopped: make(chan struct{})}
	registry, mux := prometheus.NewRegistry(), http.NewServeMux()
	registry.MustRegister(&counts{Server: s, highest: map[string]int64{}}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux.HandleFunc("GET /{$}", s.servePage)
	mux.HandleFunc("GET /status.json", s.serveStatus)
	mux.HandleFunc("GET /live.js", func(w http.ResponseWriter, _ *http.Request) { reply(w, "text/javascript", []byte(script)) })
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	local := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	s.http = &http.Server{ReadHeaderTimeout: 10 * time.Second, WriteTimeout: time.Minute, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Another site's page could reach loopback under a name of its own.
		if host, _, _ := net.SplitHostPort(r.Host); local && !strings.EqualFold(host, "localhost") && net.ParseIP(host) == nil {
			http.Error(w, "ask for this page as localhost", http.StatusForbidden)
			return
		}
		mux.ServeHTTP(w, r)
	})}
	go func() { _ = s.http.Serve(listener) }() // it ends with Stop
	go s.follow()
	return s, nil
}

// follow keeps the state's clock right while nobody is looking.
func (s *Server) follow() {
	for {
		s.status()
		select {
		case <-s.stopped:
			return
		case <-time.After(sampleEvery):
		}
	}
}

func (s *Server) status() (Status, *downlink.Stats) {
	stats := s.run.Stats()
	return s.tracker.update(&stats, s.run.ShareLost(&stats), time.Now()), &stats
}

// Stop ends the run, as failed if there is a failure. If someone is watching, it first gives them the time to see that.
func (s *Server) Stop(failure error) {
	s.tracker.end(failure)
	s.mu.Lock()
	isWatched := time.Since(s.lastPoll) < farewell
	s.mu.Unlock()
	if isWatched {
		time.Sleep(time.Second) // for all who poll
	}
	for began := time.Now(); isWatched && time.Since(began) < farewell-time.Second && !s.hasToldEnd(); {
		time.Sleep(sampleEvery)
	}
	close(s.stopped)
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if !isWatched || s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
}

func (s *Server) hasToldEnd() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.toldEnd
}

func reply(w http.ResponseWriter, kind string, body []byte) {
	w.Header().Set("Content-Type", kind+"; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	_, _ = w.Write(body) // a browser that has gone is no fault of ours
}

func (s *Server) serveStatus(w http.ResponseWriter, _ *http.Request) {
	status, _ := s.status()
	status.Values = s.run.Values()
	s.mu.Lock()
	s.lastPoll = time.Now()
	s.mu.Unlock()
	body, _ := json.Marshal(status) //nolint:errchkjson // its numbers are finite
	reply(w, "application/json", body)
}

// servePage draws the page afresh unless it has just done so, so that drawing takes at most a tenth of the time.
func (s *Server) servePage(w http.ResponseWriter, _ *http.Request) {
	status, _ := s.status()
	s.mu.Lock()
	var err error
	if began := time.Now(); began.After(s.stale) || status.State != s.drawn {
		s.html.Reset()
		err = s.run.WriteReport(&s.html, &report.Live{State: string(status.State), Headline: status.Headline, Figures: status.Figures, RecordError: status.RecordError, Failure: status.Failure})
		s.stale, s.drawn = began.Add(max(10*time.Since(began), 200*time.Millisecond)), status.State
	}
	html := bytes.Clone(s.html.Bytes())
	s.toldEnd = status.State.isFinal()
	s.mu.Unlock()
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	reply(w, "text/html", html)
}
