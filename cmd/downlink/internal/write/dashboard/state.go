package dashboard

import (
	"cmp"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/write/report"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// A State is what a pass is doing.
type State string

// The states.
const (
	Waiting   State = "waiting"
	Searching State = "searching"
	Locked    State = "locked"
	Silent    State = "silent"
	Ended     State = "ended"
	Failed    State = "failed"
)

var states = []State{Waiting, Searching, Locked, Silent, Ended, Failed}

func (s State) isFinal() bool { return s == Ended || s == Failed }

const (
	sampleEvery = 100 * time.Millisecond
	silentAfter = 3 * time.Second
	// Lock is lost when the bytes of so many frames, and this much time, have gone by with no good one.
	lostAfterUnits = 8
	lostAfter      = 500 * time.Millisecond
	// Bytes are shown as noise once they have given nothing for so long.
	noiseAfter = time.Second
	rateOver   = 2 * time.Second
)

// A Status is what /status.json has.
type Status struct {
	State   State   `json:"state"`
	Seconds float64 `json:"state_seconds"`
	Bytes   int64   `json:"bytes"` // as they arrived
	// NoiseBytes also counts those that are still being searched.
	NoiseBytes    int64   `json:"noise_bytes"`
	BitsPerSecond float64 `json:"bits_per_second"`
	ShareLost     float64 `json:"share_lost"`
	Frames        int64   `json:"frames"`
	Packets       int64   `json:"packets"`
	Corrected     int64   `json:"corrected_frames"`
	Symbols       int64   `json:"corrected_symbols"`
	// PacketAge is the seconds since the last packet came, or null if none has.
	PacketAge   *float64       `json:"last_packet_age_seconds"`
	RecordError string         `json:"record_error,omitempty"`
	Failure     string         `json:"failure,omitempty"` // why the run has failed
	Values      []report.Value `json:"values"`
	// Headline and Figures say the same in words.
	Headline string `json:"headline"`
	Figures  string `json:"figures"`
}

// A sample is the counts at an instant.
type sample struct {
	at                            time.Time
	bytes, good, packets, skipped int64
}

// A Tracker follows the state of a pass. Any goroutine may call its methods.
type Tracker struct {
	mu          sync.Mutex
	state       State
	since       time.Time
	arrived     int64
	lastByte    time.Time
	lastGood    sample
	firstBad    time.Time // when bytes were first seen after it
	lastPacket  time.Time
	unit        int64 // the fewest bytes that a good frame or packet has taken
	recent      []sample
	recordError string
	failure     string
}

// Arrived counts bytes as they come, before anything is made of them.
func (t *Tracker) Arrived(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.arrived, t.lastByte = t.arrived+int64(n), time.Now()
}

// RecordFailed notes that the raw bytes are no longer being kept.
func (t *Tracker) RecordFailed(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.recordError = err.Error()
}

// Fail shows that decoding has stopped, though the bytes may still be recorded.
func (t *Tracker) Fail(err error) { t.end(err) }

func (t *Tracker) end(failure error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.state, t.since = Ended, time.Now()
	if failure != nil {
		t.state, t.failure = Failed, failure.Error()
	}
}

// update takes the counts of the run so far.
func (t *Tracker) update(s *downlink.Stats, shareLost float64, now time.Time) Status {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lastByte.IsZero() && s.Bytes > 0 || t.arrived == 0 && len(t.recent) > 0 && s.Bytes > t.recent[len(t.recent)-1].bytes { // it is a file
		t.lastByte = now
	}
	current := sample{now, cmp.Or(t.arrived, s.Bytes), s.Frames.Total - s.Frames.Uncorrectable + s.Packets.Encapsulated, s.Packets.Total, s.SkippedBytes}
	if s.DDS != nil {
		current.packets = s.DDS.Science + s.DDS.Housekeeping
	}
	if !s.Input.HasFrames() {
		current.good += current.packets
	}
	t.follow(current)
	status := Status{
		State: t.state, Seconds: now.Sub(t.since).Seconds(), Bytes: current.bytes, NoiseBytes: s.SkippedBytes, ShareLost: shareLost, Failure: t.failure,
		Frames: s.Frames.Total, Packets: current.packets, Corrected: s.Frames.Corrected, Symbols: s.Frames.CorrectedSymbols, RecordError: t.recordError,
	}
	if !t.state.isFinal() && t.isSearching(current) && now.Sub(t.firstBad) >= noiseAfter {
		status.NoiseBytes = max(s.SkippedBytes, t.lastGood.skipped+current.bytes-t.lastGood.bytes)
	}
	if oldest := t.recent[0]; now.After(oldest.at) && !t.state.isFinal() {
		status.BitsPerSecond = 8 * float64(current.bytes-oldest.bytes) / now.Sub(oldest.at).Seconds()
	}
	if !t.lastPacket.IsZero() {
		status.PacketAge = new(now.Sub(t.lastPacket).Seconds())
	}
	status.describe()
	return status
}

func (t *Tracker) isSearching(current sample) bool {
	return t.lastGood.good == 0 || current.bytes-t.lastGood.bytes > lostAfterUnits*t.unit && current.at.Sub(t.lastGood.at) > lostAfter
}

func (t *Tracker) follow(current sample) {
	if n := len(t.recent); n == 0 && current.packets > 0 || n > 0 && current.packets > t.recent[n-1].packets {
		t.lastPacket = current.at
	}
	t.recent = append(t.recent, current)
	if len(t.recent) > 2 && current.at.Sub(t.recent[1].at) >= rateOver || len(t.recent) > 1000 {
		t.recent = t.recent[1:]
	}
	if more := current.good - t.lastGood.good; more > 0 {
		unit := max((current.bytes-t.lastGood.bytes)/more, 256)
		t.unit, t.lastGood, t.firstBad = min(cmp.Or(t.unit, unit), unit), current, time.Time{}
	} else if current.bytes > t.lastGood.bytes && t.firstBad.IsZero() {
		t.firstBad = current.at
	}
	state, since := Locked, current.at
	switch {
	case t.state.isFinal():
		return
	case t.lastByte.IsZero():
		state = Waiting
	case current.at.Sub(t.lastByte) >= silentAfter:
		state, since = Silent, t.lastByte
	case t.isSearching(current):
		state = Searching
	}
	if state != t.state {
		t.state, t.since = state, since
	}
}

func lasted(seconds float64) string { return (time.Duration(seconds) * time.Second).String() }

func (s *Status) describe() {
	s.Headline = fmt.Sprintf(map[State]string{
		Waiting: "Waiting for %s: no byte has come", Searching: "Searching for %s: bytes are coming, but there is no lock", Locked: "Locked for %s",
		Silent: "Silent for %s: no bytes are coming", Ended: "Ended %s ago", Failed: "Failed %s ago: ",
	}[s.State], lasted(s.Seconds)) + s.Failure
	age := "no packet yet"
	if s.PacketAge != nil {
		age = "last packet " + lasted(*s.PacketAge) + " ago"
	}
	s.Figures = fmt.Sprintf("%s/s · %.3g%% lost · %s corrected · %s · %s in all, %s of noise",
		strings.Replace(summary.Size(int64(s.BitsPerSecond)), "B", "bit", 1), 100*s.ShareLost, summary.Of(s.Corrected, "frame"), age, summary.Size(s.Bytes), summary.Size(s.NoiseBytes))
}
