package crc16

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCatalogueCheckValue(t *testing.T) {
	require.Equal(t, uint16(0x29b1), Sum([]byte("123456789")))
	require.Zero(t, Sum(Append([]byte("123456789"), 0)))
}
