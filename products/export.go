package products

import (
	"io"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/products/internal/ephemerides"
	"github.com/downlink/downlink/products/internal/xtce"
)

// WriteXTCE writes the layouts of the star tracker's and the GPS receiver's packets, at their built-in APIDs, as XTCE 1.2.
func WriteXTCE(w io.Writer) error { return xtce.Write(w) }

// EphemerisOptions describe an orbit or attitude message.
type EphemerisOptions struct {
	// Source is gpsr-a, gpsr-b or sar for an orbit, and str1, str2, str3 or sar for an attitude. By default it is the first that has a valid state.
	Source               string
	ObjectName, ObjectID string // by default UNKNOWN
	// Created is by default the end of the first segment, so that the same input gives the same output.
	Created ccsds.GPSTime
}

// An Ephemeris writes a CCSDS ephemeris message in key-value notation. Its segments may not overlap, so all states are from one source.
type Ephemeris struct{ message *ephemerides.Ephemeris }

// An EphemerisSummary says what became of the states.
type EphemerisSummary struct {
	Source string
	// Written counts states, and Invalid and Unordered those that were left out.
	Written, Invalid, Unordered int64
	// Others lists the sources that were passed over.
	Others []string
}

// NewOEM begins an orbit ephemeris message (CCSDS 502.0-B, version 2.0).
func NewOEM(w io.Writer, opts EphemerisOptions) *Ephemeris { return newEphemeris(w, false, opts) }

// NewAEM begins an attitude ephemeris message (CCSDS 504.0-B, version 1.0).
func NewAEM(w io.Writer, opts EphemerisOptions) *Ephemeris { return newEphemeris(w, true, opts) }

func newEphemeris(w io.Writer, attitude bool, o EphemerisOptions) *Ephemeris {
	return &Ephemeris{ephemerides.NewEphemeris(w, ephemerides.Options{Attitude: attitude, Source: o.Source, ObjectName: o.ObjectName, ObjectID: o.ObjectID, Created: o.Created})}
}

// Add takes any record of a router, or nil, and keeps the state in it if it has one.
func (e *Ephemeris) Add(record downlink.Record) {
	if e.message != nil {
		e.message.Add(record)
	}
}

// Close writes the last segment. It fails if there was no valid state at all.
func (e *Ephemeris) Close() error {
	if e.message == nil {
		return errNotMade
	}
	return e.message.Close()
}

// Summary is whole once the message is closed.
func (e *Ephemeris) Summary() EphemerisSummary {
	m := e.message
	if m == nil {
		return EphemerisSummary{}
	}
	return EphemerisSummary{m.Source, m.Written, m.Invalid, m.Unordered, m.Others}
}
