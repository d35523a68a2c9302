package downlink

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
)

// A consumer is a Reader as the end of its chain.
type consumer Reader

func (c *consumer) Packet(p *stage.Packet) {
	if p.Encapsulated && c.opts.OnEncapsulated != nil {
		c.lock.Unlock()
		defer c.lock.Lock()
		c.opts.OnEncapsulated(p.Data, p.Origin)
	}
	if p.Encapsulated || c.yield == nil {
		return
	}
	c.packet.Header, c.packet.Data = ccsds.HeaderOf(p.Data), p.Data[:len(p.Data):len(p.Data)]
	c.packet.Origin, c.packet.BadCRC, c.packet.Instrument = p.Origin, p.BadCRC, Instrument(p.Instrument)
	c.lock.Unlock()
	defer c.lock.Lock()
	if !c.yield(&c.packet, nil) {
		c.chain.Gate.Shut()
	}
}

func (c *consumer) Frame(f *stage.Frame) {
	wantsContents := c.opts.OnTransferFrame != nil || c.yieldFrame != nil
	if c.opts.OnFrame == nil && !wantsContents {
		return
	}
	c.lock.Unlock()
	defer c.lock.Lock()
	if c.opts.OnFrame != nil {
		c.opts.OnFrame(f.Origin)
	}
	if !wantsContents || f.Data == nil {
		return
	}
	c.frame = Frame{f.Frame, f.Origin, f.Data, f.Repeat}
	if c.opts.OnTransferFrame != nil {
		c.opts.OnTransferFrame(&c.frame)
	}
	if c.yieldFrame != nil && !c.yieldFrame(&c.frame, nil) {
		c.chain.Gate.Shut()
	}
}

func (c *consumer) Loss(l ccsds.Loss) {
	if c.opts.OnLoss != nil {
		c.lock.Unlock()
		defer c.lock.Lock()
		c.opts.OnLoss(l)
	}
}
