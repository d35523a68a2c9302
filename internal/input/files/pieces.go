package files

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/downlink/downlink/internal/input/container"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/text"
)

type piece struct {
	name string
	size int64 // -1 if it is not known, and then it can be opened only once
	open func() (io.ReadCloser, error)
}

// A series reads pieces one after the other.
type series struct {
	pieces  []piece
	current io.ReadCloser
	read    int64
	onRead  func([]byte)
}

func (s *series) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil {
		if len(s.pieces) == 0 {
			return 0, io.EOF
		}
		piece := s.pieces[0]
		if s.current == nil {
			file, err := piece.open()
			if err != nil {
				return 0, err
			}
			s.current, s.read = file, 0
		}
		n, err = s.current.Read(p)
		if s.onRead != nil {
			s.onRead(p[:n])
		}
		s.read += int64(n)
		if !errors.Is(err, io.EOF) {
			continue
		}
		if s.read < piece.size {
			return n, fmt.Errorf("%s shrank while it was read: it ends at byte %d of %d", piece.name, s.read, piece.size)
		}
		err, s.pieces = s.Close(), s.pieces[1:]
	}
	return n, err
}

func (s *series) Close() (err error) {
	if s.current != nil {
		err, s.current = s.current.Close(), nil
	}
	return err
}

func (r *Set) series(pieces []piece) *series {
	s := &series{pieces: pieces, onRead: r.OnRead}
	r.closers = append(r.closers, s)
	return s
}

// wrapping names the containers of a piece; it is empty for one that is plain, or that begins in the middle of one.
func (r *Set) wrapping(p piece) string {
	s := &series{pieces: []piece{p}}
	defer s.Close()
	in := bufio.NewReader(s)
	head, _ := in.Peek(4)
	magic := string(head)
	w, kinds, err := container.Unwrap(stream.NewSource(context.Background(), in), container.None, r.Flow)
	switch {
	case err != nil || len(kinds) == 0:
		return ""
	case kinds[0] == string(container.Pcap):
		kinds[0] += fmt.Sprint(magic[0] == '\n') // the two formats do not mix
	case kinds[0] == string(container.Hex):
		kinds[0] += fmt.Sprint(text.IsUTF16([]byte(magic)))
		if len(w.Peek(ample)) < ample && (p.size < 2*ample || !errors.Is(w.Err(), io.EOF)) {
			return "" // binary data that happens to read as text
		}
	}
	return strings.Join(kinds, " in ")
}

const ample = 7

// isCut reports whether the outermost container of some pieces needs more than they hold.
func (r *Set) isCut(ctx context.Context, pieces []piece) bool {
	s := &series{pieces: pieces}
	defer s.Close()
	source := stream.NewSource(ctx, s)
	w := stream.New(source, 0)
	kind := container.Identify(w)
	if kind == container.Hex {
		return false
	}
	contents, err := container.Open(kind, w, source, r.Flow)
	for err == nil {
		_, err = io.Copy(io.Discard, contents)
		if err == nil {
			return false
		} else if gap, ok := errors.AsType[*stream.Gap](err); ok && !strings.HasSuffix(gap.Detail, "is cut off") {
			err = nil
		}
	}
	return true
}

// Join reads the pieces as one. Those in like containers may have been cut anywhere,
// so they are joined as they are; where the containers change, each run is unwrapped by itself.
func (r *Set) Join(ctx context.Context) io.Reader {
	pieces := r.pieces
	var runs [][]piece
	var wrappings []string
	for _, p := range pieces {
		wrapping, last := "", len(runs)-1
		if len(pieces) > 1 && p.size >= 0 {
			wrapping = r.wrapping(p)
		}
		switch {
		case last >= 0 && (wrapping == wrappings[last] || p.size < 2*ample):
		case last >= 0 && wrapping == "" && runs[last][0].size >= 0 && (r.isCut(ctx, runs[last]) || runs[last][0].size < ample):
		case last == 0 && wrappings[0] == "" && runs[0][0].size < 0:
		default:
			runs, wrappings, last = append(runs, nil), append(wrappings, wrapping), last+1
		}
		runs[last] = append(runs[last], p)
	}
	if len(runs) == 1 {
		return r.series(runs[0])
	}
	readers := make([]io.Reader, len(runs))
	for i, run := range runs {
		readers[i] = r.series(run)
		if wrappings[i] != "" {
			r.isUnwrapped = true
			readers[i] = &unwrapped{name: run[0].name, source: stream.NewSource(context.Background(), readers[i]), flow: r.Flow}
		}
	}
	return io.MultiReader(readers...)
}

// unwrapped opens its containers when it is first read.
type unwrapped struct {
	name, flow string
	source     *stream.Source
	contents   *stream.Window
}

func (u *unwrapped) Read(p []byte) (n int, err error) {
	if u.contents == nil {
		u.contents, _, err = container.Unwrap(u.source, container.None, u.flow)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", u.name, err)
		}
	}
	return u.contents.Read(p)
}
