package simulate

import (
	"encoding"
	"math"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/str"
)

// tick is the star tracker's cycle.
const tick = 100 * time.Millisecond

// A measurement is older than its packet.
const exposureAge, solutionAge = 125 * time.Millisecond, time.Second

// send stamps a record's header, encodes it and passes it on.
func (m *mission) send(h *pus.Telemetry, prid, pcat uint8, record encoding.BinaryAppender) {
	h.APID, h.OBT = pus.APID(prid, pcat), pus.OBTAt(m.now().Sub(0))
	h.Seq = m.nextSeq(h.APID)
	m.emit(housekeepingChannel, record)
}

func (m *mission) jitter(sigma float64) float64 { return sigma * m.rng.NormFloat64() }

// platform sends what the star tracker and the receiver have in this cycle.
func (m *mission) platform() {
	// Once a minute the tracker loses its stars for two seconds.
	blinded := m.cycle%600 >= 250 && m.cycle%600 < 270
	m.attitude(stateAt(m.seconds()-exposureAge.Seconds()), blinded)
	if m.cycle%10 == 0 {
		m.status(blinded)
		m.navigation(stateAt(m.seconds() - solutionAge.Seconds()))
	}
	m.script()
}

func (m *mission) attitude(s state, blinded bool) {
	count := func(i int) int32 { return int32((s.quaternion[i] + m.jitter(3e-6)) * (1 << 30)) }
	rate := func(v float64) int16 { return int16((v + m.jitter(0.001)) * (1 << 11)) }
	adb := &str.ADB{CenterOfIntegrationTimeStamp: str.Timestamp(pus.OBTAt(m.now().Sub(0)-exposureAge) >> 8)}
	if !blinded {
		adb.Qv1, adb.Qv2, adb.Qv3, adb.Qs = count(0), count(1), count(2), count(3)
		adb.RateX, adb.RateY, adb.RateZ = rate(0), rate(0), rate(meanMotion*degrees)
		adb.AttitudeQuality, adb.RateQuality, adb.IsValidRate, adb.AttitudeQualityIndex = str.ValidAttitude, str.FilteredRate, true, 200
	}
	m.send(&adb.Telemetry, str.PRID1, 6, adb)
}

func (m *mission) status(blinded bool) {
	warmth := math.Sin(m.seconds() / 40)
	stars := uint8(13 + 2*warmth + m.jitter(0.5))
	sdb := &str.SDB{
		Cycle: uint16(m.cycle), CycleStartTimeStamp: str.Timestamp(pus.OBTAt(m.now().Sub(0)-exposureAge) >> 8), OpMode: str.ModeNAT,
		TECMode: str.CoolerControlled, TargetTemperature: -100, TemperatureDetector: int16(-100 + m.jitter(2)),
		TemperatureOptics: int16(120 + 40*warmth), TemperatureHousing: int16(210 + 15*warmth), SyncSource: str.SyncSourcePrimary,
		NumStarsTracked: stars, NumStarsUsedForAttitude: stars - 1, AttResult: str.AttitudeSuccess, IDResult: str.IDSuccess, TInt: 100,
	}
	if blinded {
		sdb.OpMode, sdb.NumStarsTracked, sdb.NumStarsUsedForAttitude, sdb.AttResult = str.ModeAADF, 1, 0, str.AttitudeNotEnoughStars
	}
	m.send(&sdb.Telemetry, str.PRID1, 4, sdb)
}

func (m *mission) navigation(s state) {
	header := gpsr.DataHeader{V: true, RMode: gpsr.Navigate, NofRecord: 1}
	stamp := gpsr.GPST{GPSTSec: uint32((m.now().Sub(0) - solutionAge) / time.Second)}
	nav := &gpsr.NavSol{
		DataHeader: header, GPST: stamp, NSM: gpsr.Kalman, QualIndex: 3, GDOP: 210, PDOP: 180, TDOP: 105, NofSV: 8,
		PosX: int64(1e3 * s.position[0]), PosY: int64(1e3 * s.position[1]), PosZ: int64(1e3 * s.position[2]),
		VelX: int32(1e3 * s.velocity[0]), VelY: int32(1e3 * s.velocity[1]), VelZ: int32(1e3 * s.velocity[2]),
		Height: int32(100 * s.height), Vertspeed: int32(1e5 * (stateAt(m.seconds()-solutionAge.Seconds()+1).height - s.height)),
		Longitude: int32(1e7 * s.longitude), Latitude: int32(1e7 * s.latitude),
	}
	m.send(&nav.Telemetry, gpsr.PRIDA, 4, nav)
	if m.cycle%100 == 0 {
		corr := &gpsr.TimeCorr{DataHeader: header, GPST: stamp, NSM: gpsr.Kalman, TDOP: 105}
		m.send(&corr.Telemetry, gpsr.PRIDA, 4, corr)
		status := &gpsr.Housekeeping{DataHeader: header, SVMfTrk: 8, SVPvt: 8, NSM: gpsr.Kalman, CPULoad: 4200, M: true}
		m.send(&status.Telemetry, gpsr.PRIDA, 4, status)
	}
}

// script plays the events and commands of each minute.
func (m *mission) script() {
	switch at := m.cycle % 600; {
	case at == 50:
		command := &str.TCTemperature{TargetTemperature: -150}
		command.APID, command.Flags = pus.APID(str.PRID1, 12), ccsds.Standalone
		command.Seq = m.nextSeq(command.APID)
		m.emit(housekeepingChannel, command)
		failed := &str.Failed{Failure: str.Failure{CommandID: command.ID(), FID: 0xa0c0, Params: []uint32{224, 7}}}
		m.send(&failed.Telemetry, str.PRID1, 1, failed)
	case at == 250:
		lost := &str.EventTrackLoss{NTrk: 1, AttRes: str.AttitudeNotEnoughStars}
		m.send(&lost.Telemetry, str.PRID1, 7, lost)
	case at == 270:
		back := new(str.EventModeNAT)
		m.send(&back.Telemetry, str.PRID1, 7, back)
	case m.cycle == 100:
		photo := new(str.EventModePhoto)
		m.send(&photo.Telemetry, str.PRID2, 7, photo)
	case m.cycle > 100 && m.cycle <= 100+photoColumns*photoRows:
		m.photoWindow(m.cycle - 101)
	}
}

const photoColumns, photoRows = 6, 4

// photoWindow sends part of a picture of a few stars.
func (m *mission) photoWindow(n int) {
	const left, bottom = 480, 495
	pdb := &str.PDB{XMin: uint16(left + 15*(n%photoColumns)), YMin: uint16(bottom + 15*(n/photoColumns)), XWidth: 15, YHeight: 15}
	for i := range pdb.PV {
		count := 200 + m.jitter(6)
		for _, star := range [][3]float64{{20, 14, 3000}, {63, 41, 1200}, {44, 30, 500}, {78, 9, 800}, {11, 48, 300}} {
			dx, dy := float64(int(pdb.XMin)-left+i%15)-star[0], float64(int(pdb.YMin)-bottom+i/15)-star[1]
			count += star[2] * math.Exp(-(dx*dx+dy*dy)/3)
		}
		pdb.PV[i] = uint16(count)
	}
	m.send(&pdb.Telemetry, str.PRID2, 2, pdb)
}
