//go:build !purego

package viterbi

import "github.com/downlink/downlink/internal/kernel/tier"

//go:noescape
func forwardWide(work *work, symbols *byte, stride, groups int, decisions *byte, totals *uint16, swap int)

//go:noescape
func traceBackWide(work *work, decisions *byte, groups int, out *byte)

//go:noescape
func unweaveWide(work *work, rows *byte, n int, out *byte)

// kernelFor returns the widest kernel that so many lanes fill. Its width is 0 if there is none.
func kernelFor(lanes int) kernel {
	switch {
	case tier.HasAVX512() && lanes == Lanes:
		return kernel{64, forwardWide, traceBackWide, unweaveWide}
	case tier.HasLanes():
		return kernel{32, forwardLanes, traceBackLanes, unweaveLanes}
	}
	return kernel{}
}
