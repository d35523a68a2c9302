//go:build !purego

package rs

//go:noescape
func syndromesGFNI(shape *vectorShape, pass *vectorPass, roots, inverses *[MaxDepth]byte, dst, src, next, mask *byte, left, right uint64) uint64
