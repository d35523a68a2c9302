package sar

import "github.com/downlink/downlink/internal/codec/enum"

// An ECC number is a measurement mode.
type ECC uint8

var eccNames = enum.Names[ECC]{
	1: "s1", 2: "s2", 3: "s3", 4: "s4", 5: "s5_n", 6: "s6", 8: "iw", 9: "wave", 10: "s5_s",
	11: "s1_no_cal", 12: "s2_no_cal", 13: "s3_no_cal", 14: "s4_no_cal", 15: "rf_characterisation", 16: "test",
	17: "elevation_notch_s3", 18: "azimuth_notch_s1", 19: "azimuth_notch_s2", 20: "azimuth_notch_s3", 21: "azimuth_notch_s4",
	22: "azimuth_notch_s5_n", 23: "azimuth_notch_s5_s", 24: "azimuth_notch_s6", 25: "s5_n_no_cal", 26: "s5_s_no_cal",
	27: "s6_no_cal", 31: "elevation_notch_no_cal", 32: "ew", 33: "azimuth_notch_s1_no_cal", 34: "azimuth_notch_s3_no_cal",
	35: "azimuth_notch_s6_no_cal", 37: "noise_s1", 38: "noise_s2", 39: "noise_s3", 40: "noise_s4", 41: "noise_s5_n",
	42: "noise_s5_s", 43: "noise_s6", 44: "noise_ew", 45: "noise_iw", 46: "noise_wave",
}

func (e ECC) String() string { return eccNames.Of(e) }

// An RxChannel is a receive channel.
type RxChannel uint8

// The receive channels.
const (
	RxV RxChannel = iota
	RxH
)

var rxNames = enum.Names[RxChannel]{RxV: "v", RxH: "h"}

func (c RxChannel) String() string { return rxNames.Of(c) }

// A BAQMode is a way of compressing samples.
type BAQMode uint8

// The BAQ modes.
const (
	Bypass BAQMode = 0
	BAQ3   BAQMode = 3
	BAQ4   BAQMode = 4
	BAQ5   BAQMode = 5
	FDBAQ0 BAQMode = 12
	FDBAQ1 BAQMode = 13
	FDBAQ2 BAQMode = 14
)

var baqNames = enum.Names[BAQMode]{Bypass: "bypass", BAQ3: "baq3", BAQ4: "baq4", BAQ5: "baq5", FDBAQ0: "fdbaq0", FDBAQ1: "fdbaq1", FDBAQ2: "fdbaq2"}

func (m BAQMode) String() string { return baqNames.Of(m) }

// A Polarisation names the transmit polarisation, then the receive one.
type Polarisation uint8

// The polarisations. In the dual ones, RxChannel says which half a line is.
const (
	HOnly Polarisation = iota
	HH
	HV
	HDual
	VOnly
	VH
	VV
	VDual
)

var polarisationNames = enum.Names[Polarisation]{HOnly: "h_only", HH: "hh", HV: "hv", HDual: "h_dual", VOnly: "v_only", VH: "vh", VV: "vv", VDual: "v_dual"}

func (p Polarisation) String() string { return polarisationNames.Of(p) }

// A SignalType says what a line holds.
type SignalType uint8

// The signal types.
const (
	Echo      SignalType = 0
	Noise     SignalType = 1
	TxCal     SignalType = 8
	RxCal     SignalType = 9
	EPDNCal   SignalType = 10
	TACal     SignalType = 11 // from Sentinel-1C on, Tx cal iso
	APDNCal   SignalType = 12
	TxHCalIso SignalType = 15
)

var signalNames = enum.Names[SignalType]{
	Echo: "echo", Noise: "noise", TxCal: "tx_cal", RxCal: "rx_cal", EPDNCal: "epdn_cal", TACal: "ta_cal", APDNCal: "apdn_cal", TxHCalIso: "txh_cal_iso",
}

func (t SignalType) String() string { return signalNames.Of(t) }

// An AttitudeMode is the mode of the attitude control system.
type AttitudeMode uint8

// The attitude modes.
const (
	NoAttitudeMode AttitudeMode = 0
	NormalPointing AttitudeMode = 5
	OrbitControl   AttitudeMode = 6
)

var attitudeModeNames = enum.Names[AttitudeMode]{NoAttitudeMode: "none", NormalPointing: "normal_pointing", OrbitControl: "orbit_control"}

func (m AttitudeMode) String() string { return attitudeModeNames.Of(m) }
