package detect

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/marker"
)

// isRamp reports whether much of the first record counts on in the next two, as in a table of numbers in order.
func isRamp(data []byte, size int) bool {
	steps := 0
	for i := 0; i < size && size+i < len(data); i++ {
		if data[size+i]-data[i] == 1 && (2*size+i >= len(data) || data[2*size+i]-data[size+i] == 1) {
			steps++
		}
	}
	return steps > 8+size/8
}

// isPattern tells a receiver's idle pattern, CADUs, a plain patch of an image, or rows of a table, from a packet.
func isPattern(packet []byte) bool {
	if len(packet) > 4 && binary.BigEndian.Uint32(packet) == marker.Word && bytes.Contains(packet[4:], packet[:4]) {
		return true
	}
	for period := 1; period <= min(16, len(packet)/2); period++ {
		if bytes.Equal(packet[period:], packet[:len(packet)-period]) {
			return true
		}
	}
	recurs := func(at int) bool {
		return [2]byte(packet[at:]) == [2]byte(packet) && [2]byte(packet[at+4:]) == [2]byte(packet[4:])
	}
	for period := 8; period <= min(maxAffix, len(packet)/4); period++ {
		if recurs(period) && recurs(2*period) && recurs(3*period) && packet[0]|packet[1] != 0 {
			return true
		}
	}
	return false
}

// fewValues tells bits, written one or two to a byte, from packets.
func fewValues(head []byte, packets int) bool {
	var seen [256]bool
	values := 0
	for _, b := range head {
		if !seen[b] {
			if seen[b], values = true, values+1; values > 4 {
				return false
			}
		}
	}
	return packets > 1 || !seen[0xc0] && !seen[0x08] && len(head) > ccsds.MinLen && values <= 2
}

// fileType names an archive, an image or the like by its magic number.
func fileType(head []byte) string {
	for _, t := range []struct {
		at          int
		magic, name string
	}{
		{0, "PK\x03\x04", "a zip archive"}, {257, "ustar", "a tar archive"}, {0, "7z\xbc\xaf\x27\x1c", "a 7z archive"}, {0, "\xfd7zXZ\x00", "an xz file"},
		{0, "BZh", "a bzip2 file"}, {0, "!<arch>\n", "an ar archive"}, {0, "\x89PNG", "a PNG image"}, {0, "\xff\xd8\xff", "a JPEG image"}, {0, "GIF8", "a GIF image"},
		{0, "II*\x00", "a TIFF image"}, {0, "MM\x00*", "a TIFF image"}, {0, "%PDF-", "a PDF file"}, {0, "\x7fELF", "a program"}, {0, "\x93NUMPY", "a NumPy array"},
		{0, "RIFF", "a WAV or other RIFF file"}, {0, "\x89HDF", "an HDF5 file"}, {0, "PAR1", "a Parquet file"}, {0, "SQLite format", "a database"},
	} {
		if len(head) > t.at && bytes.HasPrefix(head[t.at:], []byte(t.magic)) {
			return t.name
		}
	}
	return ""
}

// spacingOf returns the distance that most of many offsets keep, if frames could be so long, and else 0.
func spacingOf(offsets []int64) int64 {
	if len(offsets) < 16 {
		return 0
	}
	gaps := make([]int64, len(offsets)-1)
	for i := range gaps {
		gaps[i] = offsets[i+1] - offsets[i]
	}
	slices.Sort(gaps)
	usual := gaps[len(gaps)/3] // idle frames make the others longer
	if usual > maxPeriod || gaps[len(gaps)/2]-gaps[len(gaps)/16] > usual/16 {
		return 0
	}
	return usual
}
