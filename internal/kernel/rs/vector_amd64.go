//go:build !purego

package rs

//go:noescape
func syndromesGFNI(shape *vectorShape, pass *vectorPass, roots, inverses *[MaxDepth]byte, dst, src, next, mask *byte, left, right uint64) uint64

//go:noescape
func syndromeAffine(shape *laneShape, factors *[16]byte, folds *[2][16]byte, block *byte, roots, inverses *[MaxDepth]byte)

//go:noescape
func solveVectors8(out *solution, tables *solverTables, s *syndromes, words uint64)

//go:noescape
func solveVectors16(out *solution, tables *solverTables, s *syndromes, words uint64)

//go:noescape
func irregularWords8(s *syndromes) uint64

//go:noescape
func irregularWords16(s *syndromes) uint64
