//go:build !amd64 || purego

package rs

func syndromesGFNI(_ *vectorShape, _ *vectorPass, _, _ *[MaxDepth]byte, _, _, _, _ *byte, _, _ uint64) uint64 {
	panic("rs: the GFNI kernel is not built in")
}
