package definitions

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/defined"
)

// Bound makes a struct that embeds it fit for Decoder.Bind.
type Bound struct {
	link
	binding *binding
}

type link = defined.Link

// A Target is a pointer to a struct that embeds Bound.
type Target interface {
	downlink.Record
	bound() *Bound
}

func (b *Bound) bound() *Bound { return b }

// DecodeFromBytes fills the struct that was bound from another packet of its table.
func (b *Bound) DecodeFromBytes(packet []byte) error {
	if b.binding == nil || b.binding.target.bound() != b {
		return errors.New("the struct has not been bound, or is a copy")
	}
	record := &b.binding.decoder.record
	if err := record.DecodeFromBytes(packet); err != nil {
		return err
	}
	for record.values().Container != b.binding.container {
		if !record.Next() {
			return errNoMatch
		}
	}
	b.binding.fill()
	return nil
}

type binding struct {
	decoder   *Decoder
	container *defined.Container
	target    Target
	setters   []func(Value)
	columns   []int
}

func (b *binding) fill() {
	for i, set := range b.setters {
		set(b.decoder.record.At(b.columns[i]))
	}
}

// bound returns the first struct that is bound to a container that the packet matches, or else the record.
func (d *Decoder) bound() downlink.Record {
	values := d.record.values()
	for {
		if b := d.bindings[values.Container]; b != nil {
			b.fill()
			return b.target
		}
		if !values.HasMore() || !values.Next() {
			values.Rewind()
			return &d.record
		}
	}
}

// Bind has Decode fill target, and return it, for the packets of a table. That does not allocate.
// Each field with a tag gets the parameter that the tag names:
//
//	type Housekeeping struct {
//		definitions.Bound
//		Volts   float64 `downlink:"VOLTS"`
//		Counts  uint16  `downlink:"VOLTS,raw"`
//		Mode    string  `downlink:"MODE"`
//		HasMode bool    `downlink:"MODE,valid"`
//	}
//
// A float takes any number, and is NaN where there is none. An integer type takes a count that is not
// calibrated, if all its values fit. A bool takes a boolean, a string a label, []byte text or binary,
// []float64 a list, and ccsds.GPSTime an absolute time. These are zero where the packet has no value,
// which a field with ",valid" tells. A name or a type that does not fit is an error.
func (d *Decoder) Bind(table string, target Target) error {
	pointer := reflect.ValueOf(target)
	if d.record.set == nil || pointer.Kind() != reflect.Pointer || pointer.IsNil() || target.bound() == nil {
		return errors.New("binding needs a decoder from NewDecoder, and a pointer to a struct that embeds Bound")
	}
	if err := d.record.set.Err(); err != nil {
		return err
	}
	named := slices.DeleteFunc(d.record.set.Tables(), func(t Table) bool { return t.Name() != table })
	if len(named) != 1 {
		return fmt.Errorf("the definitions have %d tables named %q, not one", len(named), table)
	}
	b := &binding{decoder: d, container: named[0].container, target: target}
	if err := b.addFields(pointer.Elem()); err != nil {
		return fmt.Errorf("%s cannot be bound to %s: %w", pointer.Type().Elem(), table, err)
	}
	if len(b.setters) == 0 {
		return fmt.Errorf("%s has no field with a downlink tag", pointer.Type().Elem())
	}
	if d.bindings == nil {
		d.bindings = map[*defined.Container]*binding{}
	}
	d.bindings[b.container] = b
	*target.bound() = Bound{defined.LinkTo(d.record.values()), b}
	return nil
}

func (b *binding) addFields(into reflect.Value) error {
	for i := range into.NumField() {
		field, value := into.Type().Field(i), into.Field(i)
		tag, tagged := field.Tag.Lookup("downlink")
		var err error
		switch {
		case tagged && tag != "-":
			err = b.addField(value, tag)
		case !tagged && value.Kind() == reflect.Struct && (field.IsExported() || field.Anonymous):
			err = b.addFields(value)
		}
		if err != nil {
			return fmt.Errorf("field %s: %w", field.Name, err)
		}
	}
	return nil
}

func (b *binding) addField(into reflect.Value, tag string) error {
	name, option, _ := strings.Cut(tag, ",")
	column, ok := b.container.Lookup(name)
	switch {
	case !ok:
		return fmt.Errorf("there is no parameter %q", name)
	case !into.CanSet():
		return errors.New("it is not exported")
	case option != "" && option != "raw" && option != "valid":
		return fmt.Errorf("the tag has %q, not raw or valid", option)
	}
	c := &b.container.Columns[column]
	set := setter(into, c, option)
	if set == nil {
		return fmt.Errorf("%s cannot hold every value of %s, which is %s", into.Type(), name, describe(c, option == "raw"))
	}
	b.setters, b.columns = append(b.setters, set), append(b.columns, column)
	return nil
}

func describe(c *defined.Column, raw bool) string {
	switch t := c.Type(raw); {
	case c.Depth > 0:
		return "a list"
	case t == row.Int && c.Encoding == defined.Unsigned || t == row.Uint:
		return fmt.Sprintf("an unsigned integer of %d bits", c.Bits)
	case t == row.Int:
		return fmt.Sprintf("a signed integer of %d bits", c.Bits)
	default:
		return [...]string{row.Float32: "a float", row.Float64: "a float", row.Bool: "a boolean", row.Text: "text", row.Hex: "binary", row.Enum: "a label"}[t]
	}
}

func (v Value) isUsable() bool { return v.Valid() && v.record.IsValid(v.column) }

// setter returns what gives a field its value, or nil if their types do not fit.
func setter(into reflect.Value, c *defined.Column, option string) func(Value) {
	raw := option == "raw"
	isNumber := c.Depth == 0 && !c.IsBytes()
	switch field := into.Addr().Interface(); {
	case option == "valid":
		if into.Kind() == reflect.Bool {
			return func(v Value) { into.SetBool(v.isUsable()) }
		}
	case into.Type() == reflect.TypeFor[ccsds.GPSTime]():
		if isNumber && c.Clock != nil && !raw {
			return func(v Value) {
				t, _ := v.Time()
				into.SetInt(int64(t))
			}
		}
	case into.CanFloat() && isNumber && raw:
		return func(v Value) { into.SetFloat(v.Raw()) }
	case into.CanFloat() && isNumber:
		return func(v Value) { into.SetFloat(v.Float()) }
	case into.CanInt() || into.CanUint():
		return integerSetter(into, c, raw)
	case into.Kind() == reflect.Bool && isNumber && (c.Boolean || c.Bits == 1 && !c.IsCalibrated()):
		return func(v Value) { into.SetBool(v.Valid() && v.Raw() != 0) }
	case into.Kind() == reflect.String && isNumber && c.Labels != nil && !raw:
		return func(v Value) { into.SetString(v.Label()) }
	default:
		if data, ok := field.(*[]byte); ok && c.IsBytes() && c.Depth == 0 {
			return func(v Value) { *data = append((*data)[:0], v.Bytes()...) }
		}
		if list, ok := field.(*[]float64); ok && c.Depth > 0 && !c.IsBytes() && !raw {
			return func(v Value) { *list = v.AppendFloats((*list)[:0]) }
		}
	}
	return nil
}

func integerSetter(into reflect.Value, c *defined.Column, raw bool) func(Value) {
	signed, room := c.Encoding != defined.Unsigned, into.Type().Bits()
	if into.CanInt() && !signed {
		room--
	}
	if c.Depth > 0 || c.IsBytes() || c.IsFloat() || c.IsCalibrated() && c.Labels == nil && !raw || c.Bits > room || signed && into.CanUint() {
		return nil
	}
	return func(v Value) {
		n := v.Int()
		if !raw && !v.isUsable() {
			n = 0
		}
		if into.CanInt() {
			into.SetInt(n)
		} else {
			into.SetUint(uint64(n))
		}
	}
}
