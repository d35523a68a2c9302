package ephemerides

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/str"
)

// The values are the first row of the IAU's precession matrix for MJD 50123.9999: the equinox of that date.
func TestPrecessionMovesTheEquinox(t *testing.T) {
	q := precession(50123.9999 - 51544.5)
	equinox := q.then(quaternion{1, 0, 0, 0}).then(quaternion{-q[0], -q[1], -q[2], q[3]})
	require.InDeltaSlice(t, []float64{0.99999955043, 0.86966322e-3, 0.37791535e-3}, equinox[:3], 1e-10)
}

func TestAPrecessedAttitudeIsTurnedBackByTheCommandedDate(t *testing.T) {
	var text strings.Builder
	e := NewEphemeris(&text, Options{Attitude: true})
	e.Add(&str.ADB{Qs: 1 << 30, AttitudeQuality: str.ValidAttitude, IsPrecessionCorrected: true, JulianDate: 9000})
	require.NoError(t, e.Close())
	q := precession(9000)
	require.Contains(t, text.String(), "REF_FRAME_A = EME2000")
	require.Contains(t, text.String(), fmt.Sprintf("%.10f %.10f %.10f %.10f", q[0], q[1], q[2], q[3]))
}
