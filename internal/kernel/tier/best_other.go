//go:build !amd64 || purego

package tier

func best() Tier { return Portable }
