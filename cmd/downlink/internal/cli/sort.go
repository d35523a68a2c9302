package cli

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
)

// sort reads each recording among the files, and returns the reader of all their packets.
func (s *session) sort(names []string) (*downlink.Reader, error) {
	var paths []string
	for _, name := range names {
		if !isFolder(name) {
			paths = append(paths, name)
			continue
		}
		for _, found := range open.Recordings([]string{name}, s.output) {
			if !sameFile(found.Path, s.output) {
				paths = append(paths, found.Path)
			}
		}
	}
	if paths == nil {
		return nil, fmt.Errorf("there is no file in %s", some(names))
	}
	options := s.options
	options.OnEncapsulated = func(packet []byte, from ccsds.Origin) {
		s.lose(ccsds.Loss{Cause: ccsds.NoDecoder, Detail: "an encapsulation packet, which has no time to sort by", Offset: from.Offset, Bytes: int64(len(packet)), Data: packet})
	}
	return downlink.Sort(func(yield func(*downlink.Reader, error) bool) {
		for _, path := range paths {
			r, err := s.newReader([]string{path}, options)
			if len(paths) > 1 && s.leavesOut(err) {
				s.loseFile(path, err)
			} else if !yield(r, err) {
				return
			}
			s.recordings[len(s.recordings)-1].Close() // there may be more than can be open at once
		}
	}, s.router(), s.listening(s.options))
}

// leavesOut reports whether err means that a file holds nothing, in which case the others are still read. It warns if so.
func (s *session) leavesOut(err error) bool {
	if !errors.Is(err, downlink.ErrUnrecognised) && !errors.Is(err, downlink.ErrAmbiguous) || errors.Is(s.ctx.Err(), context.Canceled) {
		return false
	}
	s.warn("going on without %v", err)
	return true
}

func (s *session) loseFile(path string, why error) {
	if info, err := os.Stat(path); err == nil && info.Size() > 0 {
		s.lose(ccsds.Loss{Cause: ccsds.NoSync, Detail: why.Error(), Bytes: info.Size()})
	}
}

func isFolder(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

func isRegular(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
