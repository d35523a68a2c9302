package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// A filter is what --apid, --vc, --from and --to select.
type filter struct {
	apids, channels []int
	from, to        *ccsds.GPSTime
	untimed, timely int64 // packets that --from and --to could not judge, and that they selected
}

func (f *filter) spanFlags(c *cobra.Command, what string) {
	c.Flags().Var(timeFlag(&f.from, false), "from", "only "+what+" from this time on, in RFC 3339")
	c.Flags().Var(timeFlag(&f.to, true), "to", "only "+what+" up to and including this time or day")
}

func (f *filter) hasSpan() bool { return f.from != nil || f.to != nil }

func (f *filter) selects(apid uint16) bool {
	return f.apids == nil || slices.Contains(f.apids, int(apid))
}

func (f *filter) selectsChannel(ch ccsds.Channel) bool {
	return f.channels == nil || slices.Contains(f.channels, int(ch.VCID))
}

// selectsTime keeps a packet that has no time, since nothing says that it lies outside.
func (f *filter) selectsTime(router *downlink.Router, p *downlink.Packet) bool {
	if !f.hasSpan() {
		return true
	}
	t, ok := router.Time(p)
	switch {
	case !ok:
		f.untimed++
	case f.from != nil && t < *f.from, f.to != nil && t > *f.to:
		return false
	default:
		f.timely++
	}
	return true
}

func (f *filter) warnOfSpan(c *console) {
	if f.hasSpan() && f.timely == 0 {
		c.warn("--from and --to match no packet that has a time")
	}
	c.warnOfUntimed(f.untimed)
}

func (c *console) warnOfUntimed(packets int64) {
	if packets > 0 {
		c.warn("--from and --to do not apply to %s without a time; a profile can say where it is", summary.Of(packets, "packet"))
	}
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
func (f *filter) checkFilters(c *console, stats *downlink.Stats) {
	var apids, channels []int
	for _, a := range stats.APIDs {
		apids = append(apids, int(a.APID))
	}
	for _, c := range stats.Channels {
		channels = append(channels, int(c.VCID))
	}
	c.checkFilter("--apid", f.apids, apids, func(n int) string { return fmt.Sprintf("%d (%#[1]x)", n) })
	c.checkFilter("--vc", f.channels, channels, func(n int) string { return fmt.Sprint(n) })
}

func (c *console) checkFilter(flag string, wanted, present []int, name func(int) string) {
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
		c.warn("%s %s matches nothing; the input has %s", flag, some(absent), some(there))
	}
}
