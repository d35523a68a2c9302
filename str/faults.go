package str

import "github.com/downlink/downlink/internal/codec/enum"

// A FID says why a command failed (chapter 10).
type FID uint16

// String returns the fault's short name.
func (f FID) String() string {
	if fault, ok := faults[f]; ok {
		return fault.name
	}
	return enum.Names[FID]{}.Of(f)
}

// ParamNames names the parameters that come with the fault. The rest are empty.
func (f FID) ParamNames() [2]string { return [2]string{faults[f].first, faults[f].second} }

var faults = map[FID]struct{ name, first, second string }{
	0x0100: {"FID_ILLEGAL_VERSION", "", ""},
	0x0101: {"FID_ILLEGAL_P_TYPE", "", ""},
	0x0102: {"FID_ILLEGAL_DFHF", "", ""},
	0x0103: {"FID_UNKNOWN_PRID", "", ""},
	0x0104: {"FID_ILLEGAL_PCAT", "", ""},
	0x0105: {"FID_ILLEGAL_SF", "", ""},
	0x0107: {"FID_INVALID_PLENGTH", "length", ""},
	0x0108: {"FID_LENGTH_DISCREP", "length", "expected_length"},
	0x010a: {"FID_ILLEGAL_SHF", "data_field_header", ""},
	0x010b: {"FID_ILLEGAL_TC_PUS", "data_field_header", ""},
	0x010c: {"FID_UNKNOWN_S_TYPE", "data_field_header", "op_mode"},
	0x010d: {"FID_UNKNOWN_S_SUBTYPE", "data_field_header", "op_mode"},
	0x010f: {"FID_CS_DISCREP", "checksum", "calculated_checksum"},
	0x0111: {"FID_MTU_TOO_SMALL", "mtu", "requested_size"},
	0x0180: {"FID_CMD_NOT_ALLOWED", "data_field_header", "op_mode"},
	0x0181: {"FID_LONGDUR_QUEUE_FULL", "data_field_header", ""},
	0x0182: {"FID_CMD_TEMPORARILY_INHIBITED", "blocking_service", "blocking_subtype"},
	0x0301: {"FID_INVALID_COLL_INT", "interval", ""},
	0x0309: {"FID_HK_ACTIVE", "sid", ""},
	0x030a: {"FID_UNKNOWN_SID", "sid", ""},
	0x0500: {"FID_INVALID_NEID", "n", ""},
	0x0501: {"FID_NEID_LEN_DISCREP", "n", "eids_received"},
	0x0502: {"FID_UNKNOWN_EID", "index", "eid"},
	0x0600: {"FID_INVALID_MEM_ID", "mem_id", ""},
	0x0601: {"FID_INVALID_ADDRESS", "addr", ""},
	0x0602: {"FID_INVALID_LENGTH", "length", ""},
	0x0603: {"FID_DATA_LEN_DISCREP", "length", "data_received"},
	0x0604: {"FID_FAILED_MEM_ACCESS", "cause", ""},
	0x0607: {"FID_INVALID_MXDMPSZ", "max_dump_size_in_bytes", ""},
	0x0800: {"FID_UNKNOWN_FUNC_ID", "function_id", ""},
	0x080c: {"FID_LONGDUR_TC_ABORTED", "service", "subtype"},
	0x0900: {"FID_TIME_SYNC_FAIL", "", ""},
	0x0906: {"FID_UNKNOWN_SYNC_SRC", "sync_source", ""},
	0x0907: {"FID_INVALID_SHIFT_THRESHOLD", "shift_thresh", ""},
	0xa000: {"FID_ILL_QUAT_IN_TCACQ", "", ""},
	0xa001: {"FID_ILL_RATE_IN_TCACQ", "", ""},
	0xa002: {"FID_INVALID_GSC", "first_invalid_tile_index", "first_invalid_star_index"},
	0xa010: {"FID_ILL_XRANGE_IN_TCPHOTO", "x_min", "x_width"},
	0xa011: {"FID_ILL_YRANGE_IN_TCPHOTO", "y_min", "y_height"},
	0xa012: {"FID_ILL_XWIDTH_IN_TCPHOTO", "x_width", ""},
	0xa013: {"FID_ILL_YHEIGHT_IN_TCPHOTO", "y_height", ""},
	0xa020: {"FID_ILL_SMODE_IN_TCRESET", "start_mode", ""},
	0xa060: {"FID_ILL_N_IN_TCLDGSC", "n", ""},
	0xa061: {"FID_ILL_GSCDAT_IN_TCLDGSC", "index", ""},
	0xa070: {"FID_ILL_START_IN_TCLDGSCIDX", "start", ""},
	0xa071: {"FID_ILL_N_IN_TCLDGSCIDX", "n", "start"},
	0xa072: {"FID_ILL_IDXDAT_IN_TCLDGSCIDX", "index", "value"},
	0xa080: {"FID_ILL_START_IN_TCDMPCAL", "start", ""},
	0xa081: {"FID_ILL_N_IN_TCDMPCAL", "n", "start"},
	0xa090: {"FID_ILL_START_IN_TCDMPGSC", "start", ""},
	0xa091: {"FID_INV_NTODUMP_IN_TCDMPGSC", "n_to_dump", "start"},
	0xa092: {"FID_INV_MXDMPSZ_IN_TCDMPGSC", "max_dump_size_in_bytes", ""},
	0xa0a0: {"FID_ILL_START_IN_TCDMPGSCIDX", "start", ""},
	0xa0a1: {"FID_INV_NTODUMP_IN_TCDMPGSCIDX", "n_to_dump", "start"},
	0xa0a2: {"FID_INV_MXDMPSZ_IN_TCDMPGSCIDX", "max_dump_size_in_bytes", ""},
	0xa0b0: {"FID_ILL_MEMID_IN_TCENMEMRD", "mem_id", ""},
	0xa0b1: {"FID_ILL_MEMID_IN_TCENMEMWR", "mem_id", ""},
	0xa0b2: {"FID_ILL_MEMID_IN_TCDISMEMRD", "mem_id", ""},
	0xa0b3: {"FID_ILL_MEMID_IN_TCDISMEMWR", "mem_id", ""},
	0xa0c0: {"FID_TC_NOT_ENABLED", "service", "subtype"},
	0xafff: {"FID_INTERNAL_STR_ERROR", "major_code", "minor_code"},
}
