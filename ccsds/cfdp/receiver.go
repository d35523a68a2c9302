package cfdp

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/spool"
)

const (
	maxTransactions = 100_000
	maxRanges       = 1 << 22 // in all open transactions, and as many pieces that wait
	// The files together may be freeRoom bytes long, and roomPerByte more for each byte that has come.
	freeRoom, roomPerByte = 1 << 30, 16
)

// A Receiver puts files together from their PDUs, which may come in any order, twice, or never. Set its fields, and end with Close.
//
// Data goes to disk as it comes. Names are untrusted, so only their last element is used, and a name that is taken gets a number.
// Offsets are untrusted too: the files together, holes included, take at most 1 GiB plus 16 times the data that has come.
// Data beyond that waits on disk for more to come, and at the end is a loss. There may be 100,000 transactions.
type Receiver struct {
	// Dir is the folder for the files. It is made if need be.
	Dir string
	// OnTransfer gets each transaction as soon as its file is whole, and the others at Close.
	OnTransfer func(Transfer) error
	// OnLoss, which may be nil, gets the PDUs that are beyond a limit.
	OnLoss func(ccsds.Loss)

	folder       spool.Folder
	transactions map[transactionID]*transaction
	order        []*transaction
	ranges       int
	received     int64 // bytes of data
	room         int64 // that the files take

	deferred []piece
	journal  *spool.File // of their data
	buffer   []byte
}

// A piece is file data that lies too far out to be written yet.
type piece struct {
	of                  *transaction
	offset, at, inInput int64 // in its file, in the journal and in the recording
	size                int
}

// Add takes a PDU, and the origin of its packet. An error is one of the disk, or of OnTransfer.
func (r *Receiver) Add(p *PDU, from ccsds.Origin) error {
	if p.TowardsSender || p.Kind != FileData && p.Kind != Metadata && p.Kind != EOF {
		return nil
	}
	if r.Dir == "" || p.Offset < 0 || p.Size < 0 {
		return errors.New("a receiver needs a folder, and PDUs that were decoded")
	}
	t, err := r.transactionOf(p, from)
	if t == nil || err != nil {
		return err
	}
	if p.Kind != FileData {
		t.takeDirective(p)
	} else if err := r.addData(t, p, from); err != nil {
		return err
	}
	if !t.hasMetadata || !t.hasEOF || t.hasFailed || t.extents.bytes < *t.Size {
		return nil
	}
	if err := t.judge(); err != nil {
		return err
	}
	t.hasFailed = !t.Status.IsWhole() // a repeat may yet mend it
	if t.hasFailed {
		return nil
	}
	return r.finish(t)
}

// transactionOf returns nil for a repeat of a file that is finished, and beyond the limit.
func (r *Receiver) transactionOf(p *PDU, from ccsds.Origin) (*transaction, error) {
	id := transactionID{p.Source, p.Sequence}
	t := r.transactions[id]
	switch {
	case t == nil:
	case !t.isFinished && !t.contradicts(p):
		return t, nil
	case !t.isFinished:
		if err := cmp.Or(t.judge(), r.finish(t)); err != nil {
			return nil, err
		}
	case !t.contradicts(p) && r.isInFile(t, p):
		return nil, nil //nolint:nilnil // see above
	}
	if len(r.order) == maxTransactions {
		r.lose(from.Offset, p.Len, fmt.Sprintf("more than %d CFDP transactions", maxTransactions))
		return nil, nil //nolint:nilnil // see above
	}
	if r.transactions == nil {
		r.transactions, r.folder.Path = map[transactionID]*transaction{}, r.Dir
	}
	t = &transaction{Transfer: Transfer{Source: p.Source, Sequence: p.Sequence}}
	var err error
	t.file, err = r.folder.Begin(t.plainName())
	if err != nil {
		return nil, err
	}
	r.transactions[id] = t
	r.order = append(r.order, t)
	return t, nil
}

// isInFile reports whether a finished file has a PDU's data. One that has been taken away is trusted to.
func (r *Receiver) isInFile(t *transaction, p *PDU) bool {
	if p.Kind != FileData {
		return true
	}
	file, err := t.file.Open()
	if err != nil {
		return true
	}
	r.buffer = append(r.buffer[:0], p.Data...)
	_, err = file.ReadAt(r.buffer, p.Offset)
	return err == nil && bytes.Equal(r.buffer, p.Data)
}

func (r *Receiver) lose(offset int64, size int, detail string) {
	if r.OnLoss != nil {
		r.OnLoss(ccsds.Loss{Cause: ccsds.OverLimit, Detail: detail, Offset: offset, Bytes: int64(size)})
	}
}

func (r *Receiver) hasRoom(t *transaction, end int64) bool {
	return r.room+max(end-t.extents.end, 0) <= freeRoom+roomPerByte*r.received
}

func (r *Receiver) addData(t *transaction, p *PDU, from ccsds.Origin) (err error) {
	r.received += int64(len(p.Data))
	switch {
	case len(p.Data) == 0:
		return nil
	case r.ranges >= maxRanges, len(r.deferred) >= maxRanges:
		r.lose(from.Offset, p.Len, fmt.Sprintf("the CFDP files are in more than %d pieces", maxRanges))
		return nil
	case r.hasRoom(t, p.Offset+int64(len(p.Data))):
		return r.write(t, p.Data, p.Offset)
	case r.journal == nil:
		r.journal, err = r.folder.Begin("_waiting")
		if err != nil {
			return err
		}
	}
	next := piece{of: t, offset: p.Offset, inInput: from.Offset, size: len(p.Data)}
	if n := len(r.deferred); n > 0 {
		next.at = r.deferred[n-1].at + int64(r.deferred[n-1].size)
	}
	r.deferred = append(r.deferred, next)
	return r.journal.WriteAt(p.Data, next.at)
}

func (r *Receiver) write(t *transaction, data []byte, offset int64) error {
	if err := t.file.WriteAt(data, offset); err != nil {
		return err
	}
	count, end := t.extents.count, t.extents.end
	t.extents.add(offset, offset+int64(len(data)))
	r.ranges += t.extents.count - count
	r.room += t.extents.end - end
	return nil
}

// writeDeferred moves the data that has waited to its files, as far as there is room now.
func (r *Receiver) writeDeferred() error {
	for _, p := range r.deferred {
		if p.of.isFinished && p.of.Status.IsWhole() {
			continue
		}
		if p.of.isFinished || !r.hasRoom(p.of, p.offset+int64(p.size)) {
			r.lose(p.inInput, p.size, fmt.Sprintf("CFDP data at offset %d of its file lies too far beyond all that came", p.offset))
			continue
		}
		file, err := r.journal.Open()
		if err != nil {
			return err
		}
		r.buffer = append(r.buffer[:0], make([]byte, p.size)...)
		if _, err := file.ReadAt(r.buffer, p.at); err != nil {
			return err
		}
		if err := r.write(p.of, r.buffer, p.offset); err != nil {
			return err
		}
	}
	r.deferred = nil
	return r.journal.Remove()
}

// finish names the file of a transaction that has been judged.
func (r *Receiver) finish(t *transaction) error {
	t.isFinished = true
	r.ranges -= t.extents.count
	t.extents = extents{}
	if err := t.file.Finish(t.name(), t.Status.IsWhole()); err != nil {
		return err
	}
	t.Path = t.file.Name
	transfer := t.Transfer
	t.Missing = nil
	if r.OnTransfer == nil {
		return nil
	}
	return r.OnTransfer(transfer)
}

// Close ends the transactions that are still open, in the order in which they began.
func (r *Receiver) Close() (err error) {
	if len(r.deferred) > 0 {
		err = r.writeDeferred()
	}
	for _, t := range r.order {
		if !t.isFinished {
			err = cmp.Or(err, t.judge(), r.finish(t))
		}
		err = cmp.Or(err, t.file.Close())
	}
	r.order, r.transactions = nil, nil
	return err
}
