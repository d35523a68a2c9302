package cli

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"iter"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

func (s *session) merge() *cobra.Command {
	var o packetOutput
	c := s.reading("merge FILE FILE... -o OUT", "Join several stations' recordings of one pass into one stream of packets", func(files []string) error {
		if err := cmp.Or(s.guardPackets(&o), s.startWatch()); err != nil {
			return err
		}
		files, order, err := s.openStations(files)
		if err != nil {
			return err
		}
		if err := s.writePackets(o); err != nil {
			return err
		}
		stats := s.reader.Stats()
		unit := strings.TrimSuffix(string(stats.Input), "s")
		for i, file := range files {
			station := stats.Stations[slices.Index(order, i)]
			s.notes = append(s.notes, fmt.Sprintf("%s had %s, %s of them alone; %s overruled by a better copy",
				file, summary.Of(station.Received, unit), summary.Count(station.Only), summary.Count(station.Conflicts)))
		}
		s.notes = append(s.notes, fmt.Sprintf("Still missing: %s, %s", summary.Of(stats.Frames.Missing, "frame"), summary.Of(stats.Packets.Missing, "packet")))
		return nil
	})
	c.Args = cobra.RangeArgs(2, 16)
	s.packetFlags(c, &o)
	return c
}

// openStations starts to merge the files. It returns those that hold anything, and their numbers in the order that the merge has them.
func (s *session) openStations(all []string) (files []string, order []int, err error) {
	var opened []*downlink.Reader
	for i, name := range all {
		if slices.ContainsFunc(all[:i], func(other string) bool { return other == name && !isRegular(name) }) {
			return nil, nil, usageError{fmt.Errorf("%s is given twice, and can be read only once", name)}
		}
		r, err := s.newReader([]string{name}, s.options)
		if (len(opened) > 0 || i < len(all)-1) && s.leavesOut(err) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		files, order, opened = append(files, name), append(order, len(opened)), append(opened, r)
	}
	options := downlink.Options{Profile: s.options.Profile, Dedupe: s.options.Dedupe}
	if starts, ok := s.startsOf(files); ok && slices.Max(starts)-slices.Min(starts) > nearStart {
		slices.SortStableFunc(order, func(a, b int) int { return starts[a] - starts[b] })
		options.InOrder = true
	}
	stations := make([]*downlink.Reader, len(files))
	for i, file := range order {
		stations[i] = opened[file]
	}
	merged, err := downlink.Merge(stations, s.listening(options))
	if err == nil {
		s.use(merged)
	}
	return files, order, err
}

const (
	startPackets = 1024 // of each file are looked for in the others
	nearStart    = 8    // packets, within which the merge lines stations up by itself
)

// startsOf reads the files side by side until each has shared a packet with another, and so tells how
// many packets into the pass each begins. It fails if they do not all overlap, or cannot be read twice.
func (s *session) startsOf(files []string) (starts []int, ok bool) {
	var stations []func() (*downlink.Packet, error, bool)
	for _, name := range files {
		if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() && !info.IsDir() || name == "-" {
			return nil, false
		}
		recording, err := open.Open(s.ctx, []string{name}, open.Options{Flow: s.options.Flow})
		if err != nil {
			return nil, false
		}
		defer recording.Close()
		r, err := downlink.NewReader(recording, s.options)
		if err != nil {
			return nil, false
		}
		next, stop := iter.Pull2(r.Packets())
		defer stop()
		stations = append(stations, next)
	}
	return lineUp(stations)
}

func lineUp(stations []func() (*downlink.Packet, error, bool)) (starts []int, ok bool) {
	type place struct{ station, index int }
	seed, seen := maphash.MakeSeed(), map[uint64]place{}
	starts, groups := make([]int, len(stations)), make([]int, len(stations))
	for i := range groups {
		groups[i] = i
	}
	for index, apart, reading := 0, len(stations), true; reading; index++ {
		reading = false
		for i, next := range stations {
			p, err, more := next()
			if !more || err != nil {
				continue
			}
			reading = true
			sum := maphash.Bytes(seed, p.Data)
			if at, known := seen[sum]; !known && index < startPackets {
				seen[sum] = place{i, index}
			} else if known && groups[at.station] != groups[i] {
				group, shift := groups[i], starts[at.station]+at.index-starts[i]-index
				for j := range groups {
					if groups[j] == group {
						groups[j], starts[j] = groups[at.station], starts[j]+shift
					}
				}
				if apart--; apart == 1 {
					return starts, true
				}
			}
		}
	}
	return nil, false
}
