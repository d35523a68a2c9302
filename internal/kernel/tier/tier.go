// Package tier chooses between the assembly kernels and their pure-Go twins.
package tier

import "sync/atomic"

// A Tier is a set of kernels.
type Tier int32

// The tiers, slowest first.
const (
	Portable Tier = iota // pure Go
	Lanes                // AVX2 and BMI2, or NEON
	GFNI                 // AVX2, BMI2 and GFNI
	AVX512               // those, and AVX-512 with VBMI and VBMI2
)

func (t Tier) String() string { return [...]string{"portable", lanesName, "gfni", "avx512"}[t] }

var (
	highest = best()
	active  atomic.Int32
)

func init() { active.Store(int32(highest)) }

// Active is the tier in use.
func Active() Tier { return Tier(active.Load()) }

// HasAVX512 reports whether the AVX-512 kernels run.
func HasAVX512() bool { return Active() >= AVX512 }

// HasGFNI reports whether the AVX2 kernels that need GFNI run.
func HasGFNI() bool { return Active() >= GFNI }

// HasLanes reports whether the AVX2 or NEON kernels run.
func HasLanes() bool { return Active() >= Lanes }

// Tiers lists the tiers that this CPU and build can run.
func Tiers() []Tier { return []Tier{Portable, Lanes, GFNI, AVX512}[:highest+1] }

// Force makes decoders created from now on use t, for tests and benchmarks.
func Force(t Tier) (restore func()) {
	before := active.Swap(int32(min(t, highest)))
	return func() { active.Store(before) }
}
