package table

import (
	"cmp"
	"errors"
	"io"
)

// Files makes files with a function of the user's, and closes each of them once.
type Files struct {
	Create func(name string) (io.WriteCloser, error)
	made   []*madeFile
}

// Open is for Set.Create.
func (f *Files) Open(name string) (io.Writer, error) {
	if f.Create == nil {
		return nil, errors.New("there is no function to create " + name)
	}
	w, err := f.Create(name)
	if err != nil {
		return nil, err
	}
	f.made = append(f.made, &madeFile{WriteCloser: w})
	return f.made[len(f.made)-1], nil
}

// Close closes those that are still open.
func (f *Files) Close() (err error) {
	for _, file := range f.made {
		err = cmp.Or(err, file.Close())
	}
	return err
}

// A madeFile may be closed as soon as it is whole. It can be cut back after a failed write, if what it wraps can.
type madeFile struct {
	io.WriteCloser
	closed bool
}

func (m *madeFile) Close() error {
	if m.closed {
		return nil
	}
	m.closed = true
	return m.WriteCloser.Close()
}

func (m *madeFile) Seek(offset int64, whence int) (int64, error) {
	if file, ok := m.WriteCloser.(truncater); ok {
		return file.Seek(offset, whence)
	}
	return 0, errors.ErrUnsupported
}

func (m *madeFile) Truncate(size int64) error {
	if file, ok := m.WriteCloser.(truncater); ok {
		return file.Truncate(size)
	}
	return errors.ErrUnsupported
}
