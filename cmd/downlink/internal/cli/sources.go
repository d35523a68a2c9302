package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/cmd/downlink/internal/write/dashboard"
	"github.com/downlink/downlink/internal/output/safefile"
)

// sources are the files and streams that a run reads, and the record that it keeps of them.
type sources struct {
	stdin     io.Reader
	out       *console
	protected *safefile.Batch
	record    string
	reconnect bool

	recordings []*open.Recording
	recorded   *os.File
	tracker    dashboard.Tracker
	live       bool
	broken     error // what ended a live stream
}

// openSource opens the pieces of one recording. how has what the caller adds to its options.
func (s *sources) openSource(ctx context.Context, files []string, how open.Options) (*open.Recording, error) {
	how.Stdin, how.Reconnect, how.Notice = s.stdin, s.reconnect, s.out.say
	how.OnArrival, how.OnRead = s.tracker.Arrived, s.out.addProgress
	how.OnRecordErr = func(err error) {
		s.tracker.RecordFailed(err)
		s.out.say(fmt.Sprintf("downlink: warning: the record in %s is cut short here, but decoding goes on: %v", s.record, err))
	}
	if s.recorded != nil {
		how.Record = s.recorded
	}
	recording, err := open.Open(ctx, files, how)
	if err != nil {
		return nil, err
	}
	s.recordings = append(s.recordings, recording)
	s.live = s.live || recording.Live()
	s.protected.ProtectFiles(recording.Files()...)
	return recording, nil
}

func (s *sources) openRecord(force bool) (err error) {
	if err := s.protected.Check(s.record); err != nil {
		return err
	}
	mode := os.O_EXCL
	if existing, err := os.Stat(s.record); err == nil {
		mode = os.O_TRUNC
		if existing.Size() > 0 && existing.Mode().IsRegular() && !force {
			return usageError{fmt.Errorf("%s exists, and may be a recording; give --force to replace it", s.record)}
		}
	}
	// Each read is written at once and under this very name, so that a killed run loses nothing.
	s.recorded, err = os.OpenFile(s.record, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	s.protected.Protect(s.record)
	return err
}

func (s *sources) closeRecord() (err error) {
	if s.recorded == nil {
		return nil
	}
	for _, r := range s.recordings {
		err = cmp.Or(err, r.RecordErr())
	}
	err = cmp.Or(err, s.recorded.Close())
	if err != nil {
		return fmt.Errorf("the record in %s is cut short: %w", s.record, err)
	}
	return nil
}

// ended takes the error that ends the input. After a live stream's, the outputs are still completed.
func (s *sources) ended(err error) error {
	if s.live {
		s.broken, err = err, nil
	}
	return err
}

// salvage keeps what a live run has, which no second run could get.
func (s *sources) salvage(failure error, gotSome bool) {
	if gotSome && s.protected.Len() > 0 {
		s.out.say("What was whole is kept in " + strings.Join(s.protected.Keep(), ", "))
	}
	for _, r := range s.recordings {
		if start := r.Accept(); len(start) > 0 {
			if file, err := os.CreateTemp("", "downlink-unread-*.bin"); err == nil {
				_, err = file.Write(start)
				if cmp.Or(err, file.Close()) == nil {
					s.out.say("The bytes that came are kept in " + file.Name())
				}
			}
		}
		if s.recorded != nil && s.broken == nil && r.RecordErr() == nil {
			s.out.say(fmt.Sprintf("Decoding has stopped (%v). Recording to %s goes on until the stream ends", failure, s.record))
			s.tracker.Fail(failure)
			r.Drain()
		}
	}
}
