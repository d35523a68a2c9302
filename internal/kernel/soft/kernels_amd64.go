//go:build !purego

package soft

import "github.com/downlink/downlink/internal/kernel/tier"

//go:noescape
func weighWide(dst, src, flips *int8, flipStep int, tables *Gain, n int)

//go:noescape
func sumsWide(arena *int8, table *int32, n int)

//go:noescape
func peaksWide(dst, even, odd *int8, limit *[16]uint8, n int)

//go:noescape
func checksWide(arena *int8, table *int32, messages *int8, degree, vectors, stride int, limits *limits)

//go:noescape
func paritiesWide(arena *int8, table *int32, degree, vectors int, out *[8]uint64)

//go:noescape
func oneParityWide(step *int16, steps int, alpha, edges, passed, posterior *int16)

//go:noescape
func threeParitiesWide(step *int16, steps int, alpha, edges, passed, posterior *int16)

var (
	wide  = kernels{64, weighWide, sumsWide, peaksWide, checksWide, paritiesWide, oneParityWide, threeParitiesWide}
	lanes = kernels{32, weighLanes, sumsLanes, peaksLanes, checksLanes, paritiesLanes, oneParityLanes, threeParitiesLanes}
)

// kernelsFor returns the widest kernels whose vectors have at most so many bytes.
func kernelsFor(width int) *kernels {
	switch {
	case tier.HasAVX512() && width >= wide.width:
		return &wide
	case tier.HasLanes():
		return &lanes
	}
	return &portable
}
