package packets

import (
	"bytes"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
)

// A Gate lets a consumer stop at any packet, though a source works in steps:
// while it is shut, it keeps a copy of all that comes.
type Gate struct {
	Next    stage.Output
	shut    bool
	waiting []func()
}

// Shut stops the flow.
func (g *Gate) Shut() { g.shut = true }

// IsShut reports whether the flow is stopped.
func (g *Gate) IsShut() bool { return g.shut }

// Open passes on what was kept, unless that shuts the gate again.
func (g *Gate) Open() {
	for g.shut = false; len(g.waiting) > 0 && !g.shut; {
		pass := g.waiting[0]
		g.waiting[0], g.waiting = nil, g.waiting[1:]
		pass()
	}
}

// Frame passes a frame on, or keeps it.
func (g *Gate) Frame(f *stage.Frame) {
	if !g.shut {
		g.Next.Frame(f)
		return
	}
	kept := *f
	kept.Data = bytes.Clone(f.Data)
	if f.Data != nil {
		_ = kept.DecodeFromBytes(kept.Data) // it did before
	}
	g.waiting = append(g.waiting, func() { g.Next.Frame(&kept) })
}

// Packet passes a packet on, or keeps it.
func (g *Gate) Packet(p *stage.Packet) {
	if !g.shut {
		g.Next.Packet(p)
		return
	}
	kept := *p
	kept.Data = bytes.Clone(p.Data)
	g.waiting = append(g.waiting, func() { g.Next.Packet(&kept) })
}

// Loss passes a loss on, or keeps it.
func (g *Gate) Loss(l ccsds.Loss) {
	if !g.shut {
		g.Next.Loss(l)
		return
	}
	kept := l
	kept.Data = bytes.Clone(l.Data)
	g.waiting = append(g.waiting, func() { g.Next.Loss(kept) })
}
