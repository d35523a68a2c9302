package cli_test

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestEDDSWithAMIBGivesHousekeeping(t *testing.T) {
	in, mib, out := fixtures.Path(t, "real/mib/stix-hk.edds.xml"), fixtures.Path(t, "real/mib/stix-2.26.34"), t.TempDir()
	require.Equal(t, string(fixtures.Read(t, "real/mib/stix-hk.pkt")), mustRun(t, "packets", in, "-o", "-"))
	mustRun(t, "decode", in, "--definitions", mib, "--received", "-o", out)
	require.Regexp(t, `(?m)^2020-12-01T12:11:43.738585000Z,1444,1338,`, string(load(t, filepath.Join(out, "YIX54102.csv"))))
	require.Contains(t, mustRun(t, "report", in, "--definitions", mib, "--plot", "hk_dpu_3v3_c", "-o", "-"), "<h2>Parameters")

	text := string(load(t, in))
	damaged := strings.Replace(text[:len(text)-200], "0da4c53b", "0da4c5xx", 1)
	status, stdout, stderr := run(t, "packets", save(t, "cut.xml", []byte(damaged)), "-o", "-")
	require.Zero(t, status, stderr)
	require.Len(t, stdout, 8*109)
	require.Regexp(t, `(?s)not hex.*cut off`, stderr)
}

func TestPUSWithNoDatabase(t *testing.T) {
	in, out := fixtures.Path(t, "real/corpus/euclid.u8"), t.TempDir()
	var info struct{ PUS []downlink.PUSStats }
	require.NoError(t, json.Unmarshal([]byte(mustRun(t, "info", in, "--json")), &info))
	require.NotEmpty(t, info.PUS)
	require.Contains(t, mustRun(t, "info", in), "housekeeping parameter report")
	_, _, stderr := run(t, "decode", in, "-o", t.TempDir())
	require.Contains(t, stderr, `{"pus": {"header_length"`)

	mustRun(t, "decode", in, "--profile", `{"pus": {"header_length": 10, "event_bits": 16, "sid_bits": 16, "crc": true}}`, "-o", out)
	require.Regexp(t, `(?m)^time,apid,seq,service,subtype,event_id,severity,data\n(.*\n)*.*,5,\d,606,`, string(load(t, filepath.Join(out, "pus_events.csv"))))
	rows := int64(0)
	for _, kind := range info.PUS {
		if kind.Service == 3 && kind.Subtype >= 25 {
			rows += kind.Packets
		}
	}
	require.EqualValues(t, 1+rows, bytes.Count(load(t, filepath.Join(out, "pus_housekeeping.csv")), []byte("\n")))
	require.NotContains(t, mustRun(t, "info", fixtures.Path(t, "real/definitions/jpss.pkts"), "--json"), `"pus"`)
}

func TestATimeMayBeLittleEndian(t *testing.T) {
	in := save(t, "in", packet(t, 5, ccsds.Standalone, 0, "\x68\xd6\x93\x66\x00\x80"))
	list := "5=" + save(t, "t.csv", []byte("name,data_type,bit_length\nT,uint,48\n"))
	profile := `{"time": {"format": "cuc", "fine": 2, "epoch": "unix", "byte_order": "little"}}`
	require.Contains(t, mustRun(t, "decode", in, "--input", "packets", "--definitions", list, "--profile", profile, "-o", "-"), "2024-07-14T13:45:12.5")
}
