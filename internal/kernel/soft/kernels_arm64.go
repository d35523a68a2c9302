//go:build !purego

package soft

import "github.com/downlink/downlink/internal/kernel/tier"

var lanes = kernels{16, weighLanes, sumsLanes, peaksLanes, checksLanes, paritiesLanes, oneParityLanes, threeParitiesLanes}

func kernelsFor(int) *kernels {
	if tier.HasLanes() {
		return &lanes
	}
	return &portable
}
