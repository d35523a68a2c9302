package open

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
)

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
