package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strconv"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/str"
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
	t := newTables()
	r, err := downlink.NewRangeReader(ctx, dump, s.Size, s.Start, s.End, downlink.Options{OnLoss: t.loss})
	if err == nil {
		err = t.read(r)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.Path, err)
	}
	fs, err := filesystem.New(ctx, fn.Dir)
	if err != nil {
		return err
	}
	defer fs.Close()
	for name, rows := range map[string][][]string{"attitude": t.attitude, "orbit": t.orbit, "losses": t.losses} {
		var shard bytes.Buffer
		_ = csv.NewWriter(&shard).WriteAll(rows) // a buffer does not fail
		path := fmt.Sprintf("%s/%s/%s-%08x-%013d.csv", fn.Dir, name, filepath.Base(s.Path), crc32.ChecksumIEEE([]byte(s.Path)), s.Start)
		if err := filesystem.Write(ctx, fs, path, shard.Bytes()); err != nil {
			return err
		}
	}
	return nil
}

type tables struct{ attitude, orbit, losses [][]string }

func newTables() *tables {
	return &tables{
		attitude: [][]string{{"time", "apid", "attitude_quality", "qv1", "qv2", "qv3", "qs"}},
		orbit:    [][]string{{"time", "apid", "v", "pos_x_m", "pos_y_m", "pos_z_m"}},
		losses:   [][]string{{"offset", "cause", "detail"}},
	}
}

func (t *tables) loss(l ccsds.Loss) {
	t.losses = append(t.losses, []string{strconv.FormatInt(l.Offset, 10), l.Cause.String(), l.Detail})
}

func row(at ccsds.GPSTime, apid uint16, quality string, values []float64) []string {
	cells := []string{at.String(), strconv.Itoa(int(apid)), quality}
	for _, v := range values {
		cells = append(cells, strconv.FormatFloat(v, 'g', -1, 64))
	}
	return cells
}

func (t *tables) read(r *downlink.Reader) error {
	router := downlink.NewRouter(nil)
	for p, err := range r.Packets() {
		if err != nil {
			return err
		}
		record, err := router.Decode(p)
		if err != nil && !p.BadCRC { // the reader has reported those
			t.loss(p.Loss(ccsds.Undecodable, err.Error()))
		}
		switch record := record.(type) {
		case *str.ADB:
			q := record.Quaternion()
			t.attitude = append(t.attitude, row(ccsds.FromUTC(record.AttitudeTime()), p.APID, record.AttitudeQuality.String(), q[:]))
		case *gpsr.NavSol:
			position := record.Position()
			t.orbit = append(t.orbit, row(record.Instant(), p.APID, strconv.FormatBool(record.V), position[:]))
		}
	}
	return nil
}
