//go:build !purego

package tier

const lanesName = "neon"

func best() Tier { return Lanes }
