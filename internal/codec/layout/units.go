package layout

// UnitSymbol spells out the unit that a column's suffix stands for.
func UnitSymbol(suffix string) string {
	switch suffix {
	case "deg_s":
		return "deg/s"
	case "rad_s":
		return "rad/s"
	case "m_s":
		return "m/s"
	case "px_s":
		return "px/s"
	case "hz_s":
		return "Hz/s"
	case "k_lsb":
		return "K/LSB"
	case "degc":
		return "°C"
	case "hz":
		return "Hz"
	case "nt":
		return "nT"
	case "db":
		return "dB"
	case "v":
		return "V"
	case "lsb":
		return "LSB"
	case "pct":
		return "%"
	}
	return suffix
}
