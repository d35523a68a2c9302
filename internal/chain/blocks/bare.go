package blocks

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	headerLen = 8
	// soon is how far ahead a count may be for its header to prove that the frame before was cut short.
	soon = 4
)

// Bare finds frames or codeblocks by their headers, where no marker of a fixed
// spacing shows them: those without markers, and USLP frames of variable length.
type Bare struct {
	window *stream.Window
	link   *link.Link
	next   stage.Blocks
	sync   []byte // before each frame of variable length
	mask   []byte
	code   *rs.Code

	locked    bool
	latest    header
	counts    [64]uint8 // of each channel's last frame
	scattered float64   // errors outside bursts: a running mean
	skipped   cadu.Skip
	block     cadu.Block
	buf       []byte
}

// NewBare returns a source of blocks. The link's list of spacecraft may grow while it runs.
func NewBare(w *stream.Window, l *link.Link, next stage.Blocks) *Bare {
	c := l.Coding
	b := &Bare{window: w, link: l, next: next, sync: c.MarkerBytes(), skipped: cadu.Skip{Offset: w.Offset()}}
	size := max(c.Len(), headerLen)
	if l.Format.Variable {
		size = 1 << 16
	} else if l.IsCoded() {
		b.code = rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	}
	b.mask, b.buf = c.Mask(size), make([]byte, size)
	return b
}

// A header is what stands at the start of a block.
type header struct {
	ccsds.Channel
	valid bool
	count uint8 // the low byte, if there is a fixed place for it
	size  int   // of the block, with its marker
}

func (b *Bare) stride(h header) int { return h.size + b.link.Coding.Envelope }

// headerAt reads the header at a distance. end means that the input stops before it.
func (b *Bare) headerAt(at int) (h header, end bool) {
	format, need := &b.link.Format, at+len(b.sync)+headerLen
	h.size = b.link.Coding.Len()
	data := b.window.Peek(need)
	if len(data) < need {
		return h, true
	}
	data, marked := bytes.CutPrefix(data[at:], b.sync)
	var plain [headerLen]byte
	word := binary.BigEndian.Uint64(data) ^ binary.BigEndian.Uint64(b.mask)
	binary.BigEndian.PutUint64(plain[:], word)
	h.Channel, h.valid = format.Identify(plain[:])
	h.valid = h.valid && marked && word != 0
	switch length := int(binary.BigEndian.Uint16(plain[4:])) + 1; {
	case format.Variable:
		h.size, h.valid = len(b.sync)+length, h.valid && length > headerLen
	case format.USLP:
		h.valid = h.valid && length == b.link.Coding.FrameLen()
	case format.TM:
		h.count = plain[3]
	default:
		h.count = plain[4]
	}
	return h, false
}

func (b *Bare) knows(h header) bool {
	return h.valid && (len(b.link.Spacecraft) == 0 || slices.Contains(b.link.Spacecraft, h.SCID))
}

// followers counts the headers of the link in the next n places after h, and the places that the input reaches.
func (b *Bare) followers(h header, n int) (found, places int) {
	for at := b.stride(h); places < n; places++ {
		next, end := b.headerAt(at)
		if end || !next.valid && b.link.Format.Variable {
			return found, places + min(len(b.window.Peek(at+headerLen))/(at+headerLen), 1)
		}
		if next.valid && (next.SCID == h.SCID || slices.Contains(b.link.Spacecraft, next.SCID)) {
			found++
		}
		at += b.stride(next)
	}
	return found, places
}

// read puts the block that starts here into b.block. It returns false if the input ends inside it.
func (b *Bare) read(h header) (result rs.Result, whole bool) {
	data := b.window.Peek(h.size)
	if len(data) < h.size {
		return result, false
	}
	block := b.buf[:h.size-len(b.sync)]
	b.block = cadu.Block{Offset: b.window.Offset(), Size: h.size, Data: block}
	if !b.link.Format.Variable {
		b.block.Data = block[:b.link.Coding.FrameLen()]
	}
	if b.code == nil {
		rs.Extract(block, data[len(b.sync):], 0, b.mask)
		return rs.Result{OK: true}, true
	}
	b.block.Parity = block[len(b.block.Data):]
	return b.code.Decode(block, data, 0, b.mask), true
}

// isDue decides whether the block that should start here does.
func (b *Bare) isDue(h header) bool {
	if !h.valid && b.link.Format.Variable {
		return false
	}
	result, whole := b.read(h)
	switch {
	case !whole:
		return false
	case b.code != nil:
		return b.takeCoded(h, result)
	case b.link.Format.CRC && b.link.Format.Check(b.block.Data):
		return true
	case !b.link.Format.CRC && b.knows(h) && !b.holdsHeader(h):
		return true
	}
	// It is damaged, or of another spacecraft, or cut short. Only the next header can tell.
	next, end := b.headerAt(b.stride(h))
	found, _ := b.followers(h, 2)
	return b.knows(next) || end && b.knows(h) && len(b.window.Head()) <= b.stride(h) || found > 0 && !b.holdsHeader(h) && !b.link.Format.Variable || found == 2
}

// holdsHeader reports whether one of the next few frames seems to start inside the block.
func (b *Bare) holdsHeader(h header) bool {
	first := b.window.Head()[len(b.sync)]
	if !b.knows(h) {
		first, h = b.firstByte(b.latest.SCID), b.latest
	}
	for at := 1; at < h.size-len(b.sync); at++ {
		body := b.window.Peek(h.size)
		n := bytes.IndexByte(body[min(at+len(b.sync), len(body)):min(h.size, len(body))], first)
		if n < 0 {
			break
		}
		at += n
		if need := at + len(b.sync) + headerLen; need > h.size && len(b.window.Glance(need)) == h.size {
			break // the input pauses just where this block ends
		}
		inner, _ := b.headerAt(at)
		counts := inner.count-h.count-1 < soon || inner.count-b.counts[inner.VCID]-1 < soon || b.link.Format.USLP
		if inner.valid && inner.SCID == h.SCID && counts && b.startsRun(inner, at) {
			return true
		}
	}
	return false
}

// startsRun reports whether a header at a distance is followed by another, or by the end of the input.
func (b *Bare) startsRun(h header, at int) bool {
	next, end := b.headerAt(at + b.stride(h))
	return next.valid && next.SCID == h.SCID || end && len(b.window.Head()) >= at+h.size
}

// takeCoded decides on a codeblock. The code is cyclic, so one that is read a little early or late is "corrected" at its ends.
func (b *Bare) takeCoded(h header, result rs.Result) bool {
	isFollowed := func() bool {
		next, _ := b.headerAt(b.stride(h))
		return b.knows(next)
	}
	block := b.buf[:h.size]
	if !result.OK && b.locked && isFollowed() {
		result = b.code.Recover(block, b.scattered)
		b.block.Recovered = result.OK
	}
	corrected := header{}
	corrected.Channel, corrected.valid = b.link.Format.Identify(block)
	isFrame := result.OK && corrected.valid && binary.BigEndian.Uint64(block) != 0 && (b.knows(corrected) || result.Corrected == 0)
	if isFrame && (result.Head == 0 || isFollowed() || len(b.window.Head()) <= b.stride(h)) {
		b.scattered = result.Blend(b.scattered)
		b.block.Corrected = result.Corrected
		return true
	}
	b.block.Uncorrectable, b.block.Recovered = true, false
	return (b.locked || b.block.Offset == 0) && isFollowed()
}

// starts decides whether a run of blocks starts here.
func (b *Bare) starts(h header) bool {
	atStart := b.window.Offset() == 0
	if !b.knows(h) && (!atStart || b.code == nil) {
		return false
	}
	result, whole := b.read(h)
	switch {
	case !whole:
		return false
	case b.code != nil:
		return b.takeCoded(h, result)
	case b.link.Format.CRC || b.link.Format.HeaderCheck && atStart:
		if b.link.Format.Check(b.block.Data) || !atStart {
			return b.link.Format.Check(b.block.Data)
		}
	}
	found, places := b.followers(h, 3)
	if places == 0 {
		return len(b.window.Head()) <= b.stride(h) // it ends with the input
	}
	return (found >= min(places, 2) || atStart && found > 0) && !b.isLookAlike(h)
}

// isLookAlike tells fixed bytes inside frames, which recur as headers do, by a true header close by whose count moves.
func (b *Bare) isLookAlike(h header) bool {
	moves := func(h header, at int) bool {
		next, _ := b.headerAt(at + b.stride(h))
		return b.knows(h) && b.knows(next) && (next.count != h.count || next.Channel != h.Channel)
	}
	if b.link.Format.USLP || b.window.Offset() == 0 || moves(h, 0) {
		return false
	}
	for at := 1; at < h.size; at++ {
		other, _ := b.headerAt(at)
		if !moves(other, at) {
			continue
		}
		if next, _ := b.headerAt(at + b.stride(h)); next.Channel == other.Channel && next.count == other.count+1 {
			return true
		}
	}
	return false
}

// Step takes one block, or some bytes that start none. It returns the gaps and pauses of the input.
func (b *Bare) Step() error {
	w := b.window
	least := max(b.link.Coding.Len(), len(b.sync)+headerLen)
	if b.link.Format.Variable {
		least = len(b.sync) + headerLen
	}
	for range 1 << 12 {
		lead := 0
		if b.locked {
			lead = b.link.Coding.Envelope
		}
		if len(w.Glance(lead+least)) < lead+least && w.TakePause() {
			return stream.ErrPause
		}
		if left := len(w.Peek(lead + least)); left < lead+least {
			return b.finish(left)
		}
		b.skip(lead)
		h, _ := b.headerAt(0)
		if b.locked && b.isDue(h) || !b.locked && b.starts(h) {
			b.take(h)
			return nil
		}
		b.locked = false
		b.skip(1 + b.hopeless(w.Glance(0)[1:]))
	}
	return nil
}

func (b *Bare) take(h header) {
	b.reportSkipped()
	b.window.Discard(h.size)
	b.skipped.Offset = b.window.Offset()
	b.locked = true
	if b.knows(h) {
		b.latest, b.counts[h.VCID] = h, h.count
	}
	b.next.Block(&b.block)
}

// finish accounts for the last bytes before a hole or the end.
func (b *Bare) finish(left int) error {
	if b.locked {
		b.skipped.Kind = cadu.CutOff
	}
	b.skip(left)
	b.reportSkipped()
	b.skipped.Offset = b.window.Offset()
	b.locked = false
	return b.window.Stop()
}

// firstByte is that of every header of a spacecraft, as it was recorded.
func (b *Bare) firstByte(scid uint16) byte {
	switch {
	case b.link.Format.TM:
		return byte(scid>>4) ^ b.mask[0]
	case b.link.Format.USLP:
		return (0xc0 | byte(scid>>12)) ^ b.mask[0]
	}
	return (0x40 | byte(scid)>>2) ^ b.mask[0]
}

// hopeless counts the leading bytes of data that cannot start a header of the one known spacecraft.
func (b *Bare) hopeless(data []byte) int {
	if len(b.link.Spacecraft) != 1 || len(data) <= len(b.sync) {
		return 0
	}
	data = data[len(b.sync):]
	if n := bytes.IndexByte(data, b.firstByte(b.link.Spacecraft[0])); n >= 0 {
		return n
	}
	return len(data)
}

func (b *Bare) skip(n int) {
	b.window.Discard(n)
	b.skipped.Size += int64(n)
}

func (b *Bare) reportSkipped() {
	if b.skipped.Size <= int64(b.link.Coding.Envelope) {
		b.skipped.Kind = cadu.Envelope
	}
	if b.skipped.Size > 0 {
		b.next.Skip(b.skipped)
	}
	b.skipped.Size, b.skipped.Kind = 0, cadu.Noise
}
