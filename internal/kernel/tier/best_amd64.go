//go:build !purego

package tier

import "golang.org/x/sys/cpu"

const lanesName = "avx2"

func best() Tier {
	x := &cpu.X86
	if !x.HasAVX2 || !x.HasBMI2 {
		return Portable
	}
	if x.HasAVX512F && x.HasAVX512BW && x.HasAVX512VL && x.HasAVX512DQ &&
		x.HasAVX512VBMI && x.HasAVX512VBMI2 && x.HasAVX512GFNI {
		return AVX512
	}
	return Lanes
}
