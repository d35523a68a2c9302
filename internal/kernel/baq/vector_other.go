//go:build !amd64 || purego

package baq

const notBuilt = "baq: the x86 kernels are not built in"

func reconstructAVX512(*float32, *byte, int, *[32]float32, int) { panic(notBuilt) }
func unpackAVX512(*byte, *byte, *unpackShape, int)              { panic(notBuilt) }
func bypassAVX512(*float32, *byte, int, int)                    { panic(notBuilt) }

func huffmanBMI2(_ *huffmanTable, _, _ *[256]byte, _, _ uint, _ *[256][4]uint8) uint { panic(notBuilt) }
