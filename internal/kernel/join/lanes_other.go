//go:build !(amd64 || arm64) || purego

package join

const noLanes = "join: the AVX2 and NEON kernels are not built in"

func commasLanes(_, _ *byte, _ int, _ *progress, _ *Lead) { panic(noLanes) }
func leadsLanes(_, _ *byte, _ int, _ *progress, _ *Lead)  { panic(noLanes) }
