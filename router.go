package downlink

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/input/segments"
	"github.com/downlink/downlink/pus"
)

// ErrNoDecoder is wrapped by the error for a packet that nothing decodes.
var ErrNoDecoder = errors.New("no decoder")

// ErrSegment is wrapped by the error for a later segment of a group, which begins no packet. It wraps ErrNoDecoder.
var ErrSegment = fmt.Errorf("%w: it is a later segment of a group, and begins no packet", ErrNoDecoder)

// A Record is what a packet decodes into: a pointer to a struct of package str,
// gpsr, sar or fgm, or of the user's own.
type Record interface {
	DecodeFromBytes(packet []byte) error
}

// A Route selects packets by APID, and optionally by more. Zero matches anything in the other fields.
type Route struct {
	APID             uint16
	Service, Subtype uint8
	SID              uint8 // the first byte of the source data
	// ExactSID makes a SID of 0 match only 0.
	ExactSID bool
}

func (r Route) matches(packet []byte, timeLength int) bool {
	sid := pus.TelemetryHeaderLen
	if timeLength > 0 && pus.IsC(packet) {
		sid = pus.TimeOffsetC + timeLength
	}
	is := func(want uint8, at int) bool { return want == 0 || at < len(packet) && packet[at] == want }
	return is(r.Service, 7) && is(r.Subtype, 8) && is(r.SID, sid) && (!r.ExactSID || sid < len(packet) && packet[sid] == r.SID)
}

// A PacketDecoder decodes packets of many kinds, as those of package definitions do.
type PacketDecoder interface {
	// Decode returns an error that wraps ErrNoDecoder for a packet that is not its own.
	Decode(packet []byte) (Record, error)
}

// A segmentDecoder can tell a later segment that is laid out as a packet is.
type segmentDecoder interface{ IsWhole(segment []byte) bool }

type telemetry interface{ TelemetryHeader() *pus.Telemetry }

type handler struct {
	Route
	record Record
}

// A Router sends each packet to its decoder. It is not safe for concurrent use.
type Router struct {
	routes     *catalog.Routes
	epoch      ccsds.GPSTime
	timeLength int
	clocks     *clocks
	decoders   []PacketDecoder
	lastKind   *catalog.Kind
	report     pus.Report // with the profile's layout
	misnamed   map[uint16]Instrument
	groups     [ccsds.IdleAPID + 1]segments.Group
	handlers   [ccsds.IdleAPID + 1][]handler
	// records holds, for the instrument of each APID, one record of each kind, made when first needed.
	records [ccsds.IdleAPID + 1][]catalog.Record
}

// NewRouter returns a router with the built-in APIDs, and those and the epoch of p, which may be nil.
func NewRouter(p *Profile) *Router {
	r := &Router{routes: newRoutes(p)}
	if p != nil {
		r.epoch, r.timeLength, r.clocks = p.Epoch, p.PUSTimeLength, p.clocks()
		r.report.Layout = p.PUS
		for _, a := range p.APIDs {
			if a.WholeSegments {
				r.groups[a.APID&ccsds.IdleAPID].Habit = segments.Whole
			} else if a.SegmentHeader+a.SegmentTrailer > 0 {
				r.groups[a.APID&ccsds.IdleAPID].Habit = segments.Segmented
			}
		}
	}
	return r
}

func (r *Router) table() *catalog.Routes {
	if r.routes == nil {
		r.routes = newRoutes(nil)
	}
	return r.routes
}

// Assign says that an instrument sends on an APID, or with NoInstrument that none does.
// If the name is that of no instrument, Decode gives an error that says so for each packet of the APID.
func (r *Router) Assign(apid uint16, to Instrument) {
	delete(r.misnamed, apid&ccsds.IdleAPID)
	if to != NoInstrument && to != "" && catalog.Named(string(to)) == nil {
		if r.misnamed == nil {
			r.misnamed = map[uint16]Instrument{}
		}
		r.misnamed[apid&ccsds.IdleAPID] = to
	}
	r.table().Assign(apid, catalog.Named(string(to)))
	r.records[apid&ccsds.IdleAPID] = nil
}

// Handle has the packets of a route decoded into record, ahead of the built-in
// decoders and of routes added before. A record with a PUS header gets the profile's
// epoch and time length, and a *pus.Report its layout, unless it has its own.
func (r *Router) Handle(route Route, record Record) {
	if tm, ok := record.(telemetry); ok {
		h := tm.TelemetryHeader()
		h.Epoch, h.C.TimeLength = cmp.Or(h.Epoch, r.epoch), cmp.Or(h.C.TimeLength, r.timeLength)
	}
	if report, ok := record.(*pus.Report); ok {
		report.Layout = cmp.Or(report.Layout, r.report.Layout)
	}
	list := &r.handlers[route.APID&ccsds.IdleAPID]
	*list = append([]handler{{route, record}}, *list...)
}

// Use has packets offered to d, after routes and ahead of the built-in decoders. The later segments of
// a group are not offered, unless the profile says that those of their APID are whole, or a MIB identifies them.
func (r *Router) Use(d PacketDecoder) { r.decoders = append(r.decoders, d) }

// Router returns a new router with the APIDs and the epoch of the reader's profile.
func (r *Reader) Router() *Router { return NewRouter(r.opts.Profile) }

// DecodeLoss describes the loss of a packet for which Router.Decode gave err.
func (p *Packet) DecodeLoss(err error) ccsds.Loss {
	cause := ccsds.Undecodable
	if errors.Is(err, ErrNoDecoder) {
		cause = ccsds.NoDecoder
	} else if errors.Is(err, defined.ErrCRC) {
		cause = ccsds.BadCRC
	}
	return p.Loss(cause, fmt.Sprint(cmp.Or(errors.Unwrap(err), err)))
}

// Lose passes a loss from a later stage to Options.OnLoss, and counts it in Stats. Call it while
// ranging over the reader, as in r.Lose(p.DecodeLoss(err)), or use Reader.Decode.
func (r *Reader) Lose(l ccsds.Loss) {
	if r.chain != nil {
		r.lock.Lock()
		r.chain.Losses++
		if l.Cause == ccsds.NoDecoder || l.Cause == ccsds.Undecodable {
			r.undecoded++
		}
		r.lock.Unlock()
	}
	r.tell(l)
}

// Route is Router.Decode for a packet of the reader, and also reports the loss if there is an error.
func (r *Reader) Route(router *Router, p *Packet) (Record, error) {
	record, err := router.Decode(p)
	if err != nil && !p.BadCRC { // that has been reported
		r.Lose(p.DecodeLoss(err))
	}
	return record, err
}

// Decode is Route for a caller that needs no error. It returns nil if there is no record.
func (r *Reader) Decode(router *Router, p *Packet) Record {
	record, _ := r.Route(router, p)
	return record
}

// Decode returns the packet's record. Records are reused, so that it does not
// allocate: each is valid until the next call.
func (r *Router) Decode(p *Packet) (Record, error) {
	record, data, err := r.route(p)
	if err == nil && data != nil {
		err = record.DecodeFromBytes(data)
	}
	if err != nil {
		return nil, fmt.Errorf("APID %#x at offset %d: %w", p.APID, p.Offset, err)
	}
	return record, nil
}

// route returns the packet's record, and what it is to be decoded from unless that is done.
func (r *Router) route(p *Packet) (record Record, data []byte, err error) {
	apid := p.APID & ccsds.IdleAPID
	if p.BadCRC {
		return nil, nil, ccsds.ErrCRC
	}
	if len(p.Data) < ccsds.MinLen {
		return nil, nil, ccsds.ErrLength
	}
	for _, h := range r.handlers[apid] {
		if h.matches(p.Data, r.timeLength) {
			return h.record, p.Data, nil
		}
	}
	unclaimed := ErrNoDecoder
	isLater := r.decoders != nil && r.groups[apid].IsLater(p.Flags)
	for _, d := range r.decoders {
		if whole, ok := d.(segmentDecoder); isLater && (!ok || !whole.IsWhole(p.Data)) {
			unclaimed = ErrSegment
			continue
		}
		record, err = d.Decode(p.Data)
		if err == nil || !isUnclaimed(err) {
			return record, nil, err
		}
		unclaimed = err
	}
	in := r.table().Resolve(p.Data)
	if in == nil && r.report.Layout.HeaderLength > 0 && !p.Telecommand && pus.HasHeader(p.Data) {
		return &r.report, p.Data, nil
	}
	if in == nil {
		if name, ok := r.misnamed[apid]; ok {
			unclaimed = fmt.Errorf("it was assigned to %q, but the instruments are %s", name, instrumentNames())
		}
		return nil, nil, unclaimed
	}
	if r.records[apid] == nil {
		r.records[apid] = make([]catalog.Record, max(len(in.Kinds), 1))
	}
	records := r.records[apid]
	if in.Kinds != nil {
		if k := r.lastKind; k != nil && k.Instrument == in && records[k.Index] != nil && k.Is(p.Data) {
			return records[k.Index], p.Data, nil
		}
		record, err = r.find(in, records, p.Data)
		return record, p.Data, err
	}
	if records[0] == nil {
		records[0] = in.New()
	}
	if in.InPayload {
		return records[0], p.Payload(), nil
	}
	return records[0], p.Data, nil
}

// isUnclaimed reports whether a decoder's error leaves the packet to others.
func isUnclaimed(err error) bool {
	_, isShort := errors.AsType[defined.ShortError](err)
	return isShort || errors.Is(err, ErrNoDecoder)
}

func (r *Router) find(in *catalog.Instrument, records []catalog.Record, packet []byte) (Record, error) {
	kind, err := in.Find(packet)
	if errors.Is(err, pus.ErrOtherPacket) {
		return nil, fmt.Errorf("%w in %s for service (%d,%d) with this SID", ErrNoDecoder, in.Name, packet[7], packet[8])
	} else if err != nil {
		return nil, err
	}
	r.lastKind = kind
	if records[kind.Index] == nil {
		records[kind.Index] = kind.New()
		if tm, ok := records[kind.Index].(telemetry); ok {
			tm.TelemetryHeader().Epoch = r.epoch
		}
	}
	return records[kind.Index], nil
}

// Instrument returns the instrument that an APID is assigned to.
func (r *Router) Instrument(apid uint16) Instrument { return nameOf(r.table().Assigned(apid)) }
