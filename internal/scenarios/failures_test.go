package scenarios_test

import (
	"archive/tar"
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/sim/strangers"
)

// loadFailure reads an archive of testdata/failures. testdata/README.md has the format.
func loadFailure(t *testing.T, path string) (pass strangers.Pass) {
	packed, err := os.ReadFile(path)
	require.NoError(t, err)
	data, err := zstd.DecodeTo(nil, packed)
	require.NoError(t, err)
	archive := tar.NewReader(bytes.NewReader(data))
	next := func(name string) []byte {
		header, err := archive.Next()
		require.NoError(t, err)
		require.Equal(t, name, header.Name)
		contents, err := io.ReadAll(archive)
		require.NoError(t, err)
		return contents
	}
	split := func(list []byte) (packets [][]byte) {
		for len(list) > 0 {
			end := 4 + int(be.Uint32(list))
			packets, list = append(packets, list[4:end]), list[end:]
		}
		return packets
	}
	pass.Recording = next("recording")
	pass.Sent = split(next("sent"))
	pass.Due = split(next("due"))
	return pass
}

// eachFailure runs check on the recordings of one kind that were once read wrongly.
func eachFailure(t *testing.T, kind string, check func(*testing.T, strangers.Pass)) {
	paths, _ := filepath.Glob("testdata/failures/" + kind + "-*.tar.zst")
	require.NotEmpty(t, paths)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			check(t, loadFailure(t, path))
		})
	}
}

func TestPacketsOfOneLengthAreNoFrames(t *testing.T) {
	eachFailure(t, "one-length", func(t *testing.T, pass strangers.Pass) {
		got := read(t, bytes.NewReader(pass.Recording), downlink.Options{})
		require.Equal(t, downlink.InputPackets, got.stats.Input)
		require.Equal(t, pass.Due, got.packets)
	})
}

// A shared frame count hides whose frames were lost, and the first header pointer agrees by chance.
func TestTheFirstPacketOfAnAPIDIsNotSpliced(t *testing.T) { eachFailure(t, "spliced", requireAllDue) }

func requireAllDue(t *testing.T, pass strangers.Pass) {
	got := read(t, bytes.NewReader(pass.Recording), downlink.Options{})
	require.Zero(t, got.missing(t, pass, "the recording"))
}

func TestFramesAreNoLoosePackets(t *testing.T) {
	eachFailure(t, "few-frames", func(t *testing.T, pass strangers.Pass) {
		if r, err := downlink.NewReader(bytes.NewReader(pass.Recording), downlink.Options{}); err == nil {
			require.NotEqual(t, downlink.InputPackets, r.Input())
		}
	})
}

func TestLinksThatCannotBeProvenInventNothing(t *testing.T) {
	eachFailure(t, "unproven", func(t *testing.T, pass strangers.Pass) {
		if r, err := downlink.NewReader(bytes.NewReader(pass.Recording), downlink.Options{}); err == nil {
			var got result
			got.collect(t, r)
			requireSubset(t, pass.Sent, got.packets, "invented")
		}
	})
}

func TestALostFrameIsSeenThoughNoCountSteps(t *testing.T) {
	eachFailure(t, "stuck-count", func(t *testing.T, pass strangers.Pass) {
		got := read(t, bytes.NewReader(pass.Recording), downlink.Options{})
		require.NotEmpty(t, got.packets)
		requireSubset(t, pass.Sent, got.packets, "spliced")
	})
}

func TestAFileThatBeginsInsideAPacketInventsNone(t *testing.T) {
	eachFailure(t, "late-start", func(t *testing.T, pass strangers.Pass) {
		got := read(t, bytes.NewReader(pass.Recording), downlink.Options{Input: downlink.InputPackets})
		require.NotEmpty(t, got.packets)
		requireSubset(t, pass.Sent, got.packets, "invented")
	})
}

// Each was once read under a wrong link: as wrapped packets, or by a layout that the first few frames suggested.
func TestFramesGiveJustWhatWasSent(t *testing.T) { eachFailure(t, "whole", requireAllDue) }

func TestTheCountsOfIdleFramesShowNoFalseLoss(t *testing.T) {
	eachFailure(t, "idle-counts", func(t *testing.T, pass strangers.Pass) {
		got := read(t, bytes.NewReader(pass.Recording), downlink.Options{})
		require.Zero(t, got.missing(t, pass, "the recording"))
		require.Zero(t, got.stats.Frames.Missing)
	})
}

// One channel shares its count with the idle frames, and frames are lost.
func TestACountThatIdleFramesShareCostsNoPacketOnAStream(t *testing.T) {
	eachFailure(t, "late-idles", func(t *testing.T, pass strangers.Pass) {
		got := read(t, iotest.OneByteReader(bytes.NewReader(pass.Recording)), downlink.Options{})
		require.Zero(t, got.missing(t, pass, "the recording"))
	})
}
