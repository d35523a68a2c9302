//go:build (amd64 || arm64) && !purego

package soft

//go:noescape
func weighLanes(dst, src, flips *int8, flipStep int, tables *Gain, n int)

//go:noescape
func sumsLanes(arena *int8, table *int32, n int)

//go:noescape
func peaksLanes(dst, even, odd *int8, limit *[16]uint8, n int)

//go:noescape
func checksLanes(arena *int8, table *int32, messages *int8, degree, vectors, stride int, limits *limits)

//go:noescape
func paritiesLanes(arena *int8, table *int32, degree, vectors int, out *[8]uint64)

//go:noescape
func oneParityLanes(step *int16, steps int, alpha, edges, passed, posterior *int16)

//go:noescape
func threeParitiesLanes(step *int16, steps int, alpha, edges, passed, posterior *int16)
