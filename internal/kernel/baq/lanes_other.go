//go:build !(amd64 || arm64) || purego

package baq

const noLanes = "baq: the AVX2 and NEON kernels are not built in"

func reconstructLanes(_ *float32, _ *byte, _ int, _ *[4][32]byte, _ int) { panic(noLanes) }
func unpackLanes3(_, _ *byte, _ *[5][2][16]byte, _ int)                  { panic(noLanes) }
func unpackLanes4(_, _ *byte, _ *[5][2][16]byte, _ int)                  { panic(noLanes) }
func unpackLanes5(_, _ *byte, _ *[5][2][16]byte, _ int)                  { panic(noLanes) }
