//go:build !(amd64 || arm64) || purego

package viterbi

const noLanes = "viterbi: the AVX2 and NEON kernels are not built in"

func forwardLanes(_ *work, _ *byte, _, _ int, _, _ *byte, _ int) { panic(noLanes) }
func traceBackLanes(_ *work, _ *byte, _ int, _ *byte)            { panic(noLanes) }
