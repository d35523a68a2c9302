//go:build !(amd64 || arm64) || purego

package tier

const lanesName = ""

func best() Tier { return Portable }
