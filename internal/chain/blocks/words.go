package blocks

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/kernel/marker"
)

// A wordSink takes the codewords of a turbo or LDPC code, and accounts for the input between them. Offsets are those of the input.
type wordSink interface {
	word(w *codeword, from, to int64, inverted bool)
	fail(from, to int64)
	// skip accounts for all that is left before an offset, at a hole or the end.
	skip(to int64, kind cadu.SkipKind)
	pause()
}

// wordsAsFrames is for a frame in each codeword.
type wordsAsFrames struct {
	next      stage.Blocks
	accounted int64
	lost      []byte // stands for the frame of a word that failed
	block     cadu.Block
}

func (w *wordsAsFrames) word(word *codeword, from, to int64, inverted bool) {
	n := len(word.data) - digestLen
	w.block = cadu.Block{Inverted: inverted, Data: word.data[:n], Parity: word.data[n:], Corrected: word.corrected}
	w.emit(from, to)
}

func (w *wordsAsFrames) fail(from, to int64) {
	w.block = cadu.Block{Data: w.lost, Uncorrectable: true}
	w.emit(from, to)
}

func (w *wordsAsFrames) emit(from, to int64) {
	w.skip(from, cadu.Noise)
	w.block.Offset, w.block.Size = from, int(max(to-w.accounted, 0))
	w.accounted += int64(w.block.Size)
	w.next.Block(&w.block)
}

func (w *wordsAsFrames) skip(to int64, kind cadu.SkipKind) {
	if to > w.accounted {
		w.next.Skip(cadu.Skip{Offset: w.accounted, Size: to - w.accounted, Kind: kind})
		w.accounted = to
	}
}

func (*wordsAsFrames) pause() {}

// A sliceJoiner joins the words of a sliced stream, and finds the frames in each unbroken run of them.
// A word that fails is no frame, so its loss is left to the frame counts.
type sliceJoiner struct {
	out     *wordsAsFrames
	decoder *cadu.Decoder
	// The run began at an offset in the joined stream and at one in the input, and reaches to these.
	joinedFrom, joinedTo int64
	from, to             int64
	frameEnd             int64 // of the last frame, in the joined stream
	lead                 int64 // bytes of a long marker before its last four
	corrected            int   // since the last frame
	digest               [digestLen]byte
}

func newSliceJoiner(c *softCode, out *wordsAsFrames) (s *sliceJoiner, err error) {
	s = &sliceJoiner{out: out}
	s.decoder, err = cadu.NewDecoder(cadu.Coding{FrameLength: c.FrameLength, Marker: c.Marker}, 1, cadu.Handler{Block: s.frame, Judge: out.next.Judge})
	s.lead = int64(len(c.MarkerBytes()) - marker.Len)
	return s, err
}

func (s *sliceJoiner) word(w *codeword, from, to int64, _ bool) {
	if from != s.to || s.joinedTo == s.joinedFrom {
		s.endRun()
		s.from = from
	}
	data := w.data[:len(w.data)-digestLen]
	s.to, s.joinedTo, s.corrected = to, s.joinedTo+int64(len(data)), s.corrected+w.corrected
	_, _ = s.decoder.Write(data) // it never fails
}

func (s *sliceJoiner) endRun() {
	s.decoder.Flush()
	s.joinedFrom = s.joinedTo
}

// locate maps an offset in the joined stream to the input, as if the code's own bits were spread evenly.
func (s *sliceJoiner) locate(joined int64) int64 {
	perByte := float64(s.to-s.from) / float64(s.joinedTo-s.joinedFrom)
	return s.to - int64(perByte*float64(s.joinedTo-max(joined, s.joinedFrom)))
}

func (s *sliceJoiner) frame(b *cadu.Block) {
	from, to := s.locate(b.Offset-s.lead), s.locate(b.Offset+int64(b.Size))
	if b.Offset-s.lead <= s.frameEnd+1 && s.frameEnd > s.joinedFrom {
		from = s.out.accounted
	}
	binary.BigEndian.PutUint32(s.digest[:], crc32.Checksum(b.Data, castagnoli))
	s.out.block = cadu.Block{Data: b.Data, Parity: s.digest[:], Corrected: s.corrected, Uncorrectable: b.Uncorrectable}
	s.corrected, s.frameEnd = 0, b.Offset+int64(b.Size)
	s.out.emit(from, to)
}

func (s *sliceJoiner) fail(_, _ int64) { s.endRun() }

func (s *sliceJoiner) skip(to int64, kind cadu.SkipKind) {
	isInRun := s.joinedTo > s.joinedFrom
	s.endRun()
	if isInRun && (to <= s.to || kind != cadu.Noise) {
		kind = cadu.CutOff
	}
	s.out.skip(to, kind)
}

func (s *sliceJoiner) pause() { s.decoder.Pause() }
