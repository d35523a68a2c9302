package simulate

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"time"

	"github.com/downlink/downlink/sar"
)

const (
	takeLines = 1 << 14
	// Encoding is far slower than decoding, so a long take repeats its echoes.
	distinctEchoes = 96
)

// radar is the state of the simulated SAR.
type radar struct {
	line   uint32
	cycle  []byte // of ancillary words
	echoes [distinctEchoes]sar.Packet
}

// radarLine sends the next line. A take starts with noise in BAQ and
// calibration pulses in bypass; its echoes go through the three FDBAQ modes.
func (m *mission) radarLine() {
	r := &m.radar
	inTake := r.line % takeLines
	h := sar.Header{
		DataTakeID: 1 + r.line/takeLines, ECC: 3, PacketCount: r.line, PRICount: r.line, BAQBlockLength: 31, RangeDecimation: 4, RxGain: 8,
		TxRampRate: 0x8000 | 18000, TxStartFrequency: 10475, TxPulseLength: 142, Rank: 9, PRI: 19499, SWST: 5000,
		SWL: uint32(m.Quads * 9 / 8), Polarisation: sar.VV, Swath: 2, BAQMode: sar.FDBAQ0 + sar.BAQMode(inTake%3),
	}
	echo := &r.echoes[inTake%distinctEchoes]
	switch {
	case inTake < 3:
		h.SignalType, h.BAQMode, echo = sar.Noise, sar.BAQ3+sar.BAQMode(inTake), new(sar.Packet)
	case inTake < 5:
		h.SignalType, h.BAQMode, h.CalibrationFlag, echo = sar.TxCal, sar.Bypass, true, new(sar.Packet)
	}
	if echo.Data == nil {
		echo.Header = h
		m.fail(echo.SetSamples(m.echo(&h, int(inTake%distinctEchoes))))
	}
	if r.line%64 == 0 {
		m.ancillary()
	}
	elapsed := m.now().Sub(0) + time.Duration(m.linesThisCycle)*tick/time.Duration(max(m.LinesPerSecond/10+1, 1))
	h.CoarseTime, h.FineTime, h.NQ = uint32(elapsed/time.Second), uint16(elapsed%time.Second<<16/time.Second), echo.NQ
	h.AncillaryIndex, h.AncillaryWord = uint8(r.line%64+1), binary.BigEndian.Uint16(r.cycle[r.line%64*2:])
	packet := sar.Packet{Header: h, Data: echo.Data}
	packet.Primary.Seq = m.nextSeq(sar.APID)
	r.line++
	m.emit(radarChannel, &packet)
}

// echo returns noise, and the chirps of three point targets that drift in range.
func (m *mission) echo(h *sar.Header, line int) []complex64 {
	samples := make([]complex64, 2*m.Quads)
	for i := range samples {
		samples[i] = complex64(complex(m.jitter(12), m.jitter(12)))
	}
	if h.SignalType == sar.Noise {
		return samples
	}
	rate, offCentre := h.SamplingRate(), float64(line-distinctEchoes/2)
	for _, target := range [][2]float64{{0.15, 40}, {0.4, 15}, {0.6, 25}} {
		start := int(target[0]*float64(len(samples)) + offCentre*offCentre/100)
		for i := 0; float64(i) < h.TxPulseLengthValue()*rate && start+i < len(samples); i++ {
			t := float64(i) / rate
			samples[start+i] += complex64(cmplx.Rect(target[1], 2*math.Pi*(h.StartFrequency()*t+h.RampRate()*t*t/2)+offCentre*offCentre/50))
		}
	}
	return samples
}

func (m *mission) ancillary() {
	whole := math.Floor(m.seconds())
	s, stamp := stateAt(whole), sar.Stamp{GPSSeconds: uint32(m.now().Sub(0) / time.Second)}
	p, v, q := s.position, s.velocity, s.quaternion
	orbit := sar.Orbit{PosX: p[0], PosY: p[1], PosZ: p[2], VelX: float32(v[0]), VelY: float32(v[1]), VelZ: float32(v[2]), Stamp: stamp}
	attitude := sar.Attitude{
		Q0: float32(q[3]), Q1: float32(q[0]), Q2: float32(q[1]), Q3: float32(q[2]), RateZ: float32(meanMotion), Stamp: stamp, Mode: sar.NormalPointing,
	}
	temperatures := sar.Temperatures{TGU: 84}
	for i := range temperatures.Tiles {
		temperatures.Tiles[i] = sar.Tile{EFEH: sar.TileCode(90 + i), EFEV: sar.TileCode(92 + i), TA: 80}
	}
	var err error
	m.radar.cycle, err = sar.AppendCycle(m.radar.cycle[:0], &orbit, &attitude, &temperatures)
	m.fail(err)
}
