package downlink

import (
	"cmp"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
)

// A Listener hears what the callbacks of the same names in Options hear. Either may be nil.
type Listener struct {
	OnLoss         func(ccsds.Loss)
	OnEncapsulated func(packet []byte, from ccsds.Origin)
}

// Listen adds a listener, for a stage that is given a reader which has already been made. Call it before the reader is read.
func (r *Reader) Listen(l Listener) { r.listeners = append(r.listeners, l) }

// tell passes a loss to all who listen.
func (r *Reader) tell(l ccsds.Loss) {
	if r.opts.OnLoss != nil {
		r.opts.OnLoss(l)
	}
	for _, listener := range r.listeners {
		if listener.OnLoss != nil {
			listener.OnLoss(l)
		}
	}
}

// HasSeveralFiles reports whether packets and losses name the file that they are from.
func (r *Reader) HasSeveralFiles() bool { return r.fileAt != nil || len(r.names) > 1 }

// locate takes an offset as the chain has it, and returns it as the user does, with the name of its file if there are several.
func (r *Reader) locate(offset int64) (int64, string) {
	if r.fileAt != nil {
		return offset, r.fileAt(offset)
	}
	if r.sorter == nil && r.merger == nil {
		return offset, ""
	}
	recording, offset := stage.Untag(offset)
	if recording == 0 || recording > len(r.names) || len(r.names) == 1 {
		return offset, ""
	}
	return offset, r.names[recording-1]
}

// A consumer is a Reader as the end of its chain.
type consumer Reader

func (c *consumer) Packet(p *stage.Packet) {
	if p.Encapsulated {
		c.encapsulated(p)
	}
	if p.Encapsulated || c.yield == nil {
		return
	}
	c.setPacket(p.Data, &p.Origin)
	c.packet.BadCRC, c.packet.Instrument = p.BadCRC, Instrument(p.Instrument)
	c.lock.Unlock()
	defer c.lock.Lock()
	if !c.yield(&c.packet, nil) {
		c.chain.Gate.Shut()
	}
}

func (c *consumer) setPacket(data []byte, from *ccsds.Origin) {
	c.packet.Header, c.packet.Data = ccsds.HeaderOf(data), data[:len(data):len(data)]
	c.packet.Origin = *from
	if c.fileAt != nil || c.sorter != nil || c.merger != nil {
		c.packet.Offset, c.packet.File = (*Reader)(c).locate(from.Offset)
	}
}

func (c *consumer) encapsulated(p *stage.Packet) {
	from := p.Origin
	from.Offset, _ = (*Reader)(c).locate(from.Offset)
	c.lock.Unlock()
	defer c.lock.Lock()
	if c.opts.OnEncapsulated != nil {
		c.opts.OnEncapsulated(p.Data, from)
	}
	for _, listener := range c.listeners {
		if listener.OnEncapsulated != nil {
			listener.OnEncapsulated(p.Data, from)
		}
	}
}

func (c *consumer) Frame(f *stage.Frame) {
	wantsContents := c.opts.OnTransferFrame != nil || c.yieldFrame != nil
	if c.opts.OnFrame == nil && !wantsContents {
		return
	}
	from := f.Origin
	from.Offset, _ = (*Reader)(c).locate(from.Offset)
	c.lock.Unlock()
	defer c.lock.Lock()
	if c.opts.OnFrame != nil {
		c.opts.OnFrame(from)
	}
	if !wantsContents || f.Data == nil {
		return
	}
	c.frame = Frame{f.Frame, from, f.Data, f.Repeat}
	if c.opts.OnTransferFrame != nil {
		c.opts.OnTransferFrame(&c.frame)
	}
	if c.yieldFrame != nil && !c.yieldFrame(&c.frame, nil) {
		c.chain.Gate.Shut()
	}
}

func (c *consumer) Loss(l ccsds.Loss) {
	offset, file := (*Reader)(c).locate(l.Offset)
	l.Offset, l.File = offset, cmp.Or(l.File, file)
	c.lock.Unlock()
	defer c.lock.Lock()
	(*Reader)(c).tell(l)
}
