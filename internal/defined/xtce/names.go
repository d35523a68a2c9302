package xtce

import (
	"fmt"
	"slices"
	"strings"

	"github.com/downlink/downlink/internal/input/text"
)

const (
	ofRange    = "minInclusive maxInclusive minExclusive maxExclusive"
	ofType     = "baseType initialValue signed sizeInBits restrictionPattern characterWidth zeroStringValue oneStringValue validRangeAppliesToCalibrated"
	ofEncoding = "encoding sizeInBits byteOrder bitOrder changeThreshold"
	ofAlarm    = "minViolations minConformance defaultAlarmLevel disabled"
	ofInstance = "parameterRef instance useCalibratedValue"
)

// vocabulary has the elements that are read, or refused by name where they are used, with their attributes.
var vocabulary = []struct{ elements, attributes string }{
	{"SpaceSystem", "operationalStatus schemaLocation noNamespaceSchemaLocation systemType assetType"},
	{"TelemetryMetaData ParameterTypeSet ParameterSet ContainerSet EntryList MemberList DimensionList Dimension Size UnitSet EnumerationList", ""},
	{"IntegerParameterType FloatParameterType StringParameterType BinaryParameterType BooleanParameterType EnumeratedParameterType", ofType},
	{"AbsoluteTimeParameterType RelativeTimeParameterType AggregateParameterType", ofType},
	{"ArrayParameterType", "arrayTypeRef numberOfDimensions initialValue"},
	{"Member", "typeRef initialValue"},
	{"Parameter", "parameterTypeRef initialValue"},
	{"Unit", "power factor description form"},
	{"Enumeration", "value maxValue label"},
	{"IntegerDataEncoding FloatDataEncoding StringDataEncoding BinaryDataEncoding BinaryEncoding", ofEncoding},
	{"Encoding", "units scale offset"},
	{"ReferenceTime Epoch ByteOrderList SizeInBits Fixed FixedValue DynamicValue TerminationChar StartingIndex EndingIndex", ""},
	{"Byte", "byteSignificance"},
	{"Variable", "maxSizeInBits"},
	{"LeadingSize", "sizeInBitsOfSizeTag"},
	{"LinearAdjustment", "slope intercept"},
	{"DiscreteLookupList", "defaultValue"},
	{"DiscreteLookup", "value"},
	{"DefaultCalibrator Calibrator ContextCalibratorList ContextCalibrator ContextMatch PolynomialCalibrator", ""},
	{"MathOperationCalibrator ValueOperand ThisParameterOperand Operator", ""},
	{"Term", "coefficient exponent"},
	{"SplineCalibrator", "order extrapolate"},
	{"SplinePoint", "order raw calibrated"},
	{"ParameterInstanceRef ParameterInstanceRefOperand OffsetFrom", ofInstance},
	{"Comparison", ofInstance + " comparisonOperator value"},
	{"RestrictionCriteria IncludeCondition ComparisonList BooleanExpression ANDedConditions ORedConditions Condition ComparisonOperator Value", ""},
	{"SequenceContainer", "abstract idlePattern"},
	{"BaseContainer ContainerRefEntry", "containerRef"},
	{"ParameterRefEntry ArrayParameterRefEntry", "parameterRef lastEntryForThisArrayInstance"},
	{"LocationInContainerInBits", "referenceLocation"},
	{"RepeatEntry Count Offset ContextAlarmList EnumerationAlarmList", ""},
	{"ValidRangeSet", "validRangeAppliesToCalibrated"},
	{"ValidRange", ofRange + " validRangeAppliesToCalibrated"},
	{"DefaultAlarm ContextAlarm", ofAlarm},
	{"StaticAlarmRanges", "rangeForm"},
	{"WatchRange WarningRange DistressRange CriticalRange SevereRange", ofRange},
	{"EnumerationAlarm", "alarmLevel enumerationLabel enumerationValue"},
}

// ofAnyElement cannot change a value.
const ofAnyElement = "name shortDescription xmlns base lang"

// passedOver are the elements whose contents are not checked: they cannot change a value, or are refused where they are used.
const passedOver = "Header LongDescription AliasSet AncillaryDataSet CommandMetaData ServiceSet MessageSet StreamSet ParameterProperties " +
	"DefaultRateInStream RateInStreamSet TimeAssociation ToString SizeRangeInCharacters ToBinaryTransformAlgorithm " +
	"FromBinaryTransformAlgorithm CustomAlgorithm NextContainer ParameterSegmentRefEntry ContainerSegmentRefEntry StreamSegmentEntry IndirectParameterRefEntry"

// notActedOn are the elements that a user would expect more of, each with what that means.
var notActedOn = map[string]string{
	"AlgorithmSet":       "its algorithms are not run, so the parameters that they derive are in no table",
	"ErrorDetectCorrect": "it is not checked",
	"ChangeAlarmRanges":  "this kind of alarm is not checked",
	"AlarmConditions":    "this kind of alarm is not checked",
	"AlarmMultiRanges":   "this kind of alarm is not checked",
	"CustomAlarm":        "this kind of alarm is not checked",
	"StringAlarmList":    "this kind of alarm is not checked",
}

type term struct {
	name       string
	attributes []string // nil if its contents are not checked
}

// terms are by their folded names.
var terms = func() map[string]term {
	all := map[string]term{}
	for _, group := range vocabulary {
		for name := range strings.FieldsSeq(group.elements) {
			all[text.Fold(name)] = term{name, strings.Fields(group.attributes + " " + ofAnyElement)}
		}
	}
	for name := range strings.FieldsSeq(passedOver) {
		all[text.Fold(name)] = term{name: name}
	}
	return all
}()

// warnOnce gives a warning the first time that a file has cause for it.
func (n *node) warnOnce(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	if f := n.file; !f.warned[message] && len(f.warned) < 1000 {
		f.warned[message] = true
		f.Warnings = append(f.Warnings, fmt.Errorf("%s: %s", n.where(), message))
	}
}

// respell gives the names at and below n the schema's spelling, and warns of those that it lacks.
func (f *File) respell(n *node) {
	t, known := terms[text.Fold(n.name)]
	switch {
	case notActedOn[n.name] != "":
		if len(n.children) > 0 {
			n.warnOnce("%s: %s", n.name, notActedOn[n.name])
		}
		return
	case !known:
		n.warnOnce("%s is no element of XTCE that is known here, and is ignored", n.name)
		return
	case t.name != n.name:
		n.warnOnce("%s is read as %s", n.name, t.name)
		n.name = t.name
	}
	for _, child := range n.children {
		if n.name == "CommandMetaData" && (child.name == "ParameterTypeSet" || child.name == "ParameterSet") { // telemetry may use these
			f.respell(child)
		}
	}
	if t.attributes == nil {
		return
	}
	for i := range n.attrs {
		name := &n.attrs[i].Name
		if name.Space != "" || slices.Contains(t.attributes, name.Local) {
			continue
		}
		meant := slices.IndexFunc(t.attributes, func(a string) bool { return text.Fold(a) == text.Fold(name.Local) })
		if meant < 0 || n.attr(t.attributes[meant]) != "" {
			n.warnOnce("%s has no attribute %s, which is ignored", n.name, name.Local)
			continue
		}
		n.warnOnce("%s is read as %s", name.Local, t.attributes[meant])
		name.Local = t.attributes[meant]
	}
	for _, child := range n.children {
		f.respell(child)
	}
}
