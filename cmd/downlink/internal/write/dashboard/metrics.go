package dashboard

import (
	"fmt"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
)

// counts gives a run's Stats as metrics. Its APIDs and channels are not known beforehand, so it describes none.
type counts struct {
	*Server
	collecting sync.Mutex
	// highest keeps a counter from falling when a gap is taken back, which Prometheus would read as a restart.
	highest map[string]int64
}

func (*counts) Describe(chan<- *prometheus.Desc) {}

func (c *counts) Collect(out chan<- prometheus.Metric) {
	c.collecting.Lock()
	defer c.collecting.Unlock()
	status, s := c.status()
	count := func(name, help string, n int64, labels prometheus.Labels) {
		key := name + labels["apid"]
		c.highest[key] = max(c.highest[key], n)
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("downlink_"+name+"_total", help, nil, labels), prometheus.CounterValue, float64(c.highest[key]))
	}
	count("bytes", "Bytes read, as they arrived.", status.Bytes, nil)
	count("skipped_bytes", "Bytes that held no frame, packet or record.", s.SkippedBytes, nil)
	count("frames", "Frames found.", s.Frames.Total, nil)
	count("corrected_frames", "Frames that had errors.", s.Frames.Corrected, nil)
	count("corrected_symbols", "Symbols corrected.", s.Frames.CorrectedSymbols, nil)
	count("recovered_frames", "Frames that were corrected beyond the limit of their code.", s.Frames.Recovered, nil)
	count("uncorrectable_frames", "Frames that gave no data.", s.Frames.Uncorrectable, nil)
	count("missing_frames", "Frames that the counts skip.", s.Frames.Missing, nil)
	count("packets", "Space packets.", s.Packets.Total, nil)
	count("crc_errors", "Packets that fail their CRC.", s.Packets.CRCErrors, nil)
	count("losses", "Losses of any cause.", s.Losses, nil)
	for _, a := range s.APIDs {
		count("apid_packets", "Packets of an APID.", a.Packets, prometheus.Labels{"apid": fmt.Sprint(a.APID)})
	}
	gauge := func(name, help string, value float64) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("downlink_"+name, help, nil, nil), prometheus.GaugeValue, value)
	}
	gauge("missing_packets", "Packets that the sequence counts skip, less those that came late.", float64(s.Packets.Missing))
	for _, state := range states {
		desc := prometheus.NewDesc("downlink_state", "1 for the state that the pass is in.", nil, prometheus.Labels{"state": string(state)})
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, oneIf(state == status.State))
	}
	gauge("state_seconds", "How long the state has lasted.", status.Seconds)
	gauge("bits_per_second", "The rate of the input over the last two seconds.", status.BitsPerSecond)
	gauge("input_bytes_per_second", "The same in bytes.", status.BitsPerSecond/8)
	gauge("noise_bytes", "Skipped bytes, and those that are still being searched.", float64(status.NoiseBytes))
	gauge("share_lost", "The share of the packets, or of the frames, that were lost.", status.ShareLost)
	gauge("record_failed", "1 if the raw bytes are no longer being recorded.", oneIf(status.RecordError != ""))
	if status.PacketAge != nil {
		gauge("last_packet_age_seconds", "The time since the last packet came.", *status.PacketAge)
	}
	if s.Signal != nil {
		latest := s.Signal.Along[len(s.Signal.Along)-1]
		gauge("symbol_error_rate", "The share of the symbols that were wrong, in the latest part of the pass.", latest.ErrorRate)
		gauge("ebn0_db", "An estimate of Eb/N0 in the latest part of the pass.", latest.EbN0)
		count("symbols", "Symbols that were compared with the decoded bits.", s.Signal.Symbols, nil)
		count("symbol_errors", "Those that were wrong.", s.Signal.SymbolErrors, nil)
		count("relocks", "Slips and jumps of phase that were followed.", s.Signal.Relocks, nil)
	}
	if t, ok := c.run.LastTime(); ok {
		gauge("last_packet_time_seconds", "The time in the last packet that had one.", float64(t.UTC().UnixNano())/1e9)
	}
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
