package cfdp

import (
	"encoding/binary"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
)

// The checksum types.
const (
	typeModular = 0
	typeCRC32C  = 2
	typeCRC32   = 3
	typeNone    = 15
)

var checksumNames = map[uint8]string{typeModular: "modular", 1: "proximity1", typeCRC32C: "crc32c", typeCRC32: "crc32", typeNone: "none"}

func checksumName(kind uint8) string {
	if name, ok := checksumNames[kind]; ok {
		return name
	}
	return fmt.Sprintf("unknown(%d)", kind)
}

// A modular is the sum of a file's 4-byte words.
type modular struct {
	sum uint32
	at  int
}

func (m *modular) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		if m.at == 0 && len(rest) >= 4 {
			m.sum += binary.BigEndian.Uint32(rest)
			rest = rest[4:]
			continue
		}
		m.sum += uint32(rest[0]) << (24 - 8*m.at)
		m.at = (m.at + 1) % 4
		rest = rest[1:]
	}
	return len(data), nil
}

// typeOf returns the type of checksum by which a file has a sum. Senders are known to state one and use another, so all are tried, the stated one first.
func typeOf(file io.Reader, sum uint32, stated uint8) (kind uint8, found bool, err error) {
	var words modular
	crcs := [...]hash.Hash32{crc32.New(crc32.MakeTable(crc32.Castagnoli)), crc32.NewIEEE()}
	if _, err := io.Copy(io.MultiWriter(&words, crcs[0], crcs[1]), file); err != nil {
		return 0, false, err
	}
	sums := map[uint8]uint32{typeModular: words.sum, typeCRC32C: crcs[0].Sum32(), typeCRC32: crcs[1].Sum32()}
	for _, kind := range []uint8{stated, typeModular, typeCRC32, typeCRC32C} {
		if own, isKnown := sums[kind]; isKnown && own == sum {
			return kind, true, nil
		}
	}
	return stated, false, nil
}
