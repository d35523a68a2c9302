package container

import "bytes"

// Other names by its magic number a kind of file that is not unwrapped: an archive, an image or the like.
func Other(head []byte) string {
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
