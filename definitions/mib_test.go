package definitions_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/tables"
)

type mibCase struct {
	File, Name, Alarm string
	Index             int
	Raw, Eng          map[string]any
}

func TestEveryPacketOfAMIBGivesItsValues(t *testing.T) {
	for dir, folder := range map[string]string{"real/mib/": "stix-2.26.34", "data/mib/": "tables"} {
		var set definitions.Set
		require.NoError(t, set.AddFile(fixtures.Path(t, dir+folder)))
		var raw, eng, alarms []map[string]any
		file := ""
		for _, c := range fixtures.JSON[mibCase](t, dir+"expected.jsonl") {
			if c.File != file {
				file = c.File
				raw, _, _ = rowsOf(t, &set, fixtures.Read(t, dir+file), tables.Options{Raw: true})
				eng, alarms, _ = rowsOf(t, &set, fixtures.Read(t, dir+file), tables.Options{})
			}
			what := fmt.Sprint(file, " ", c.Index)
			require.Equal(t, c.Name, raw[c.Index]["table"], "%s: %v", what, raw[c.Index])
			requireValues(t, c.Raw, raw[c.Index], what)
			requireValues(t, c.Eng, eng[c.Index], what)
			if c.Alarm != "" {
				require.Equal(t, []any{c.Alarm, json.Number(strconv.Itoa(c.Index))}, []any{alarms[0]["level"], alarms[0]["seq"]})
				alarms = alarms[1:]
			}
		}
	}
}

// mibOf takes tables whose fields are separated by bars.
func mibOf(tables map[string]string) fs.FS {
	folder := fstest.MapFS{}
	for name, text := range tables {
		folder[name] = &fstest.MapFile{Data: []byte(strings.ReplaceAll(text, "|", "\t"))}
	}
	return folder
}

// report returns TM(3,25) of APID 1 with a header of 3 bytes and a CRC.
func report(seq int, digits string) []byte {
	data, _ := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	r := pus.Report{Layout: pus.Layout{HeaderLength: 3, CRC: true}, Data: data}
	r.Header, r.Service, r.Subtype = ccsds.Header{APID: 1, Flags: ccsds.Standalone, Seq: uint16(seq)}, 3, 25
	packet, _ := r.AppendBinary(nil)
	return packet
}

var untidyMIB = map[string]string{
	"PIC.DAT": "3|25|9|8|-1|0",
	"Pid.dat": "# a title\r\n3|25|1|1|0|1|||-1|9||||1\r\n3|25|1|2|0|2|||-1|9||||1\r\n3|25|1|3|0|3|||7|10||||1\r\n3|25|1|4|0|4|||-1|9\r\n3|25|1|1|0|5|||-1|9\r\n3|25|1|6|0|6|||8|10||||1",
	"pcf.dat": "MODE||||3|4\nGATED||||3|4||MODE\nSTATE||||2|8||||S\nCDS||||9|1\nSPAN||||10|4\nLOW||||3|12|||||||||||||||||L\nPAD||||3|4|16\nNAME||||8|0\nSUM||||3|4|||||D\nMIL||||5|4",
	"plf.dat": "MODE|1|10\nGATED|2|10\nSTATE|2|11\nSUM|2|10\nGHOST|4|10",
	"vpd.dat": "7|1|CDS\n7|2|SPAN\n7|3|LOW\n7|10|NAME\n7|4|PAD\n7|11|MIL\n8|0|X|1|-1\n8|1|MODE",
	"txp.dat": "A|0|0|Off\nA|1|1|On\nB|1|1|Shut", "cur.dat": "STATE|1|MODE|0|A\nSTATE|2|MODE|1|B",
	"ocf.dat": "STATE|1|1|C|A", "ocp.dat": "STATE|1|H|On",
}

func TestAnUntidyMIB(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddMIB(mibOf(untidyMIB)))
	require.Len(t, set.Warnings(), 3)
	require.Regexp(t, "left out: SUM.*4 is not decoded.*GHOST.*5 has the same", fmt.Sprint(set.Warnings()))
	damaged := report(9, "01 00")
	damaged[10]++
	rows, alarms, summary := rowsOf(t, &set, slices.Concat(
		report(0, "02 05 01"), report(1, "01 00"), report(2, "02 05 01"), report(3, "01 01"), report(4, "02 05 01"),
		report(5, "03 0002 000005dc ff80 0201 ff07 02 4142 400000010000"), report(6, "06 010203"), report(7, "04 00"), report(8, "01"), damaged,
	), tables.Options{})
	for i, want := range []map[string]any{
		{"GATED": nil, "STATE": nil}, {"MODE": 0.0}, {"GATED": nil, "STATE": "On"}, {"MODE": 1.0}, {"table": "2", "GATED": 5.0, "STATE": "Shut"},
		{"CDS": 172801.5, "SPAN": -0.5, "LOW": 258.0, "PAD": 7.0, "NAME": "AB", "MIL": 1.0}, {"MODE": []any{1.0, 2.0, 3.0}},
		{"cause": "undecodable"}, {"cause": "undecodable"}, {"cause": "bad_crc"},
	} {
		requireValues(t, want, rows[i], fmt.Sprint("packet ", i))
	}
	require.Equal(t, []int64{2, 1}, []int64{summary.Invalid, summary.Uncalibrated})
	require.Equal(t, []any{"critical", "Shut"}, []any{alarms[len(alarms)-1]["level"], alarms[len(alarms)-1]["label"]})
	require.ErrorContains(t, set.AddFile(filepath.Join(folderOf(t, untidyMIB), "pcf.dat")), "give its folder")
}

func TestTheShortWayChecksKeysAndCRCs(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddMIB(mibOf(largeMIB(3, true))))
	var packets [][]byte
	for n := range 300 {
		packets = append(packets, report(n, fmt.Sprintf("%04x", n/100)+strings.Repeat("0001", 13)))
	}
	packets[150][20]++
	rows, _, _ := rowsOf(t, &set, slices.Concat(packets...), tables.Options{})
	require.Len(t, rows, len(packets))
	for n, row := range rows {
		require.Equal(t, n != 150, row["table"] == fmt.Sprint(n/100), n)
	}
}

func FuzzMIB(f *testing.F) {
	names := []string{"PIC.DAT", "Pid.dat", "pcf.dat", "plf.dat", "vpd.dat", "txp.dat", "cur.dat", "ocf.dat", "ocp.dat", "caf.dat", "cap.dat", "mcf.dat", "lgf.dat", "tpcf.dat"}
	var seed []string
	for _, name := range names {
		seed = append(seed, untidyMIB[name])
	}
	f.Add(strings.Join(seed, ";"), []byte("\x03 and enough bytes for its values"))
	f.Add(";3|25|1|0|0|1|||9|9;N||7||3|4\nV||||11|0|||N\nC||||3|4||||||K;C|1|9|0|3|4;9|1|N|2\n9|2|N\n9|3|V;;;C|1|1|U|I;C|1|S|1|2|N|1;K||R|U|H|||P;K|1|1\nK|A|2", []byte("\x01\x07\x07"))
	f.Fuzz(func(t *testing.T, text string, data []byte) {
		files := map[string]string{}
		for i, table := range strings.SplitN(text, ";", len(names)) {
			files[names[i]] = table
		}
		var set definitions.Set
		if len(data) < 1000 && set.AddMIB(mibOf(files)) == nil {
			set.Tables()
			fixtures.ValidJSONLines(t, written(t, &set, report(0, hex.EncodeToString(data)), report(1, "01 01"), report(2, hex.EncodeToString(data))))
		}
	})
}

// largeMIB has kinds of packet with 12 or 13 parameters each.
func largeMIB(kinds int, hasCRC bool) map[string]string {
	var pid, pcf, plf strings.Builder
	for k := range kinds {
		fmt.Fprintf(&pid, "3|25|1|%d|0|%[1]d|A made-up packet||-1|11|Y||Y|%d\n", k, strings.Count(fmt.Sprint(hasCRC), "true"))
		for i := range 13 - k%2 {
			fmt.Fprintf(&pcf, "P%d_%d|A made-up parameter of 16 bits||V|3|12|16|||N|R||F|N|||105||\n", k, i)
			fmt.Fprintf(&plf, "P%d_%d|%[1]d|%[3]d|0|1|0|0|1\n", k, i, 11+2*i)
		}
	}
	return map[string]string{"pic.dat": "3|25|9|16|-1|0", "pid.dat": pid.String(), "pcf.dat": pcf.String(), "plf.dat": plf.String()}
}

func BenchmarkLoadMIB(b *testing.B) {
	folder := mibOf(largeMIB(10_000, false))
	for name, tables := range map[string]bool{"lazily": false, "with every table": true} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				var set definitions.Set
				require.NoError(b, set.AddMIB(folder))
				if tables {
					require.Len(b, set.Tables(), 10_000)
				}
			}
		})
	}
}

func BenchmarkMIBAgainstXTCE(b *testing.B) {
	var fromMIB, fromXTCE definitions.Set
	require.NoError(b, fromMIB.AddMIB(mibOf(largeMIB(10_000, false))))
	var types string
	list := entry("sid", place("containerStart", 72))
	for i := range 13 {
		types += integer(fmt.Sprint("p", i), 16, "")
		list += entry(fmt.Sprint("p", i), "")
	}
	require.NoError(b, fromXTCE.AddXTCE(strings.NewReader(document(integer("sid", 16, "")+types, list, ""))))
	var recording []byte
	for n := range 200_000 {
		recording = append(recording, report(n%16384, fmt.Sprintf("0000%052x", n))...)
	}
	for name, set := range map[string]*definitions.Set{"MIB": &fromMIB, "XTCE": &fromXTCE} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(recording)))
			for b.Loop() {
				r, err := downlink.NewReader(bytes.NewReader(recording), downlink.Options{Input: downlink.InputPackets})
				require.NoError(b, err)
				_, err = tables.Write(r, tables.InFolder(b.TempDir()), tables.Options{Definitions: set, Format: tables.Parquet})
				require.NoError(b, err)
			}
		})
	}
}
