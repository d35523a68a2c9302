//go:build !purego

package crc16

import "golang.org/x/sys/cpu"

var carryless = cpu.X86.HasPCLMULQDQ && cpu.X86.HasAVX

//go:noescape
func sumCarryless(data *byte, n int, c *foldingConstants) uint16
