package safefile

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
)

// maxOpen files of a batch stay open. Any more are opened for each write, so that the system's limit is not reached.
const maxOpen = 128

// A File is a file of a batch. It may be closed early.
type File struct {
	file           *os.File // nil unless it stays open
	open           *atomic.Int32
	position       int64
	closed         bool
	name           string
	final, partial string // both empty for a device or a pipe, which is written in place
}

func (f *File) use(action func(*os.File) error) error {
	switch {
	case f.closed:
		return fs.ErrClosed
	case f.file != nil:
		return action(f.file)
	}
	file, err := os.OpenFile(f.partial, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	err = action(file)
	return cmp.Or(err, file.Close())
}

func (f *File) Write(data []byte) (n int, err error) {
	err = f.use(func(file *os.File) (err error) {
		if f.partial != "" {
			_, err = file.Seek(f.position, io.SeekStart)
		}
		if err == nil {
			n, err = file.Write(data)
		}
		return err
	})
	f.position += int64(n)
	return n, err
}

// WriteAt may be called from several goroutines at once.
func (f *File) WriteAt(data []byte, offset int64) (n int, err error) {
	err = f.use(func(file *os.File) (err error) {
		n, err = file.WriteAt(data, offset)
		return err
	})
	return n, err
}

// Seek says where the next Write goes, from the start of the file.
func (f *File) Seek(offset int64, whence int) (int64, error) {
	if whence != io.SeekStart || f.partial == "" {
		return 0, errors.ErrUnsupported
	}
	f.position = offset
	return offset, nil
}

// Truncate changes the size of the file.
func (f *File) Truncate(size int64) error {
	return f.use(func(file *os.File) error { return file.Truncate(size) })
}

func (f *File) release() error {
	if f.file == nil {
		return nil
	}
	file := f.file
	f.file = nil
	f.open.Add(-1)
	return file.Close()
}

// Close closes the file. It may be called again.
func (f *File) Close() error {
	f.closed = true
	return f.release()
}
