package main

import (
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/tables"
)

func init() {
	register.DoFn2x1[string, func(span), error](&split{})
	register.Emitter1[span]()
	register.DoFn2x1[context.Context, span, error](&decode{})
}

func pipeline(glob, dir string, rangeSize int64) *beam.Pipeline {
	p, s := beam.NewPipelineWithRoot()
	spans := beam.ParDo(s, &split{rangeSize}, beam.Create(s, glob))
	beam.ParDo0(s, &decode{dir}, beam.Reshuffle(s, spans)) // the shuffle spreads the ranges over the workers
	return p
}

// A span is a byte range of a dump.
type span struct {
	Path             string
	Size, Start, End int64
}

type split struct{ RangeSize int64 }

func (fn *split) ProcessElement(glob string, emit func(span)) error {
	paths, _ := filepath.Glob(glob) // a bad pattern matches nothing
	if len(paths) == 0 {
		return fmt.Errorf("no dump matches %s", glob)
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		for start := int64(0); start < info.Size(); start += fn.RangeSize {
			emit(span{path, info.Size(), start, min(start+fn.RangeSize, info.Size())})
		}
	}
	return nil
}

// decode writes one shard of each table for a range. A shard's name follows
// from the range, so a retry replaces it and adds no row twice.
type decode struct{ Dir string }

func (fn *decode) ProcessElement(ctx context.Context, s span) error {
	dump, err := os.Open(s.Path)
	if err != nil {
		return err
	}
	defer dump.Close()
	fs, err := filesystem.New(ctx, fn.Dir)
	if err != nil {
		return err
	}
	defer fs.Close()
	shard := fmt.Sprintf("%s-%08x-%013d", filepath.Base(s.Path), crc32.ChecksumIEEE([]byte(s.Path)), s.Start)
	w := tables.NewWriter(func(name string) (io.WriteCloser, error) {
		extension := filepath.Ext(name)
		return fs.OpenWrite(ctx, fmt.Sprintf("%s/%s/%s%s", fn.Dir, strings.TrimSuffix(name, extension), shard, extension))
	}, tables.Options{})
	r, err := downlink.NewRangeReader(ctx, dump, s.Size, s.Start, s.End, downlink.Options{OnLoss: w.Loss})
	if err == nil {
		err = write(w, r)
	}
	err = cmp.Or(err, w.Close())
	if err != nil {
		return fmt.Errorf("%s: %w", s.Path, err)
	}
	return nil
}

func write(w *tables.Writer, r *downlink.Reader) error {
	router := r.Router()
	for p, err := range r.Packets() {
		if err != nil {
			return err
		}
		record, err := router.Decode(p)
		err = w.Add(p, record, err)
		if err != nil {
			return err
		}
	}
	return nil
}
