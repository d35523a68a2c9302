package mib

import (
	"encoding/binary"
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

const (
	anyAPID = 99999
	// The MIB does not say where the service and its subtype are, but PUS does.
	serviceAt = 7
	maxKey    = 56 // bits
)

// A packetKey is what pid.dat looks a packet up by.
type packetKey struct{ service, subtype, apid, first, second int64 }

func (k packetKey) isOfSpace() bool {
	return k.apid >= 0 && k.apid <= ccsds.IdleAPID && uint64(k.service|k.subtype) < 256
}

// keyPlaces are those of PI1 and PI2. One of no bits is not defined.
type keyPlaces [2]defined.Key

// A family is the packets of one APID, service and subtype.
type family struct {
	places keyPlaces
	kinds  map[[2]int64]*kind
}

type identities struct {
	places   map[[3]int64]keyPlaces // by service, subtype and APID
	families map[uint32]*family
	// lone has the one kind of an APID, or nil if it has several.
	lone map[uint16]*kind
}

func familyID(apid uint16, service, subtype byte) uint32 {
	return uint32(apid)<<16 | uint32(service)<<8 | uint32(subtype)
}

func (d *Database) readKeyPlaces(r *reader) {
	d.identities = identities{map[[3]int64]keyPlaces{}, map[uint32]*family{}, map[uint16]*kind{}}
	for rec := range r.table("pic") {
		var n numbers
		var places keyPlaces
		c := rec.columns()
		for i := range places {
			at, bits := n.size(c[3+2*i], -1), n.size(c[4+2*i], 0)
			if at >= 0 && bits > maxKey && n.err == nil {
				n.err = fmt.Errorf("PI%d has over %d bits", i+1, maxKey)
			}
			if at >= 0 && bits > 0 {
				places[i] = defined.Key{At: 8 * at, Bits: bits}
			}
		}
		id := [3]int64{n.whole(c[1], 0), n.whole(c[2], 0), n.whole(c[7], anyAPID)}
		if n.err != nil {
			d.warn(rec, "%v, so it is left out", n.err)
			continue
		}
		d.places[id] = places
	}
}

func (x *identities) placesOf(k packetKey) keyPlaces {
	if places, ok := x.places[[3]int64{k.service, k.subtype, k.apid}]; ok {
		return places
	}
	return x.places[[3]int64{k.service, k.subtype, anyAPID}]
}

// add returns the kind that has the key already, if one has.
func (x *identities) add(key packetKey, k *kind) (earlier *kind) {
	apid := uint16(key.apid)
	id := familyID(apid, byte(key.service), byte(key.subtype))
	if x.families[id] == nil {
		x.families[id] = &family{k.keys, map[[2]int64]*kind{}}
	}
	kinds, values := x.families[id].kinds, [2]int64{key.first, key.second}
	if kinds[values] != nil {
		return kinds[values]
	}
	kinds[values] = k
	if _, hasOne := x.lone[apid]; hasOne {
		k = nil
	}
	x.lone[apid] = k
	return nil
}

// find returns nil if there is no such kind of packet.
func (x *identities) find(packet []byte) *kind {
	const isTelecommand, hasSecondary = 0x1000, 0x0800
	id := binary.BigEndian.Uint16(packet)
	apid := id & ccsds.IdleAPID
	var f *family
	switch {
	case id&isTelecommand != 0:
	case id&hasSecondary == 0:
		f = x.families[familyID(apid, 0, 0)]
		// A time packet has no service, and is filed under one all the same.
		if lone := x.lone[apid]; f == nil && apid == 0 && lone != nil && lone.keys == (keyPlaces{}) {
			return lone
		}
	case len(packet) > serviceAt+1:
		f = x.families[familyID(apid, packet[serviceAt], packet[serviceAt+1])]
	}
	if f == nil {
		return nil
	}
	var values [2]int64
	for i, key := range f.places {
		end := (key.At + key.Bits + 7) / 8
		if end > len(packet) {
			return nil
		}
		for _, b := range packet[key.At/8 : end] {
			values[i] = values[i]<<8 | int64(b)
		}
		values[i] >>= -key.Bits & 7
	}
	return f.kinds[values]
}

// Identifies reports whether a packet has a secondary header, and is of one of the MIB's kinds.
func (d *Database) Identifies(packet []byte) bool {
	return len(packet) >= ccsds.MinLen && ccsds.HeaderOf(packet).HasSecondary && d.find(packet) != nil
}

// Decode reads a packet of at least ccsds.MinLen bytes. It returns defined.ErrNoMatch if the MIB does not have its kind.
func (d *Database) Decode(r *defined.Record, packet []byte) error {
	k := d.find(packet)
	if k == nil {
		return defined.ErrNoMatch
	}
	if k.hasCRC && crc16.Sum(packet) != 0 {
		return defined.ErrCRC
	}
	if err := r.Decode(k.container(), packet); err != nil {
		return err
	}
	if k.hasCRC && r.Unread() < 0 {
		return fmt.Errorf("%s: %w: its values run into the CRC of the packet's %d bytes", k.name, ccsds.ErrLength, len(packet))
	}
	return nil
}
