package tabulate

import (
	"github.com/downlink/downlink/internal/defined"
)

//downlink:row
type alarmRow struct {
	Parameter, Level string
	Value            float64
	Label            string
}

var alarmTable = def("alarms", "Each change in the level of a defined parameter's alarm. An enumeration has its count in `value`, and its name in `label`.",
	layoutPacketHead, layoutAlarmRow)

type alarmTables struct {
	defined.Monitor
	selected bool
}

func (t *Tables) addAlarm(c defined.Change) {
	if !t.alarms.selected {
		return
	}
	t.Alarms[c.Level]++
	putAlarmRow(t.begin(alarmTable), &alarmRow{c.Parameter, c.Level.String(), c.Value, c.Label})
}
