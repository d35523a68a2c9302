//go:build !purego

package rs

//go:noescape
func syndromesGFNI(shape *vectorShape, pass *vectorPass, out *[MaxDepth]byte, dst, src, next, mask *byte, left, right uint64) uint64
