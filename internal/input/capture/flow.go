package capture

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// ErrFlow is wrapped by the error for a choice of flow that makes no sense.
var ErrFlow = errors.New("a flow is PORT, HOST, HOST:PORT, or two of those with - between")

// A flow is one direction of a conversation.
type flow struct {
	tcp      bool
	from, to netip.AddrPort
}

func (f flow) String() string { return fmt.Sprintf("%s-%s", f.from, f.to) }

// couldSucceed reports whether f could be g after a reconnection, in which the caller's port changes.
func (f flow) couldSucceed(g flow) bool {
	return f.tcp == g.tcp && f.from.Addr() == g.from.Addr() && f.to.Addr() == g.to.Addr() && (f.to == g.to || f.tcp && f.from == g.from)
}

// A lineage is a flow and those that follow it, one after the other.
type lineage struct {
	first, last flow
	end, size   int
}

// lineages returns those that have payload, the busiest first.
func lineages(segments []segment) (all []*lineage) {
	ends, of := map[flow]int{}, map[flow]*lineage{}
	for i, s := range segments {
		if len(s.payload) > 0 {
			ends[s.flow] = i
		}
	}
	for i, s := range segments {
		if len(s.payload) == 0 {
			continue
		}
		if of[s.flow] == nil {
			n := slices.IndexFunc(all, func(l *lineage) bool { return l.end < i && s.flow.couldSucceed(l.last) })
			if n < 0 {
				n, all = len(all), append(all, &lineage{first: s.flow})
			}
			of[s.flow], all[n].last, all[n].end = all[n], s.flow, ends[s.flow]
		}
		of[s.flow].size += len(s.payload)
	}
	slices.SortStableFunc(all, func(a, b *lineage) int { return b.size - a.size })
	return all
}

// An end is a host, a port or both; what is zero matches anything.
type end struct {
	host netip.Addr
	port uint16
}

func (e end) matches(a netip.AddrPort) bool {
	return (!e.host.IsValid() || e.host == a.Addr()) && (e.port == 0 || e.port == a.Port())
}

// A choice is no ends, one that may be either, or the sender's and the receiver's.
type choice []end

func parseChoice(text string) (c choice, err error) {
	for _, arrow := range []string{" to ", "->", ">", ","} {
		text = strings.ReplaceAll(text, arrow, "-")
	}
	for part := range strings.SplitSeq(text, "-") {
		part = strings.TrimSpace(part)
		if both, err := netip.ParseAddrPort(part); err == nil {
			c = append(c, end{both.Addr(), both.Port()})
		} else if port, err := strconv.ParseUint(strings.TrimPrefix(part, ":"), 10, 16); err == nil {
			c = append(c, end{port: uint16(port)})
		} else if host, err := netip.ParseAddr(strings.Trim(part, "[]")); err == nil || part == "" {
			c = append(c, end{host: host})
		} else {
			return nil, fmt.Errorf("%w, not %q", ErrFlow, text)
		}
	}
	if len(c) > 2 {
		return nil, fmt.Errorf("%w, not %q", ErrFlow, text)
	}
	return c, nil
}

func (c choice) matches(f flow) bool {
	if len(c) == 1 {
		return c[0].matches(f.from) || c[0].matches(f.to)
	}
	return c[0].matches(f.from) && c[1].matches(f.to)
}
