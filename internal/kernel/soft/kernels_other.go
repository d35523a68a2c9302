//go:build !(amd64 || arm64) || purego

package soft

func kernelsFor(int) *kernels { return &portable }
