//go:build !purego

package tier

import "golang.org/x/sys/cpu"

const lanesName = "avx2"

// extendedFeatures is ECX of CPUID leaf 7. x/sys/cpu tells of GFNI only beside AVX-512.
func extendedFeatures() uint32

func best() Tier {
	const gfni = 1 << 8
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasBMI2:
		return Portable
	case extendedFeatures()&gfni == 0:
		return Lanes
	case x.HasAVX512F && x.HasAVX512BW && x.HasAVX512VL && x.HasAVX512DQ && x.HasAVX512VBMI && x.HasAVX512VBMI2:
		return AVX512
	}
	return GFNI
}
