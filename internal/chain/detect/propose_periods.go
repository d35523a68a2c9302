package detect

import (
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
)

// bareReadings looks for frames and codeblocks by their headers alone.
func (v *view) bareReadings() (all []Reading) {
	if !v.wants(link.Frames) && !v.wants(link.CADU) || v.Format.Variable && !v.IsOpen(link.KeyVariable) {
		return nil
	}
	periods := propose.Periods(v.Data, 0, v.null)
	if len(periods) == 0 && len(v.Data) > 2*propose.SearchLen {
		periods = propose.Periods(v.Data, len(v.Data)-propose.SearchLen, v.null)
	}
	for _, p := range slices.Concat(v.statedPeriods(), periods, propose.EdgePeriods(v.Data, periods, v.AtStart, v.AtEnd)) {
		if slices.ContainsFunc(v.strides, func(stride int) bool { return p.Len%stride == 0 }) {
			continue
		}
		s := spacing{n: p.Len, trial: p.Blocks(v.Data), regular: p.First+2*p.Len <= len(v.Data)+propose.MaxSurveyed}
		s.Coding, s.Format, s.Spacecraft = p.Randomiser, p.Kind, []uint16{p.SCID}
		s.Coding.Marker = cadu.NoMarker
		if len(s.trial) == 0 {
			continue
		}
		all = append(all, v.readingsOf(&s)...)
		if sync := propose.ConstantBefore(v.Data, p); sync != "" && v.IsOpen(link.KeyMarker) && v.wants(link.CADU) && !v.Running {
			all = append(all, v.markedBy(sync)...)
		}
		sortReadings(all)
		if endsSearch(all) {
			break
		}
	}
	return all
}

// statedPeriods returns the frames of a profile, or a lone frame, if the input begins with one.
func (v *view) statedPeriods() (all []propose.Period) {
	lengths := []int{v.Coding.FrameLen() + v.Coding.Envelope}
	if v.Coding.Marker == cadu.NoMarker {
		lengths = append(lengths, v.Stride())
	}
	if v.AtStart && (v.AtEnd || v.Paused) && !v.IsWhole() {
		lengths = append(lengths, len(v.Data))
	}
	for _, n := range slices.Compact(lengths) {
		randomiser := cadu.Coding{}
		if v.Coding.Marker == cadu.NoMarker {
			randomiser = cadu.Coding{Randomised: v.Coding.Randomised, LongRandomiser: v.Coding.LongRandomiser}
		}
		if p, ok := propose.PeriodAt(v.Data, 0, n, randomiser); ok {
			all = append(all, p)
		}
	}
	return all
}

func (v *view) variableReadings() (all []Reading) {
	if !v.wants(link.Frames) && !v.wants(link.CADU) {
		return nil
	}
	for _, l := range propose.VariableFrames(v.Data, v.Format.Variable) {
		all = append(all, v.measureCoding(l)...)
	}
	return all
}
