package follow

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/downlink/downlink/ccsds/frame"
)

func TestACountThatGoesOnFromIdleFramesIsAHandover(t *testing.T) {
	for count, want := range map[uint32]sign{1: 0, 2: gap | handover, 3: gap} {
		var s signs
		s.next(&frame.Frame{Pointer: frame.NoStart})
		s.next(&frame.Frame{VCID: 63, Count: 1, Pointer: frame.IdleOnly})
		assert.Equal(t, want, s.next(&frame.Frame{Count: count, Pointer: frame.NoStart}), "count %d", count)
	}
}
