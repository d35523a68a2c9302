package summary

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/pus"
)

// Input says what the recording was found to be.
func Input(s *downlink.Stats) string {
	what := Size(s.Bytes) + " of "
	switch s.Input {
	case downlink.InputCADU:
		what += "CADUs"
	case downlink.InputLIAU:
		what += "LIAU superframes"
	case downlink.InputAnnotated:
		what += "annotated packets"
	case downlink.InputDDS:
		what += "DDS records"
	default:
		what += string(s.Input)
	}
	for _, container := range slices.Backward(s.Containers) {
		what += " in " + container
	}
	return what
}

// Link describes the link, or is empty if the input has none.
func Link(s *downlink.Stats) string {
	switch {
	case !s.Input.HasFrames():
		return ""
	case s.Input == downlink.InputFrames && !s.Profile.Variable:
		return fmt.Sprintf("%d-byte %s", s.Profile.FrameLen(), s.Profile.Format)
	}
	return s.Profile.String()
}

var proofs = map[downlink.Proof]string{
	downlink.ProofParity:   "the Reed-Solomon parity holds",
	downlink.ProofCRC:      "the CRC of the frames holds",
	downlink.ProofLengths:  "each length leads to the next header",
	downlink.ProofPointers: "the first header pointers agree with the packets",
	downlink.ProofCounts:   "the frame counts step by one",
	downlink.ProofStated:   "the flags or the profile say how to read it",
}

// Proof says what the reading of the input rests on. It is empty for a merge or a sort.
func Proof(s *downlink.Stats) string {
	if s.Proof == "" {
		return ""
	}
	if s.Proof == downlink.ProofParity && s.Profile.Code().IsSoft() {
		return "parity: the codewords decode"
	}
	return fmt.Sprintf("%s: %s", s.Proof, proofs[s.Proof])
}

// Received says how much came out.
func Received(s *downlink.Stats) string {
	if d := s.DDS; d != nil {
		return fmt.Sprintf("%s with %s, %s, %s of other instruments",
			Of(d.Science, "science format"), Of(d.Vectors, "vector"), Of(d.Housekeeping, "housekeeping format"), Of(d.Foreign, "record")) +
			listed(part{d.Breaks, Plural(d.Breaks, "long pause") + " with no loss"})
	}
	what := fmt.Sprintf("%s (%s) on %s", Of(s.Packets.Total, "packet"), Size(s.Packets.Bytes), Of(int64(len(s.APIDs)), "APID"))
	if s.Input.HasFrames() {
		what += " from " + Of(s.Frames.Total, "frame")
	}
	p := s.Packets
	return what + listed(part{p.Repeated, "repeated"}, part{p.OutOfOrder, "out of order"}, part{p.Restarts, "with the count restarted"}, part{p.Encapsulated, Plural(p.Encapsulated, "encapsulation packet") + " beside them"})
}

// Remarks says when the link changed, and which sequence counts cannot show a loss.
func Remarks(s *downlink.Stats) (lines []string) {
	const maxNamed = 8
	for _, change := range s.Changes[:min(len(s.Changes), maxNamed)] {
		lines = append(lines, fmt.Sprintf("At offset %d the link changes to %s", change.Offset, Link(&downlink.Stats{Input: s.Input, Profile: change.Profile})))
	}
	if s.Sort != nil {
		lines = append(lines, sortRemarks(s.Sort)...)
	}
	lines = append(lines, sharedRemarks(s)...)
	var names []string
	var skipped int64
	for _, a := range s.APIDs {
		if a.Count == downlink.CountIrregular {
			names = append(names, fmt.Sprintf("%#x (%s skipped)", a.APID, Count(a.Skipped)))
			skipped += a.Skipped
		}
	}
	if len(names) > maxNamed {
		names = append(names[:maxNamed], fmt.Sprintf("and %d more (%s skipped in all)", len(names)-maxNamed, Count(skipped)))
	}
	if len(names) > 0 {
		lines = append(lines, "The sequence count is irregular, so that its gaps are not taken for losses, on APID "+strings.Join(names, ", "))
	}
	return lines
}

func sharedRemarks(s *downlink.Stats) []string {
	const maxNamed = 8
	var names []string
	for _, a := range s.APIDs {
		if a.Count == downlink.CountShared {
			names = append(names, fmt.Sprintf("%#x", a.APID))
		}
	}
	if s.Packets.MissingShared == 0 {
		return nil
	}
	if len(names) > maxNamed {
		names = append(names[:maxNamed], fmt.Sprintf("and %d more", len(names)-maxNamed))
	}
	return []string{fmt.Sprintf("APIDs %s share a sequence count, and together lack %s", strings.Join(names, ", "), Of(s.Packets.MissingShared, "packet"))}
}

func sortRemarks(s *downlink.SortStats) []string {
	name := func(p downlink.PacketID) string {
		return fmt.Sprintf("the first is APID %#x, count %d, at %s", p.APID, p.Seq, p.Time)
	}
	lines := []string{"Sorted " + Of(s.Recordings, "recording")}
	if s.UnusableBytes > 0 {
		lines[0] += "; " + Size(s.UnusableBytes) + " of them could not be used, which is a loss only where no other has the packets"
	}
	if s.Untimed > 0 {
		lines = append(lines, Of(s.Untimed, "packet")+" with no time came last, in the order of the input; a profile can say where the time is")
	}
	if s.Conflicts > 0 {
		lines = append(lines, fmt.Sprintf("Kept %s with the APID, time and count of another, but different contents; %s", Of(s.Conflicts, "packet"), name(s.FirstConflict)))
	}
	if s.WildTimes > 0 {
		lines = append(lines, fmt.Sprintf("Kept %s with a wild time in the order of the counts; %s", Of(s.WildTimes, "packet"), name(s.FirstWild)))
	}
	return lines
}

// Signal says how good the symbols were.
func Signal(s *downlink.SignalStats) string {
	byEbN0 := func(a, b downlink.SignalSpan) int { return cmp.Compare(a.EbN0, b.EbN0) }
	text := fmt.Sprintf("symbol error rate %.3g%%, Eb/N0 about %.1f dB", 100*s.ErrorRate, s.EbN0)
	if len(s.Along) > 1 {
		text += fmt.Sprintf(" (%.1f to %.1f along the pass)", slices.MinFunc(s.Along, byEbN0).EbN0, slices.MaxFunc(s.Along, byEbN0).EbN0)
	}
	if s.Relocks > 0 {
		text += ", " + Of(s.Relocks, "relock")
	}
	return text
}

// Frames lists the counts of frames that are not zero.
func Frames(f downlink.FrameStats) string {
	return Count(f.Total) + " in all" + listed(
		part{f.Idle, "idle"}, part{f.Corrected, "corrected (" + Of(f.CorrectedSymbols, "symbol") + ")"}, part{f.Recovered, "recovered"},
		part{f.Uncorrectable, "uncorrectable"}, part{f.Missing, "missing"}, part{f.Duplicate, "repeated"}, part{f.Resets, "with the count reset"})
}

type part struct {
	n    int64
	what string
}

func listed(parts ...part) (s string) {
	for _, p := range parts {
		if p.n > 0 {
			s += ", " + Count(p.n) + " " + p.what
		}
	}
	return s
}

// Channel says what is known of a channel beside its numbers.
func Channel(c downlink.ChannelStats) string {
	words := []string{c.Spacecraft, c.Name}
	if c.Link != 0 {
		words = append(words, fmt.Sprint("LIAU channel ", c.Link))
	}
	if c.Replay {
		words = append(words, "replay")
	}
	if c.NoPackets {
		words = append(words, "holds no packets")
	}
	return strings.Join(slices.DeleteFunc(words, func(w string) bool { return w == "" }), ", ")
}

var categories = [16]string{1: "acknowledgements", 2: "diagnostics", 3: "tables", 4: "housekeeping", 6: "attitude", 7: "events", 9: "memory dumps", 12: "commands"}

// Unit names the unit of an instrument that sends on an APID.
func Unit(apid uint16, instrument downlink.Instrument) string {
	switch in := catalog.Named(string(instrument)); {
	case in == nil:
		return "unassigned"
	case in.Unit != nil:
		return in.Unit(apid)
	default:
		return in.Title
	}
}

// Instrument names what an APID carries.
func Instrument(a downlink.APIDStats) string {
	name := Unit(a.APID, a.Instrument)
	if category := categories[pus.PCAT(a.APID)]; a.Instrument == downlink.STR && category != "" && name != "star tracker" {
		name += ", " + category
	}
	return name
}

// Missing says how many packets an APID lacks, if its count can tell.
func Missing(a downlink.APIDStats) string {
	if a.Count != "" {
		return string(a.Count)
	}
	return Count(a.Missing)
}

// Brief writes the few lines that end a run.
func Brief(w io.Writer, s *downlink.Stats, losses *Losses) {
	fmt.Fprintf(w, "Read %s", Input(s))
	if s.Input.HasFrames() {
		fmt.Fprintf(w, " (%s)", Link(s))
	}
	fmt.Fprintf(w, "\nGot %s\n", Received(s))
	for _, remark := range Remarks(s) {
		fmt.Fprintln(w, remark)
	}
	for _, k := range losses.Kinds() {
		fmt.Fprintf(w, "%s %s, %s\n", k.Heading(), k.What(), k.Where())
		for _, why := range k.Why() {
			fmt.Fprintln(w, "    ", why)
		}
	}
}

// Full writes everything, losses first.
func Full(w io.Writer, s *downlink.Stats, losses *Losses) {
	row := func(label, text string) { fmt.Fprintf(w, "%-12s%s\n", label, text) }
	if len(losses.Kinds()) == 0 {
		row("Losses", "none")
	}
	for i, k := range losses.Kinds() {
		row([...]string{"Losses", ""}[min(i, 1)], k.What())
		row("", "  "+k.Where())
		for _, why := range k.Why() {
			row("", "  "+why)
		}
	}
	fmt.Fprintln(w)
	row("Input", Input(s))
	if s.Input.HasFrames() {
		for i, part := range strings.Split(Link(s), "; ") {
			row([...]string{"Link", ""}[min(i, 1)], part)
		}
		if l := s.LIAU; l != nil {
			row("Superframes", Frames(l.Superframes))
			row("", fmt.Sprintf("%s on channel 1, %s on channel 2, %s redundant", Count(l.Channel1), Count(l.Channel2), Count(l.Redundant)))
		}
		row("Frames", Frames(s.Frames))
	}
	if s.Proof != "" {
		row("Proof", Proof(s))
	}
	if s.Unchecked {
		row("", "no parity or CRC is checked, so nothing would reveal a bit error")
	}
	if s.Signal != nil {
		row("Signal", Signal(s.Signal))
	}
	row("Received", Received(s))
	for _, remark := range Remarks(s) {
		row("Note", remark)
	}
	u := s.Usage
	row("Bytes", fmt.Sprintf("%s delivered, %s framing, %s idle, %s repeated, %s dropped, %s skipped",
		Size(u.Delivered), Size(u.Framing), Size(u.Idle), Size(u.Duplicate), Size(u.Dropped), Size(s.SkippedBytes)))

	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	for i, c := range s.Channels {
		if i == 0 {
			fmt.Fprint(t, "\nSCID\tVC\tFrames\tMissing\tUncorrectable\t\n")
		}
		link := strings.TrimRight("  "+Channel(c), " ")
		fmt.Fprintf(t, "%#x\t%d\t%s\t%s\t%s\t%s\n", c.SCID, c.VCID, Count(c.Frames), Count(c.Missing), Count(c.Uncorrectable), link)
	}
	for i, a := range s.APIDs {
		if i == 0 {
			fmt.Fprint(t, "\nAPID\thex\tPackets\tSize\tMissing\t  Instrument\n")
		}
		fmt.Fprintf(t, "%d\t%#03x\t%s\t%s\t%s\t  %s\n", a.APID, a.APID, Count(a.Packets), Size(a.Bytes), Missing(a), Instrument(a))
	}
	_ = t.Flush() // the caller's writer keeps the error
}

// Transfers says which file transfers there are, and how to get them.
func Transfers(all []downlink.CFDPStats) (lines []string) {
	for _, t := range all {
		where := fmt.Sprintf("on APID %#x, at byte %d", t.APID, t.Offset)
		if t.Encapsulated {
			where = "in encapsulation packets"
		}
		lines = append(lines, fmt.Sprintf("%s of CFDP in %s %s; downlink files delivers them", Of(t.Transactions, "transfer"), Of(t.PDUs, "PDU"), where))
	}
	return lines
}

// Protocols writes what a survey has found.
func Protocols(w io.Writer, s *downlink.Survey) {
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	for i, r := range s.PUS() {
		if i == 0 {
			fmt.Fprint(t, "\nAPID\tPUS\tPackets\t  Service\n")
		}
		fmt.Fprintf(t, "%d\t(%d,%d)\t%s\t  %s\n", r.APID, r.Service, r.Subtype, Count(r.Packets), pus.Name(r.Service, r.Subtype))
	}
	_ = t.Flush() // the caller's writer keeps the error
	for _, line := range Transfers(s.CFDP()) {
		fmt.Fprintf(w, "\n%-12s%s\n", "Files", line)
	}
}
