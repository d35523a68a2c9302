package arrays

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"image/png"
	"io"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/downlink/downlink/internal/output/quicklook"
	"github.com/downlink/downlink/sar"
)

// A File is one whose rows can be written in any order, from several goroutines.
type File interface {
	io.WriteCloser
	io.WriterAt
	Truncate(size int64) error
}

// npyHeaderLen leaves room for any shape, and keeps the data aligned for mmap.
const npyHeaderLen = 128

// An array is a NumPy file of like lines. Rows are written in place, in any
// order; one that never is reads as zeros.
type array struct {
	name        string
	first       sar.Header
	file        File
	rows, burst int
	compressed  bool
	varies      bool // a line has another timing or chirp than the first
	look        *quicklook.Look

	mu        sync.Mutex
	unwritten []int // rows that did not fit on the disk
}

func rowLen(h *sar.Header) int64 { return 16 * int64(h.NQ) }

func (a *array) writeRow(row int, samples []complex64) error {
	data := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 8*len(samples))
	if cpu.IsBigEndian {
		data, _ = binary.Append(nil, binary.LittleEndian, samples) // complex64 has a fixed size
	}
	_, err := a.file.WriteAt(data, npyHeaderLen+int64(row)*rowLen(&a.first))
	if err != nil {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.unwritten = append(a.unwritten, row)
	}
	return err
}

func (a *array) close(create func(string) (File, error), jobs int) error {
	const magic = "\x93NUMPY\x01\x00"
	a.rows = slices.Min(append(a.unwritten, a.rows))
	shape := fmt.Sprintf("{'descr': '<c8', 'fortran_order': False, 'shape': (%d, %d), }", a.rows, 2*int(a.first.NQ))
	header := binary.LittleEndian.AppendUint16([]byte(magic), npyHeaderLen-uint16(len(magic))-2)
	header = fmt.Appendf(header, "%-*s\n", npyHeaderLen-len(header)-1, shape)
	_, err := a.file.WriteAt(header, 0)
	err = cmp.Or(err, a.file.Truncate(npyHeaderLen+int64(a.rows)*rowLen(&a.first)), a.file.Close())
	if err != nil || a.look == nil {
		return err
	}
	picture := a.look.Image(jobs)
	if picture == nil {
		return nil
	}
	file, err := create(strings.TrimSuffix(a.name, ".npy") + ".png")
	if err != nil {
		return err
	}
	return cmp.Or(png.Encode(file, picture), file.Close())
}
