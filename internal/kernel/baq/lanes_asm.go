//go:build (amd64 || arm64) && !purego

package baq

//go:noescape
func reconstructLanes(dst *float32, codes *byte, stride int, planes *[4][32]byte, n int)

//go:noescape
func unpackLanes3(codes, data *byte, shape *[5][2][16]byte, n int)

//go:noescape
func unpackLanes4(codes, data *byte, shape *[5][2][16]byte, n int)

//go:noescape
func unpackLanes5(codes, data *byte, shape *[5][2][16]byte, n int)
