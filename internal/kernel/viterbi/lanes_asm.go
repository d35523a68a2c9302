//go:build (amd64 || arm64) && !purego

package viterbi

//go:noescape
func forwardLanes(work *work, symbols *byte, stride, groups int, decisions *byte, totals *uint16, swap int)

//go:noescape
func traceBackLanes(work *work, decisions *byte, groups int, out *byte)

//go:noescape
func unweaveLanes(work *work, rows *byte, n int, out *byte)
