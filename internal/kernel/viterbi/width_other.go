//go:build !amd64

package viterbi

// width is the lanes in a vector.
const width = 16
