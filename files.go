package downlink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"sync"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/merge"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/container"
	"github.com/downlink/downlink/internal/input/files"
)

// A Recording is the bytes of one or more files, for [NewReader].
type Recording struct {
	pieces files.Set
	joined io.Reader
}

// OpenRecording opens the pieces of one recording, in order. Each is a file, a Level-0 SAFE folder or the zip of one,
// and each may be in a container of its own.
func OpenRecording(paths ...string) (*Recording, error) {
	r := new(Recording)
	for _, path := range paths {
		if err := r.pieces.Add(path); err != nil {
			r.pieces.Close()
			return nil, err
		}
	}
	r.joined = r.pieces.Join(context.Background())
	return r, nil
}

func (r *Recording) Read(p []byte) (int, error) {
	if r.joined == nil {
		return 0, io.EOF
	}
	return r.joined.Read(p)
}

// Close closes the files.
func (r *Recording) Close() error {
	r.pieces.Close()
	return nil
}

// Live is false: the input is stored.
func (r *Recording) Live() bool { return false }

// FileAt returns the name of the piece that has an offset. It is empty if there is only one piece, or if a container hides the offsets.
func (r *Recording) FileAt(offset int64) string { return r.pieces.NameAt(offset) }

// Files are separate recordings, to be sorted or merged. One that holds no recording is left out, unless it is the only one.
type Files struct {
	Paths []string
	// Open, if set, takes the place of OpenRecording.
	Open func(path string) (io.ReadCloser, error)
	// OnLeftOut, if set, is told why a file is left out. The error names it.
	OnLeftOut func(error)
}

// FindFiles returns the named files, and those in and below the named folders. A SAFE folder is one recording, and names that begin with a dot are passed over.
func FindFiles(paths ...string) (f Files) {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			f.Paths = append(f.Paths, path)
			continue
		}
		for _, found := range files.Find([]string{path}, "") {
			f.Paths = append(f.Paths, found.Path)
		}
	}
	return f
}

// open reads the start of a file. The closer is nil after an error.
func (f Files) open(ctx context.Context, path string, opts Options) (r *Reader, src io.ReadCloser, err error) {
	if f.Open != nil {
		src, err = f.Open(path)
		ctx = context.WithoutCancel(ctx) // a stream of the caller's may have more to give
	} else {
		src, err = OpenRecording(path)
	}
	if err != nil {
		return nil, nil, err
	}
	opts.OnLoss, opts.OnFrame, opts.OnTransferFrame = nil, nil, nil
	r, err = NewReaderContext(ctx, src, opts)
	if err != nil {
		_ = src.Close() // it was only read
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, src, nil
}

// leavesOut reports whether an error means only that a file holds no recording.
func (f Files) leavesOut(ctx context.Context, err error) bool {
	holdsNone := errors.Is(err, ErrUnrecognised) || errors.Is(err, ErrAmbiguous) || errors.Is(err, container.ErrNotHex)
	if !holdsNone || ctx.Err() != nil {
		return false
	}
	if f.OnLeftOut != nil {
		f.OnLeftOut(err)
	}
	return true
}

// Sort is [SortContext] on the files, each read with opts. Packets and losses name their file. A file that is left out is a loss,
// unless it is text. So is each encapsulation packet, which has no time to sort by, unless opts.OnEncapsulated takes it as it is read.
func (f Files) Sort(ctx context.Context, router *Router, opts Options) (*Reader, error) {
	if len(f.Paths) == 0 {
		return nil, fmt.Errorf("%w: there is no file to sort", ErrWrongInput)
	}
	var (
		names []string
		early []ccsds.Loss
		last  error // why the last file was left out
	)
	recordings := func(yield func(*Reader, error) bool) {
		for _, path := range f.Paths {
			r, src, err := f.open(ctx, path, opts)
			if len(f.Paths) > 1 && f.leavesOut(ctx, err) {
				early, last = append(early, lossOfFile(path, err)...), err
				continue
			}
			if err != nil {
				yield(nil, err)
				return
			}
			names = append(names, path)
			more := yield(r, nil)
			_ = src.Close() // there may be more than can be open at once
			if opts.OnEncapsulated == nil {
				early = append(early, r.lossOfEncapsulated(len(names))...)
			}
			if !more {
				return
			}
		}
	}
	r, err := SortContext(ctx, recordings, router, opts)
	if err != nil || names == nil {
		return nil, cmp.Or(err, last)
	}
	r.names, r.early = names, early
	return r, nil
}

func lossOfFile(path string, why error) []ccsds.Loss {
	info, err := os.Stat(path)
	if err != nil || info.Size() == 0 || errors.Is(why, container.ErrNotHex) {
		return nil
	}
	return []ccsds.Loss{{Cause: ccsds.NoSync, Detail: why.Error(), Bytes: info.Size(), File: path}}
}

func (r *Reader) lossOfEncapsulated(recording int) []ccsds.Loss {
	s := r.Stats()
	if s.Packets.Encapsulated == 0 {
		return nil
	}
	detail := fmt.Sprintf("encapsulation packets (%d), which have no time to sort by", s.Packets.Encapsulated)
	return []ccsds.Loss{{Cause: ccsds.NoDecoder, Detail: detail, Offset: stage.Tag(recording, 0), Bytes: s.Usage.Delivered - s.Packets.Bytes}}
}

// Merge is [MergeContext] on the files, each read with opts, in any order. It first reads them as far as their overlap, to see
// which began first. Files that do not overlap, and streams, are taken in the order given. Packets and losses name their file.
//
// The files are closed when the reader comes to its end, or to an error.
func (f Files) Merge(ctx context.Context, opts Options) (r *Reader, err error) {
	var (
		names    []string
		stations []*Reader
		sources  []io.Closer
	)
	closeAll := sync.OnceFunc(func() {
		for _, src := range sources {
			_ = src.Close() // it was only read
		}
	})
	each := opts
	each.OnEncapsulated = nil
	for i, path := range f.Paths {
		station, src, err := f.open(ctx, path, each)
		if isLastHope := names == nil && i == len(f.Paths)-1; !isLastHope && f.leavesOut(ctx, err) {
			continue
		}
		if err != nil {
			closeAll()
			return nil, err
		}
		names, stations, sources = append(names, path), append(stations, station), append(sources, src)
	}
	if order, isKnown := lineUp(ctx, names, each); isKnown {
		names, stations, opts.InOrder = permuted(names, order), permuted(stations, order), true
	}
	opts.Input = InputAuto
	if f.Open != nil {
		ctx = context.WithoutCancel(ctx)
	}
	r, err = MergeContext(ctx, stations, opts)
	if err != nil {
		closeAll()
		return nil, err
	}
	r.names, r.chain.OnEnd = names, closeAll
	return r, nil
}

func permuted[T any](all []T, order []int) (sorted []T) {
	for _, i := range order {
		sorted = append(sorted, all[i])
	}
	return sorted
}

// lineUp returns the order in which stations began. It is not known if they began close together, do not all overlap, or cannot be read twice.
func lineUp(ctx context.Context, paths []string, opts Options) (order []int, isKnown bool) {
	var stations []func() []byte
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() && !info.IsDir() || path == "-" {
			return nil, false
		}
		r, src, err := Files{}.open(ctx, path, opts)
		if err != nil {
			return nil, false
		}
		defer src.Close()
		next, stop := iter.Pull2(r.Packets())
		defer stop()
		stations = append(stations, func() []byte {
			if p, err, more := next(); more && err == nil {
				return p.Data
			}
			return nil
		})
		order = append(order, len(order))
	}
	starts, isKnown := merge.Starts(stations)
	if isKnown {
		slices.SortStableFunc(order, func(a, b int) int { return starts[a] - starts[b] })
	}
	return order, isKnown
}
