//go:build !amd64 || purego

package crc16

const carryless = false

func sumCarryless(*byte, int, *foldingConstants) uint16 { panic("crc16: the kernel is not built in") }
