package cli

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
)

// A faultyContext panics when a recording first waits on it.
type faultyContext struct{ context.Context }

func (faultyContext) Done() <-chan struct{} { panic("a fault") }

func TestAPanicCostsOnlyItsRecording(t *testing.T) {
	m := &member{Input: "-"}
	(&archive{session: &session{ctx: faultyContext{t.Context()}, args: []string{"info", "-"}}}).runMember(m)
	require.Equal(t, "failed", m.Status)
	require.Contains(t, m.Error, "a fault in downlink itself")
}
