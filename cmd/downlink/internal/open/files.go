// Package open opens what the command is pointed at: files, SAFE products, standard input and sockets.
package open

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
)

// A Recording is one or more pieces, read one after the other.
type Recording struct {
	io.Reader
	Size  int64 // 0 if it is not known
	Live  bool
	Files []fs.FileInfo
	// OnRead, if set, is told of each read just before it starts, with the size of the one before.
	OnRead func(n int)

	pieces  []piece
	current io.ReadCloser
	read    int64
	last    int
	closers []io.Closer
}

type piece struct {
	name string
	size int64 // -1 if it is not known
	open func() (io.ReadCloser, error)
}

// Open prepares the pieces that names stand for. notice gets what the user should know of a socket.
func Open(ctx context.Context, names []string, stdin io.Reader, notice func(string)) (*Recording, error) {
	r := new(Recording)
	r.Reader = readerFunc(r.readPieces)
	for _, name := range names {
		var err error
		switch {
		case strings.Contains(name, "://") && len(names) > 1:
			err = fmt.Errorf("%s cannot be one piece among others", name)
		case strings.Contains(name, "://"):
			err = r.dial(ctx, name, notice)
		case name == "-":
			r.addStream("standard input", stdin, len(names) == 1)
		default:
			err = r.addPath(name, len(names) == 1)
		}
		if err != nil {
			r.Close()
			return nil, err
		}
	}
	for _, p := range r.pieces {
		r.Size += max(p.size, 0)
	}
	return r, nil
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func (r *Recording) addStream(name string, in io.Reader, alone bool) {
	if file, ok := in.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			r.Files, alone = append(r.Files, info), false
		}
	}
	if alone {
		r.pump(in)
		return
	}
	r.pieces = append(r.pieces, piece{name, -1, func() (io.ReadCloser, error) { return io.NopCloser(in), nil }})
}

func (r *Recording) addPath(name string, alone bool) error {
	for _, suffix := range []string{"-annot.dat", "-index.dat"} {
		if stem, ok := strings.CutSuffix(name, suffix); ok {
			return fmt.Errorf("%s only describes the packets; they are in %s.dat", name, stem)
		}
	}
	info, err := os.Stat(name)
	switch r.Files = append(r.Files, info); {
	case err != nil:
		return fmt.Errorf("cannot read %s: %w", name, errors.Unwrap(err))
	case info.IsDir():
		return r.addProduct(name, os.DirFS(name))
	case !info.Mode().IsRegular():
		file, err := os.Open(name)
		if err == nil {
			r.closers = append(r.closers, file)
			r.addStream(name, file, alone)
		}
		return err
	case isZip(name):
		archive, err := zip.OpenReader(name)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		r.closers = append(r.closers, archive)
		if err := r.addProduct(name, archive); err != nil {
			return err
		}
		return r.checkRatio(name, info.Size())
	}
	r.pieces = append(r.pieces, piece{name, info.Size(), func() (io.ReadCloser, error) { return os.Open(name) }})
	return nil
}

func isZip(name string) bool {
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	var magic [4]byte
	_, err = io.ReadFull(file, magic[:])
	return err == nil && string(magic[:]) == "PK\x03\x04"
}

// checkRatio refuses an archive that unpacks without end. The zip reader holds each file to its stated size.
func (r *Recording) checkRatio(name string, packed int64) error {
	var unpacked float64
	for _, p := range r.pieces {
		if strings.HasPrefix(p.name, name+"/") {
			unpacked += float64(uint64(p.size))
		}
	}
	if unpacked > 256<<20 && unpacked > 500*float64(packed) {
		return fmt.Errorf("%s unpacks to over 500 times its size; unpack it first if that is meant", name)
	}
	return nil
}

// addProduct adds the measurement files of a SAFE product.
func (r *Recording) addProduct(name string, product fs.FS) error {
	before := len(r.pieces)
	for _, pattern := range []string{"*.dat", "*.SAFE/*.dat"} {
		files, _ := fs.Glob(product, pattern) // the patterns are sound
		for _, file := range files {
			if strings.HasSuffix(file, "-annot.dat") || strings.HasSuffix(file, "-index.dat") || strings.HasPrefix(path.Base(file), ".") {
				continue
			}
			info, err := fs.Stat(product, file)
			if err != nil {
				return err
			}
			r.Files = append(r.Files, info)
			r.pieces = append(r.pieces, piece{name + "/" + file, info.Size(), func() (io.ReadCloser, error) { return product.Open(file) }})
		}
	}
	if len(r.pieces) == before {
		return fmt.Errorf("%s is no Level-0 SAFE product: it has no measurement .dat file", name)
	}
	return nil
}

func (r *Recording) announce() {
	if r.OnRead != nil {
		r.OnRead(r.last)
	}
}

func (r *Recording) readPieces(p []byte) (n int, err error) {
	for r.announce(); n == 0 && err == nil; r.last = n {
		if len(r.pieces) == 0 {
			return 0, io.EOF
		}
		piece := r.pieces[0]
		if r.current == nil {
			file, err := piece.open()
			if err != nil {
				return 0, err
			}
			r.current, r.read = file, 0
		}
		n, err = r.current.Read(p)
		if r.read += int64(n); !errors.Is(err, io.EOF) {
			continue
		}
		if r.read < piece.size {
			return n, fmt.Errorf("%s shrank while it was read: it ends at byte %d of %d", piece.name, r.read, piece.size)
		}
		err, r.current, r.pieces = r.current.Close(), nil, r.pieces[1:]
	}
	return n, err
}

// Close releases everything. All was only read, so no error matters.
func (r *Recording) Close() {
	if r.current != nil {
		_ = r.current.Close()
	}
	for _, c := range r.closers {
		_ = c.Close()
	}
}
