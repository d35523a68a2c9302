//go:build !amd64 || purego

package rs

const noGFNI = "rs: the GFNI kernels are not built in"

func syndromesGFNI(_ *vectorShape, _ *vectorPass, _, _ *[MaxDepth]byte, _, _, _, _ *byte, _, _ uint64) uint64 {
	panic(noGFNI)
}

func syndromeAffine(_ *laneShape, _ *[16]byte, _ *[2][16]byte, _ *byte, _, _ *[MaxDepth]byte) {
	panic(noGFNI)
}

func solveVectors8(*solution, *solverTables, *syndromes, uint64)  { panic(noGFNI) }
func solveVectors16(*solution, *solverTables, *syndromes, uint64) { panic(noGFNI) }
func irregularWords8(*syndromes) uint64                           { panic(noGFNI) }
func irregularWords16(*syndromes) uint64                          { panic(noGFNI) }
