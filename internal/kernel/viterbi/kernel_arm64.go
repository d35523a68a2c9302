//go:build !purego

package viterbi

import "github.com/downlink/downlink/internal/kernel/tier"

func kernelFor(int) kernel {
	if tier.HasLanes() {
		return kernel{16, forwardLanes, traceBackLanes, unweaveLanes}
	}
	return kernel{}
}
