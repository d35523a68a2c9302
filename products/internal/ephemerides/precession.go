package ephemerides

import "math"

// A quaternion has its scalar last.
type quaternion [4]float64

// then is the rotation of a frame by a, and then by b about its new axes.
func (a quaternion) then(b quaternion) quaternion {
	return quaternion{
		a[3]*b[0] + a[0]*b[3] + a[1]*b[2] - a[2]*b[1],
		a[3]*b[1] + a[1]*b[3] + a[2]*b[0] - a[0]*b[2],
		a[3]*b[2] + a[2]*b[3] + a[0]*b[1] - a[1]*b[0],
		a[3]*b[3] - a[0]*b[0] - a[1]*b[1] - a[2]*b[2],
	}
}

// precession turns EME2000 into the mean frame of a date, in days from JD 2451545, by the IAU 1976 model.
func precession(days float64) quaternion {
	t := days / 36525
	about := func(axis int, arcseconds float64) (q quaternion) {
		q[axis], q[3] = math.Sincos(arcseconds / 3600 * math.Pi / 360)
		return q
	}
	zeta, theta, z := t*(2306.2181+t*(0.30188+t*0.017998)), t*(2004.3109-t*(0.42665+t*0.041833)), t*(2306.2181+t*(1.09468+t*0.018203))
	return about(2, -zeta).then(about(1, theta)).then(about(2, -z))
}
