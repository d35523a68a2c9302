package simulate

import "math"

// A circular, sun-synchronous orbit like Sentinel-1's.
const (
	earthRadius     = 6378137.0
	earthFlattening = 1 / 298.257223563
	earthRate       = 7.292115e-5 // rad/s
	orbitRadius     = earthRadius + 693e3
	inclination     = 98.18 * math.Pi / 180
	degrees         = 180 / math.Pi
)

var meanMotion = math.Sqrt(3.986004418e14 / (orbitRadius * orbitRadius * orbitRadius))

// A state is where the spacecraft is and how it points.
type state struct {
	position, velocity          [3]float64 // Earth-fixed
	latitude, longitude, height float64    // degrees, m
	quaternion                  [4]float64 // scalar last; it turns with the orbit
}

// stateAt returns the state t seconds into the pass.
func stateAt(t float64) (s state) {
	anomaly := 0.6 + meanMotion*t
	sinU, cosU := math.Sincos(anomaly)
	sinI, cosI := math.Sincos(inclination)
	sinE, cosE := math.Sincos(-0.3 + earthRate*t)
	fixed := func(x, y, z float64) [3]float64 { return [3]float64{cosE*x + sinE*y, cosE*y - sinE*x, z} }
	speed := orbitRadius * meanMotion
	s.position = fixed(orbitRadius*cosU, orbitRadius*sinU*cosI, orbitRadius*sinU*sinI)
	s.velocity = fixed(-speed*sinU, speed*cosU*cosI, speed*cosU*sinI)
	s.velocity[0] += earthRate * s.position[1]
	s.velocity[1] -= earthRate * s.position[0]

	const e2 = earthFlattening * (2 - earthFlattening)
	axial := math.Hypot(s.position[0], s.position[1])
	latitude := math.Atan2(s.position[2], axial)
	for range 5 {
		sin, cos := math.Sincos(latitude)
		normal := earthRadius / math.Sqrt(1-e2*sin*sin)
		s.height = axial*cos + (s.position[2]+e2*normal*sin)*sin - normal
		latitude = math.Atan2(s.position[2]+e2*normal*sin, axial)
	}
	s.latitude, s.longitude = latitude*degrees, math.Atan2(s.position[1], s.position[0])*degrees

	// A turn by the inclination about x, then by the anomaly about the new z.
	sinHalfI, cosHalfI := math.Sincos(inclination / 2)
	sinHalfU, cosHalfU := math.Sincos(anomaly / 2)
	s.quaternion = [4]float64{sinHalfI * cosHalfU, -sinHalfI * sinHalfU, cosHalfI * sinHalfU, cosHalfI * cosHalfU}
	return s
}
