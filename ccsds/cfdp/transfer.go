package cfdp

import (
	"cmp"
	"fmt"
	"io"

	"github.com/downlink/downlink/internal/spool"
)

// A Status says how a transfer has ended.
type Status string

// The statuses. The files of the last two end in .partial, and have all that came, with zeros in the holes.
const (
	Complete   Status = "complete"   // it is whole, and its checksum holds
	Unverified Status = "unverified" // it is whole, but has no checksum that is known
	Incomplete Status = "incomplete" // it lacks data, or its EOF
	Corrupt    Status = "corrupt"    // it is whole, and fails its checksum
)

// IsWhole reports whether the file can be used.
func (s Status) IsWhole() bool { return s == Complete || s == Unverified }

// A Transfer is a transaction that has ended.
type Transfer struct {
	Source   uint64 `json:"source"`
	Sequence uint64 `json:"sequence,string"` // as text, since many readers of JSON round 64 bits
	Path     string `json:"path"`            // in the receiver's folder
	Status   Status `json:"status"`
	// The names are as they were sent, and empty if the Metadata is lost.
	SourceName      string `json:"source_name"`
	DestinationName string `json:"destination_name"`
	// Size is nil if no PDU has given it. Missing then lists only the holes before the last data.
	Size    *int64  `json:"size"`
	Missing []Range `json:"missing"`
	// Checksum is the kind that held, or else the one that was stated: modular, crc32, crc32c, none, proximity1 or unknown.
	Checksum string `json:"checksum"`
	// Detail says why it is incomplete or corrupt.
	Detail string `json:"detail,omitempty"`
}

type transactionID struct{ source, sequence uint64 }

// A transaction is a file on its way.
type transaction struct {
	Transfer
	file    *spool.File
	extents extents

	hasMetadata, hasEOF bool
	statedType          uint8
	condition           uint8 // of an EOF that cancels it
	checksum            uint32
	hasFailed           bool // its checksum, when it first was whole
	isFinished          bool
}

func (t *transaction) name() string {
	return cmp.Or(spool.SafeName(t.DestinationName), spool.SafeName(t.SourceName), t.plainName())
}

func (t *transaction) plainName() string { return fmt.Sprint(t.Source, "_", t.Sequence) }

// contradicts reports whether a directive is of another file, as it is when a sender has started its sequence numbers again.
func (t *transaction) contradicts(p *PDU) bool {
	switch {
	case p.Kind == Metadata && t.hasMetadata:
		return string(p.DestinationName) != t.DestinationName || string(p.SourceName) != t.SourceName
	case p.Kind == EOF && t.hasEOF && p.Condition == 0:
		return p.Checksum != t.checksum || p.Size != *t.Size
	}
	return false
}

func (t *transaction) takeDirective(p *PDU) {
	switch {
	case p.Kind == Metadata:
		t.hasMetadata, t.statedType = true, p.ChecksumType
		t.SourceName, t.DestinationName = string(p.SourceName), string(p.DestinationName)
		if !t.hasEOF && p.Size > 0 { // 0 may mean that it has no bound
			t.Size = new(p.Size)
		}
	case p.Condition == 0:
		t.hasEOF, t.checksum, t.Size = true, p.Checksum, new(p.Size)
	default:
		t.condition = p.Condition
	}
}

// judge sets the status by what has come.
func (t *transaction) judge() error {
	size := t.extents.end
	if t.Size != nil {
		size = *t.Size
	}
	t.Status, t.Missing, t.Checksum = Incomplete, t.extents.missing(size), "unknown"
	if t.hasMetadata {
		t.Checksum = checksumName(t.statedType)
	}
	switch {
	case !t.hasEOF && t.condition != 0:
		t.Detail = fmt.Sprint("the sender cancelled it with condition ", t.condition)
	case !t.hasEOF:
		t.Detail = "its EOF is missing"
	case len(t.Missing) > 0:
		t.Detail = "some of its data is missing"
	case t.extents.end > size:
		t.Status, t.Detail = Corrupt, "it has data beyond its size"
	case t.hasMetadata && t.statedType == typeNone:
		t.Status, t.Detail = Unverified, ""
	default:
		return t.verify(size)
	}
	return nil
}

func (t *transaction) verify(size int64) error {
	file, err := t.file.Open()
	if err != nil {
		return err
	}
	kind, found, err := typeOf(io.NewSectionReader(file, 0, size), t.checksum, t.statedType)
	isKnown := t.statedType == typeModular || t.statedType == typeCRC32 || t.statedType == typeCRC32C
	switch {
	case found:
		t.Status, t.Checksum, t.Detail = Complete, checksumName(kind), ""
	case !isKnown, !t.hasMetadata && t.checksum == 0: // a sender with no checksum sends zeros
		t.Status, t.Detail = Unverified, ""
	default:
		t.Status, t.Detail = Corrupt, "it fails its checksum"
	}
	return err
}
