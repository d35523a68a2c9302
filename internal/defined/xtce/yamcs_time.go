package xtce

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/downlink/downlink/internal/defined"
)

var (
	timeDecoder = regexp.MustCompile(`(?s)^org\.yamcs\.algo\.TimeBinaryDecoder\b(.*)`)
	// A setting is a key and its value, in the flow style of YAML, which JSON has too.
	setting = regexp.MustCompile(`["']?(\w+)["']?\s*:\s*["']?([^,"'{}\s]+)`)
)

// yamcsTime returns the field that Yamcs's TimeBinaryDecoder reads, or nil if the algorithm is another.
// That is a CUC, after its P-field unless the settings give that.
func (s *scope) yamcsTime(algorithm *node) *defined.Field {
	code := algorithm.child("AlgorithmText")
	if code == nil || !timeDecoder.MatchString(code.text) {
		return nil
	}
	settings := map[string]string{}
	for _, pair := range setting.FindAllStringSubmatch(timeDecoder.FindStringSubmatch(code.text)[1], -1) {
		settings[strings.TrimPrefix(strings.ToLower(pair[1]), "implicit")] = pair[2]
	}
	if kind := cmp.Or(settings["type"], "CUC"); !strings.EqualFold(kind, "CUC") {
		s.unsupported(code, "a TimeBinaryDecoder of the type "+kind)
	}
	preamble := func(key string) int {
		n, ok := defined.ParseInt(cmp.Or(settings[key], "-1"))
		if !ok || n < defined.InPacket || n > 255 {
			s.fail(code, "the P-field %q is no byte", settings[key])
		}
		return int(n)
	}
	f, clock := defined.CUC(preamble("pfield"), preamble("pfieldcont")), defined.NanosecondClock()
	epoch := settings["epoch"]
	if strings.EqualFold(epoch, "custom") {
		epoch = settings["epochutc"]
	}
	if settings["tcoservice"] == "" && setEpoch(clock, epoch) {
		f.Clock = clock
	} else {
		code.warnOnce("a TimeBinaryDecoder with no epoch, or with a correlation service, gives seconds and no column in UTC")
	}
	if strings.EqualFold(settings["timeincludesleapseconds"], "false") && !clock.Unix {
		clock.Unix, clock.UnixEpoch = true, clock.Epoch.UTC().UnixNano()
	}
	return f
}
