package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

func (s *session) selects(apid uint16) bool {
	return s.apids == nil || slices.Contains(s.apids, int(apid))
}

func (s *session) selectsChannel(ch ccsds.Channel) bool {
	return s.channels == nil || slices.Contains(s.channels, int(ch.VCID))
}

// some lists the first few of many.
func some(names []string) string {
	const most = 24
	switch {
	case len(names) == 0:
		return "none"
	case len(names) > most:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// checkFilters names each value of a filter that matched nothing, and what there was.
func (s *session) checkFilters(stats *downlink.Stats) {
	var apids, channels []int
	for _, a := range stats.APIDs {
		apids = append(apids, int(a.APID))
	}
	for _, c := range stats.Channels {
		channels = append(channels, int(c.VCID))
	}
	s.checkFilter("--apid", s.apids, apids, func(n int) string { return fmt.Sprintf("%d (%#[1]x)", n) })
	s.checkFilter("--vc", s.channels, channels, func(n int) string { return fmt.Sprint(n) })
}

func (s *session) checkFilter(flag string, wanted, present []int, name func(int) string) {
	var absent, there []string
	for _, n := range wanted {
		if !slices.Contains(present, n) {
			absent = append(absent, name(n))
		}
	}
	for _, n := range slices.Compact(slices.Sorted(slices.Values(present))) {
		there = append(there, name(n))
	}
	if absent != nil {
		s.warn("%s %s matches nothing; the input has %s", flag, some(absent), some(there))
	}
}
