// Package tier chooses between the assembly kernels and their pure-Go twins.
package tier

import "sync/atomic"

// A Tier is a set of kernels.
type Tier int32

// The tiers, slowest first.
const (
	Portable Tier = iota // pure Go
	Lanes                // AVX2 and BMI2, or NEON
	AVX512               // those, and AVX-512 with VBMI, VBMI2 and GFNI
)

func (t Tier) String() string { return [...]string{"portable", lanesName, "avx512"}[t] }

var active atomic.Int32

func init() { active.Store(int32(best())) }

// Active is the tier in use.
func Active() Tier { return Tier(active.Load()) }

// GFNI reports whether the AVX-512 kernels run.
func GFNI() bool { return Active() == AVX512 }

// HasLanes reports whether the AVX2 or NEON kernels run.
func HasLanes() bool { return Active() >= Lanes }

// Tiers lists the tiers that this CPU and build can run.
func Tiers() []Tier { return []Tier{Portable, Lanes, AVX512}[:best()+1] }

// Force makes decoders created from now on use t, for tests and benchmarks.
func Force(t Tier) (restore func()) {
	before := active.Swap(int32(min(t, best())))
	return func() { active.Store(before) }
}
