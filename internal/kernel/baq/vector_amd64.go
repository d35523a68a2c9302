//go:build !purego

package baq

//go:noescape
func reconstructAVX512(dst *float32, codes *byte, stride int, values *[32]float32, groups int)

//go:noescape
func unpackAVX512(codes, data *byte, shape *unpackShape, groups int)

//go:noescape
func bypassAVX512(dst *float32, data *byte, stride, groups int)

//go:noescape
func huffmanBMI2(t *huffmanTable, out, data *[256]byte, pos, n uint, lastEnds *[256][4]uint8) (end uint)
