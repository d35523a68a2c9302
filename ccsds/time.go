package ccsds

import (
	"fmt"
	"strings"
	"time"
)

// A GPSTime is an instant, in nanoseconds since 1980-01-06T00:00:00Z with leap
// seconds counted. Adding a time.Duration to it is therefore always right.
type GPSTime int64

const (
	second       = int64(time.Second)
	gpsEpochUnix = 315964800
	taiEpochUnix = -378691200 // 1958-01-01
	taiAhead     = 19         // TAI - GPS, in seconds

	// UTC as it is today began in 1972, 10 s behind TAI. Nine leap seconds came before the GPS epoch.
	utcBeganUnix = 63072000
	earlyLeaps   = 9
)

// leapUnix lists the midnights that a leap second came before, since 1972.
// It follows IERS Bulletin C; none has been announced after 2016.
var leapUnix = func() (all []int64) {
	for _, month := range []int{
		197207, 197301, 197401, 197501, 197601, 197701, 197801, 197901, 198001,
		198107, 198207, 198307, 198507, 198801, 199001, 199101, 199207, 199307,
		199407, 199601, 199707, 199901, 200601, 200901, 201207, 201507, 201701,
	} {
		all = append(all, time.Date(month/100, time.Month(month%100), 1, 0, 0, 0, 0, time.UTC).Unix())
	}
	return all
}()

// FromUTC converts t to GPS time. A time before 1972, when UTC had no leap seconds, is read as TAI.
func FromUTC(t time.Time) GPSTime {
	leaps := len(leapUnix)
	for leaps > 0 && t.Unix() < leapUnix[leaps-1] {
		leaps--
	}
	leaps -= earlyLeaps
	if t.Unix() < utcBeganUnix {
		leaps = -taiAhead
	}
	return GPSTime((t.Unix()-gpsEpochUnix+int64(leaps))*second + int64(t.Nanosecond()))
}

// FromCUC converts an unsegmented time code (CCSDS 301.0-B) that counts from
// the GPS epoch: whole seconds, and a fraction of fractionBits bits, at most 32.
func FromCUC(seconds, fraction uint32, fractionBits uint) GPSTime {
	nanos := (uint64(fraction)*uint64(second) + 1<<fractionBits>>1) >> fractionBits
	return GPSTime(int64(seconds)*second + int64(nanos))
}

// FromCDS converts a day-segmented time code in UTC, with days since 1958-01-01.
func FromCDS(days uint16, millis uint32, micros uint16) GPSTime {
	midnight := FromUTC(time.Unix(taiEpochUnix+86400*int64(days), 0))
	return midnight.Add(time.Duration(millis)*time.Millisecond + time.Duration(micros)*time.Microsecond)
}

// CDS is the inverse of FromCDS.
func (t GPSTime) CDS() (days uint16, millis uint32, micros uint16) {
	days = uint16((t.UTC().Unix() - taiEpochUnix) / 86400)
	elapsed := t.Sub(FromCDS(days, 0, 0))
	return days, uint32(elapsed / time.Millisecond), uint16(elapsed / time.Microsecond % 1000)
}

// Add returns t+d.
func (t GPSTime) Add(d time.Duration) GPSTime { return t + GPSTime(d) }

// Sub returns t-u.
func (t GPSTime) Sub(u GPSTime) time.Duration { return time.Duration(t - u) }

// unix splits t. In a leap second, it gives the second before.
func (t GPSTime) unix() (seconds, nanos int64, leap bool) {
	seconds, nanos = int64(t)/second+gpsEpochUnix, int64(t)%second
	if nanos < 0 {
		seconds, nanos = seconds-1, nanos+second
	}
	for leaps := int64(len(leapUnix)); leaps > 0; leaps-- {
		if begins := leapUnix[leaps-1] + leaps - earlyLeaps - 1; seconds >= begins {
			return seconds - leaps + earlyLeaps, nanos, seconds == begins
		}
	}
	if seconds+earlyLeaps < utcBeganUnix {
		return min(seconds+taiAhead, utcBeganUnix-1), nanos, false
	}
	return seconds + earlyLeaps, nanos, false
}

// UTC converts t. A time.Time has no 23:59:60, so throughout a leap second the
// result stays at 23:59:59.999999999.
func (t GPSTime) UTC() time.Time {
	seconds, nanos, leap := t.unix()
	if leap {
		nanos = second - 1
	}
	return time.Unix(seconds, nanos).UTC()
}

// AppendText appends t as UTC in RFC 3339, with nine decimals. A leap second reads 23:59:60.
func (t GPSTime) AppendText(b []byte) ([]byte, error) {
	seconds, nanos, leap := t.unix()
	b = time.Unix(seconds, 0).UTC().AppendFormat(b, time.RFC3339)
	if leap {
		copy(b[len(b)-3:], "60")
	}
	b = append(b[:len(b)-1], ".000000000Z"...)
	for i := len(b) - 2; nanos > 0; i, nanos = i-1, nanos/10 {
		b[i] = '0' + byte(nanos%10)
	}
	return b, nil
}

// MarshalText is AppendText(nil).
func (t GPSTime) MarshalText() ([]byte, error) { return t.AppendText(nil) }

func (t GPSTime) String() string {
	text, _ := t.AppendText(nil)
	return string(text)
}

// UnmarshalText reads a time in RFC 3339 or nearly so (UTC if it has no zone), a date, or
// the name of an epoch: "gps", or "tai" for 1958-01-01 TAI.
func (t *GPSTime) UnmarshalText(text []byte) error {
	s, extra := strings.ToUpper(strings.TrimSpace(string(text))), time.Duration(0)
	if len(s) > 10 && s[10] == ' ' {
		s = s[:10] + "T" + s[11:]
	}
	s = strings.ReplaceAll(strings.TrimSuffix(s, "UTC"), " ", "")
	switch {
	case s == "GPS":
		*t = 0
		return nil
	case s == "TAI":
		*t = GPSTime((taiEpochUnix - gpsEpochUnix - taiAhead) * second)
		return nil
	case len(s) >= 19 && s[10:19] == "T23:59:60":
		s, extra = s[:17]+"59"+s[19:], time.Second
	}
	for _, layout := range []string{
		time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04",
		time.DateOnly, "2006-01-02Z07:00",
	} {
		if parsed, err := time.Parse(layout, s); err == nil && parsed.Year() >= 1900 && parsed.Year() < 2120 {
			*t = FromUTC(parsed).Add(extra)
			return nil
		}
	}
	return fmt.Errorf("%w: %q is no time from 1900 to 2119, such as 2024-07-14T13:46:22Z", ErrRange, text)
}
