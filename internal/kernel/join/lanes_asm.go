//go:build (amd64 || arm64) && !purego

package join

//go:noescape
func commasLanes(out, slots *byte, n int, result *progress, leads *Lead)

//go:noescape
func leadsLanes(out, slots *byte, n int, result *progress, leads *Lead)
