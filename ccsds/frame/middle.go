package frame

// On a fast link the packets are long, and most frames are from the middle of one. Such a frame
// needs nothing but to be counted, so it has a short way through the assembler.

// A middle is what the next frame must be like to take the short way.
type middle struct {
	stream *stream // nil if none can
	left   int     // bytes that its open packet lacks
	signal uint8
}

// expectMiddle notes whether the frame after f, which has just been added to s, may take the short way.
func (a *Assembler) expectMiddle(s *stream, f *Frame) {
	isSettled := s.channel.counts[0].jump.channel == nil && len(a.queue.items) == 0
	if len(s.open) > 0 && s.noted && isSettled && f.Format.aos() && !f.Format.SharedCount {
		a.middle.stream = s
		a.middle.left = s.version.Len(s.open) - len(s.open)
		a.middle.signal = f.Signal
	}
}

// addMiddle does what add would, if f is the next frame of the last one's channel, and the open packet goes on beyond it.
func (a *Assembler) addMiddle(f *Frame, corrected int, link uint8) bool {
	s, format := a.middle.stream, &f.Format
	if s == nil || f.Pointer != NoStart || len(f.Zone) >= a.middle.left || len(f.Zone) > IdleOnly {
		return false
	}
	c := s.channel
	own := &c.counts[0]
	isNext := f.VCID == c.Channel.VCID && f.SCID == c.Channel.SCID && link == c.Channel.Link &&
		f.Signal == a.middle.signal && f.Count == own.last+1 && a.outages == c.outages
	holdsPackets := format.aos() && !format.Raw && !(format.NoPacketChannels | format.NoPacketReplays).Has(f.VCID)
	if !isNext || !holdsPackets || format.SharedCount {
		return false
	}
	a.frames++
	c.Frames++
	c.master.sharedStep(f)
	c.accept(f, own, fingerprint(f))
	s.addFrame(corrected)
	s.open = append(s.open, f.Zone...)
	a.middle.left -= len(f.Zone)
	return true
}
